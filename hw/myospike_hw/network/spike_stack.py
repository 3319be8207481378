"""The spike stack."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike_hw.interfaces import GROUP, register, transfer
from myospike_hw.tables import ports


class SpikeStack(wiring.Component):
    """Queues lists of the spikes of one layer and step, and replays a list for each tile.

    Takes and gives a group a cycle; a list appears two cycles after its last push. ``depth`` must
    hold any ``lists`` lists in a row.

    Members
    -------
    push
        Each list's groups, with ``last`` on the final one. Not ready while ``lists`` are held.
    groups
        The oldest list, without its silent groups. A wholly silent list is one empty group.
    again
        Read as a list's last group is taken: high to replay it with no gap, low to forget it.
    held
        Whole lists that are not yet forgotten, from the cycle after each one's last push.
    """

    def __init__(self, depth: int, lists: int) -> None:
        if depth < 2 or depth & depth - 1:
            raise ValueError(f"A spike stack's depth must be a power of two, not {depth}")
        self._depth, self._lists = depth, lists
        super().__init__({
            "push": In(stream.Signature(GROUP)),
            "groups": Out(stream.Signature(GROUP)),
            "again": In(1),
            "held": Out(range(lists + 1)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        read, write = ports(m, "entries", GROUP, self._depth)
        push, groups = self.push, self.groups

        # Only a list's last push tells which group was its last with spikes. If that push is
        # silent, the group before is written again with the mark, so no replay wastes a cycle.
        newest = Signal(range(self._depth), init=self._depth - 1)
        previous = register(GROUP, "previous")
        started = Signal()
        amend = started & ~push.payload.mask.any()
        m.d.comb += [
            push.ready.eq(self.held != self._lists),
            write.addr.eq(newest + ~amend),
            write.data.eq(Mux(amend, previous, push.payload)),
            write.data.last.eq(push.payload.last),
            write.en.eq(transfer(push) & (push.payload.mask.any() | push.payload.last)),
        ]
        with m.If(write.en):
            m.d.sync += [
                newest.eq(write.addr),
                previous.eq(push.payload),
                started.eq(~push.payload.last),
            ]

        start = Signal(range(self._depth))
        following = Signal(range(self._depth))
        at_end = groups.valid & groups.payload.last
        release = at_end & groups.ready & ~self.again
        m.d.comb += [
            groups.payload.eq(read.data),
            read.addr.eq(Mux(at_end, start, following)),
            read.en.eq(Mux(groups.valid, groups.ready, self.held != 0)),
        ]
        with m.If(release):
            m.d.sync += [groups.valid.eq(0), start.eq(following)]
        with m.Elif(read.en):
            m.d.sync += [groups.valid.eq(1), following.eq(read.addr + 1)]
        m.d.sync += self.held.eq(self.held + (transfer(push) & push.payload.last) - release)
        return m
