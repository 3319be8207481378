"""The window buffer."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import GROUP_SIZE
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import GROUP, SETTINGS, register, transfer
from myospike_hw.pipeline import count
from myospike_hw.tables import ports


class WindowBuffer(wiring.Component):
    """Keeps the latest steps' spikes, and plays a whole window of them after every hop.

    Takes and gives a group a cycle; a window appears four cycles after its last push.

    Members
    -------
    settings
        The model's, for the window and the hop. Must hold from the first push on.
    push
        Every group of each step, as many in each. Not ready while ``depth`` groups are held.
    groups
        Each window's steps, the oldest first, with ``last`` on each step's final group.
    busy
        High from the cycle after a window's last push until all of it has been taken.
    """

    def __init__(self, depth: int) -> None:
        if depth < 2 or depth & depth - 1:
            raise ValueError(f"A window buffer's depth must be a power of two, not {depth}")
        self._depth = depth
        super().__init__({
            "settings": In(SETTINGS),
            "push": In(stream.Signature(GROUP)),
            "groups": Out(stream.Signature(GROUP)),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        read, write = ports(m, "masks", GROUP_SIZE, self._depth)
        push, groups, settings = self.push, self.groups, self.settings

        # Pointers have a spare bit, to tell full from empty.
        head = Signal(range(2 * self._depth))
        oldest = Signal.like(head)
        cursor = Signal.like(head)
        last_index = register(push.payload.index.shape(), "last_index")
        m.d.comb += [
            push.ready.eq((head ^ oldest) != self._depth),
            write.addr.eq(head),
            write.data.eq(push.payload.mask),
            write.en.eq(transfer(push)),
        ]
        with m.If(write.en):
            m.d.sync += head.eq(head + 1)
            with m.If(push.payload.last):
                m.d.sync += last_index.eq(push.payload.index)

        # Counting the steps that arrive, not those held, tells when each window is complete.
        arrived = Signal(range(ar.MAX_PERIOD))
        primed = Signal()
        complete = Signal()
        owed = Signal(range(self._depth + 1))
        m.d.sync += complete.eq(0)
        with m.If(write.en & push.payload.last):
            enough = arrived == Mux(primed, settings.last_hop, settings.last_step)
            count(m, arrived, enough)
            m.d.sync += [complete.eq(enough), primed.eq(primed | enough)]

        playing = Signal()
        finished = Signal()
        hopped = Signal()
        index = Signal.like(push.payload.index)
        step = Signal(range(ar.MAX_PERIOD))
        advance = ~groups.valid | groups.ready
        m.d.comb += [
            read.addr.eq(cursor),
            read.en.eq(playing & advance),
            groups.payload.mask.eq(read.data),
            self.busy.eq(complete | owed.any() | groups.valid),
        ]
        shown = register(GROUP, "shown")
        m.d.comb += [groups.payload.index.eq(shown.index), groups.payload.last.eq(shown.last)]
        m.d.sync += [finished.eq(0), hopped.eq(0), owed.eq(owed + complete - finished)]
        with m.If(advance):
            m.d.sync += groups.valid.eq(playing)
        with m.If(read.en):
            ends_step = index == last_index
            count(m, index, ends_step)
            m.d.sync += [cursor.eq(cursor + 1), shown.index.eq(index), shown.last.eq(ends_step)]
            with m.If(ends_step):
                count(m, step, step == settings.last_step)
                m.d.sync += hopped.eq(step == settings.last_hop)
                with m.If(step == settings.last_step):
                    m.d.sync += [playing.eq(0), finished.eq(1)]
        with m.If(hopped):
            m.d.sync += oldest.eq(cursor)
        with m.If(~playing & ~finished & owed.any()):
            m.d.sync += [playing.eq(1), cursor.eq(oldest)]
        return m
