"""Acting on the frames that the host sends."""

from typing import Any

from amaranth import Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.capacity import Capacity, Readout
from myospike.chip.wire import Request
from myospike_hw.interfaces import COMMAND, SAMPLE, SETTINGS, flow, register
from myospike_hw.link.frame_queue import frames

_HEADER = data.StructLayout({"number": 8, "kind": 8})
_OVERHEAD = 2  # words: the header and the checksum


class RequestReader(wiring.Component):
    """Passes samples on, a word a cycle. Any other request first waits until all is ``quiet``.

    Frames of an unknown kind or a wrong length are dropped. Unless ``enabled``, so is all but a
    restart. ``lost`` counts the gaps in the samples' numbers, whatever their cause.
    """

    def __init__(self, capacity: Capacity) -> None:
        self._capacity = capacity
        super().__init__({
            "settings": In(SETTINGS),
            "enabled": In(1),
            "quiet": In(1),
            "frames": In(frames(capacity.frame_slot)),
            "samples": Out(stream.Signature(SAMPLE)),
            "commands": Out(flow(COMMAND)),
            "restart": Out(1),
            "reload": Out(1),
            "lost": Out(8),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        slot, source, header = self._capacity.frame_slot, self.frames, _HEADER(self.frames.word)
        position, final = register(range(slot), "position"), register(range(slot), "final")
        kind, taken = register(self.commands.payload.kind.shape(), "kind"), Signal(8)
        bare = final == slot - 1
        last = (position == final) | bare
        m.d.comb += self.commands.payload.kind.eq(kind)
        for port in (self.samples, self.commands):
            m.d.comb += [port.payload.value.eq(source.word), port.payload.last.eq(last)]
        m.d.sync += [self.restart.eq(0), self.reload.eq(0)]

        def deliver(moving: Value) -> None:
            m.d.comb += source.address.eq(position + 1 + moving)
            with m.If(moving):
                m.d.sync += position.eq(position + 1)
                with m.If(last):
                    m.next = "release"

        with m.FSM():
            with m.State("idle"):
                m.d.comb += [source.address.eq(slot - 1), self.idle.eq(~self.restart)]
                with m.If(source.available):
                    m.next = "length"
            with m.State("length"):
                m.d.sync += [final.eq(source.word - (_OVERHEAD + 1)), position.eq(0)]
                m.next = "header"
            with m.State("header"):
                m.d.comb += source.address.eq(1)
                m.d.sync += kind.eq(header.kind)
                whole = final == self.settings.last_word
                with m.If((header.kind == Request.SAMPLE) & whole & self.enabled):
                    m.d.sync += [self.lost.eq(header.number - taken), taken.eq(taken + 1)]
                    m.next = "sample"
                with m.Elif(header.kind.matches(Request.RESTART, Request.FACTORY) & bare):
                    m.next = "restart"
                with m.Elif(self._is_command(header.kind, final, bare)):
                    m.next = "wait"
                with m.Else():
                    m.next = "release"
            with m.State("sample"):
                m.d.comb += self.samples.valid.eq(1)
                deliver(self.samples.ready)
            with m.State("wait"):
                m.d.comb += source.address.eq(1)
                with m.If(self.quiet):
                    m.next = "command"
            with m.State("command"):
                m.d.comb += self.commands.valid.eq(1)
                deliver(self.commands.valid)
            with m.State("restart"), m.If(self.quiet):
                m.d.sync += [self.restart.eq(1), self.lost.eq(0), taken.eq(0)]
                m.d.sync += self.reload.eq((kind == Request.FACTORY) | ~self.enabled)
                m.next = "release"
            with m.State("release"):
                m.d.comb += source.release.eq(1)
                m.next = "idle"
        return m

    def _is_command(self, kind: Value, final: Value, bare: Value) -> Value:
        if not self._capacity.features:
            return Const(0)
        taught = self.settings.last_output if self._capacity.readout == Readout.VALUES else 0
        return self.enabled & (
            (kind == Request.LEARN) & (final == 0)
            | (kind == Request.TEACH) & (final == taught)
            | (kind == Request.READ) & bare
        )
