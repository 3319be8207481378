"""Acting on the frames that the host sends."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout
from myospike.chip.capacity import Readout
from myospike.chip.wire import Request, Source
from myospike_hw.boot.flash import CHUNK_BITS
from myospike_hw.interfaces import COMMAND, SAMPLE, SETTINGS, flow, register
from myospike_hw.link.frame_queue import SUMMARY, frames
from myospike_hw.pipeline import load_or_step
from myospike_hw.tables import Design

_HEADER = data.StructLayout({"number": 8, "kind": 8})
"""A request's first word.

Members
-------
number
    A sample's place in its recording, or the number that an answer repeats.
kind
    Which Request.
"""

_OVERHEAD = 2  # words: the header and the checksum


class RequestReader(wiring.Component):
    """Passes samples on, a word a cycle, and carries out every other request.

    A sample's first word is offered three cycles after its frame is available. Frames of an unknown
    kind or a wrong length are dropped.

    Members
    -------
    settings
        The model's, for the lengths of a sample and of a lesson. Valid while ``enabled``.
    enabled
        High while a model is loaded. While low, samples and requests to the head are dropped.
    slot
        The flash slot of the running model, which may not be written while ``enabled``.
    quiet
        High if all work was done a cycle ago. Every request but a sample waits for it.
    paused
        While high, no new frame is begun.
    retry
        Hold high to ask for a ``reload`` from slot 0, which comes between frames, once ``quiet``.
    stalled
        High when samples have stopped. Between frames, it turns ``source`` from the host back to
        the electrodes.
    missed
        Pulses for each conversion that was not read, which adds one to ``lost``.
    frames
        The queue's oldest frame, which is released once it has been dealt with.
    samples
        The words of each SAMPLE, while ``source`` is the host.
    commands
        The words of LEARN, TEACH and READ, for the head.
    chunks
        The words of ERASE and WRITE, for the flash controller.
    calibrate
        The word of CALIBRATE, for the controller.
    answer
        The number of a request that is done. No other frame is read until it is taken.
    source
        Where samples come from. Always the host in a build with no front end.
    restart
        Pulses for RESTART, FACTORY, LOAD and SOURCE, a cycle before the answer.
    reload
        Pulses to start the boot loader: for FACTORY, LOAD and ``retry``, and with any ``restart``
        while not ``enabled``.
    first_slot
        The slot that the boot loader is to try first. Valid with ``reload``.
    overrun
        Pulses on reaching a frame before which the queue had to drop one.
    lost
        Samples missing since the restart, modulo 256: gaps in their numbers, and those ``missed``.
    damaged
        The queue's count of damaged frames, as of the latest frame read.
    idle
        High between frames, unless a ``reload`` is beginning.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        first = Source.ELECTRODES if design.capacity.front_end else Source.HOST
        super().__init__({
            "settings": In(SETTINGS),
            "enabled": In(1),
            "slot": In(1),
            "quiet": In(1),
            "paused": In(1),
            "retry": In(1),
            "stalled": In(1),
            "missed": In(1),
            "frames": In(frames(design.capacity.frame_slot)),
            "samples": Out(stream.Signature(SAMPLE)),
            "commands": Out(flow(COMMAND)),
            "chunks": Out(stream.Signature(SAMPLE)),
            "calibrate": Out(stream.Signature(layout.WORD_BITS)),
            "answer": Out(stream.Signature(8)),
            "source": Out(range(len(Source)), init=first),
            "restart": Out(1),
            "reload": Out(1),
            "first_slot": Out(1),
            "overrun": Out(1),
            "lost": Out(8),
            "damaged": Out(8),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity, queue = self._design.capacity, self.frames
        slot, header, summary = capacity.frame_slot, _HEADER(queue.word), SUMMARY(queue.word)
        position, final = register(range(slot), "position"), register(range(slot), "final")
        kind = register(self.commands.payload.kind.shape(), "kind")
        minus_taken, taking = Signal(8), Signal()
        bare = final == slot - 1
        last = (position == final) | bare
        m.d.comb += [self.commands.payload.kind.eq(kind), self.answer.payload.eq(header.number)]
        for port in (self.samples, self.commands, self.chunks):
            m.d.comb += [port.payload.value.eq(queue.word), port.payload.last.eq(last)]
        m.d.comb += self.calibrate.payload.eq(queue.word)
        m.d.sync += [self.restart.eq(0), self.reload.eq(0), self.first_slot.eq(self.slot)]
        with m.If(self.missed | taking):
            m.d.sync += self.lost.eq(load_or_step(taking, header.number + minus_taken, self.lost))

        def deliver(moving: Value, then: str) -> None:
            m.d.comb += queue.address.eq(position + 1 + moving)
            with m.If(moving):
                m.d.sync += position.eq(position + 1)
                with m.If(last):
                    m.next = then

        with m.FSM():
            with m.State("idle"):
                m.d.comb += [queue.address.eq(slot - 1), self.idle.eq(~self.reload)]
                if capacity.front_end:
                    with m.If(self.stalled & (self.source == Source.HOST)):
                        m.d.sync += self.source.eq(Source.ELECTRODES)
                with m.If(queue.available & ~self.paused):
                    m.next = "summary"
                with m.Elif(self.retry & ~self.reload):
                    m.next = "settle"
            with m.State("settle"):  # ``quiet`` is a cycle old
                m.next = "retry"
            with m.State("retry"), m.If(self.quiet):
                m.d.sync += [self.reload.eq(1), self.first_slot.eq(0)]
                m.next = "idle"
            with m.State("summary"):
                m.d.sync += [final.eq(summary.length - (_OVERHEAD + 1)), position.eq(0)]
                m.d.sync += self.damaged.eq(summary.damaged)
                m.d.comb += self.overrun.eq(summary.overrun)
                m.next = "header"
            with m.State("header"):
                m.d.comb += queue.address.eq(1)
                m.d.sync += kind.eq(header.kind)
                wanted = self.enabled & (self.source == Source.HOST)
                with m.If(
                    (header.kind == Request.SAMPLE) & (final == self.settings.last_word) & wanted
                ):
                    m.d.comb += taking.eq(1)
                    m.d.sync += minus_taken.eq(minus_taken - 1)
                    m.next = "sample"
                with m.Elif(self._is_known(header.kind, final, bare)):
                    m.next = "wait"
                with m.Else():
                    m.next = "release"
            with m.State("sample"):
                m.d.comb += self.samples.valid.eq(1)
                deliver(self.samples.ready, "release")
            with m.State("wait"):
                m.d.comb += queue.address.eq(1)
                with m.If(self.quiet), m.Switch(kind):
                    with m.Case(Request.LEARN, Request.TEACH, Request.READ):
                        m.next = "command"
                    with m.Case(Request.ERASE, Request.WRITE):
                        m.next = "store"
                        with m.If(self.enabled & (queue.word[CHUNK_BITS - 1] == self.slot)):
                            m.next = "done"
                    if capacity.button:
                        with m.Case(Request.CALIBRATE):
                            m.next = "calibrate"
                    with m.Case(Request.ASK):
                        m.next = "done"
                    with m.Default():
                        m.next = "restart"
            with m.State("command"):
                m.d.comb += self.commands.valid.eq(1)
                deliver(self.commands.valid, "release")
            with m.State("store"):
                m.d.comb += self.chunks.valid.eq(1)
                deliver(self.chunks.ready, "done")
            if capacity.button:
                with m.State("calibrate"):
                    m.d.comb += [self.calibrate.valid.eq(1), queue.address.eq(1)]
                    with m.If(self.calibrate.ready):
                        m.next = "done"
            with m.State("restart"):
                m.d.sync += [self.restart.eq(1), self.lost.eq(0), minus_taken.eq(0)]
                m.d.sync += self.reload.eq(
                    kind.matches(Request.FACTORY, Request.LOAD) | ~self.enabled
                )
                with m.If(kind == Request.LOAD):
                    m.d.sync += self.first_slot.eq(queue.word[0])
                if capacity.front_end:
                    m.d.sync += self.source.eq(Mux(kind == Request.SOURCE, queue.word, Source.HOST))
                m.next = "done"
            with m.State("done"):  # the header is read again, and a reload begins
                m.next = "answer"
            with m.State("answer"):
                m.d.comb += self.answer.valid.eq(1)
                with m.If(self.answer.ready):
                    m.next = "release"
            with m.State("release"):
                m.d.comb += queue.release.eq(1)
                m.next = "idle"
        return m

    def _is_known(self, kind: Value, final: Value, bare: Value) -> Value:
        """Whether this build takes such a request, with that many words."""
        capacity, one = self._design.capacity, final == 0
        fits = dict.fromkeys((Request.RESTART, Request.FACTORY, Request.ASK), bare)
        if not self._design.contents:
            whole = final == layout.CHUNK_BYTES // 2
            fits |= {Request.ERASE: one, Request.WRITE: whole, Request.LOAD: one}
        if capacity.front_end:
            fits[Request.SOURCE] = one
        if capacity.features:
            taught = self.settings.last_output if capacity.readout == Readout.VALUES else 0
            lessons = {Request.READ: bare}
            lessons |= (
                {} if capacity.calibrated else {Request.LEARN: one, Request.TEACH: final == taught}
            )
            lessons |= {Request.CALIBRATE: one} if capacity.button else {}
            deciding = self.enabled & (self.source != Source.RAW)
            fits |= {request: deciding & length for request, length in lessons.items()}
        return Cat((kind == request) & length for request, length in fits.items()).any()
