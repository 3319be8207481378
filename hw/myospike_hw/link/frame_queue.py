"""The queue of received frames: the only data that passes between the two clocks."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import cdc, data, memory, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import FRAME_SLOTS, WORD_BITS
from myospike_hw.interfaces import flow
from myospike_hw.link.framing import TOKEN

SUMMARY = data.StructLayout({"length": 7, "overrun": 1, "damaged": 8})
"""The last word of a frame's slot.

Members
-------
length
    The frame's words, with its header and its checksum.
overrun
    A frame between the one before and this one found no room.
damaged
    Frames that have arrived damaged or too long since power-up, modulo 256.
"""


def frames(slot: int) -> wiring.Signature:
    """The oldest frame in a queue, from the queue's side.

    Members
    -------
    available
        High while there is a frame.
    address
        Which of its words to read. The slot's last is a SUMMARY.
    word
        What was at ``address`` a cycle ago. Valid while ``available``.
    release
        Pulse while ``available`` to drop the frame.
    """
    return wiring.Signature({
        "available": Out(1),
        "address": In(range(slot)),
        "word": Out(WORD_BITS),
        "release": In(1),
    })  # fmt: skip


def _next(pointer: Value) -> Value:
    """A Johnson counter changes one bit at a time, so it can be read from another clock."""
    return Cat(~pointer[-1], pointer[:-1])


def _slot(pointer: Value) -> Value:
    return Cat(pointer[bit] ^ pointer[bit + FRAME_SLOTS // 2] for bit in range(FRAME_SLOTS // 2))


class FrameQueue(wiring.Component):
    """Keeps FRAME_SLOTS intact frames of fewer than ``slot`` words, and drops any other.

    It is written on the ``sync`` clock, which never stops, and read on ``reader``.

    Members
    -------
    tokens
        The deframer's, on ``sync``, at most one a cycle.
    pending
        On ``sync``: high from the cycle after a frame's end until two after the last is dropped.
    frames
        On ``reader``. A frame is available two of that clock's cycles after it is pending.
    """

    def __init__(self, slot: int, reader: str) -> None:
        if slot < 4 or slot & slot - 1:
            raise ValueError(f"A frame's slot must be a power of two from 4 up, not {slot}")
        self._slot, self._reader = slot, reader
        super().__init__(
            {"tokens": In(flow(TOKEN)), "pending": Out(1), "frames": Out(frames(slot))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.slots = slots = memory.Memory(
            shape=WORD_BITS, depth=FRAME_SLOTS * self._slot, init=[]
        )
        write, read = slots.write_port(granularity=8), slots.read_port(domain=self._reader)
        head = Signal(FRAME_SLOTS)
        tail = Signal(FRAME_SLOTS)
        seen_head = Signal(FRAME_SLOTS)
        seen_tail = Signal(FRAME_SLOTS)
        m.submodules.head = cdc.FFSynchronizer(head, seen_head, o_domain=self._reader)
        m.submodules.tail = cdc.FFSynchronizer(tail, seen_tail)

        token = self.tokens.payload
        summary = Signal(SUMMARY)
        words = Signal(range(self._slot))
        low = Signal()
        too_long = Signal()
        crowded = Signal()
        blocked = too_long | crowded | (head == ~seen_tail)
        overrun = Signal()
        damaged = Signal.like(summary.damaged)
        with m.If(self.tokens.valid & token.end):
            m.d.sync += [low.eq(0), words.eq(0), too_long.eq(0), crowded.eq(0)]
            with m.If(~token.intact | low | too_long):
                m.d.sync += damaged.eq(damaged + (words.any() | low | too_long))
            with m.Elif(blocked):
                m.d.sync += overrun.eq(1)
            with m.Else():
                m.d.comb += write.en.eq(0b11)
                m.d.sync += [head.eq(_next(head)), overrun.eq(0)]
        with m.Elif(self.tokens.valid):
            m.d.sync += [low.eq(~low), words.eq(words + low), crowded.eq(blocked)]
            with m.If(words.all()):
                m.d.sync += too_long.eq(1)
            m.d.comb += write.en.eq(Mux(blocked, 0, Cat(low, ~low)))
        m.d.comb += [
            summary.length.eq(words),
            summary.overrun.eq(overrun),
            summary.damaged.eq(damaged),
        ]
        m.d.comb += [
            write.addr.eq(Cat(Mux(token.end, self._slot - 1, words), _slot(head))),
            write.data.eq(Mux(token.end, summary.as_value(), token.value.replicate(2))),
            self.pending.eq(head != seen_tail),
            self.frames.available.eq(seen_head != tail),
            read.addr.eq(Cat(self.frames.address, _slot(tail))),
            self.frames.word.eq(read.data),
        ]
        with m.If(self.frames.release):
            m.d[self._reader] += tail.eq(_next(tail))
        return m
