"""Binned spike counts."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import GROUP_SIZE
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import GROUP, SETTINGS, register
from myospike_hw.pipeline import count, delayed
from myospike_hw.tables import ports


class Bins(wiring.Component):
    """Adds each spike to its neuron's bin, and lends the bins to the head when a period is over.

    A silent group takes two cycles, and any other up to GROUP_SIZE + 2. After a restart, it first
    spends a cycle on clearing each bin.

    Members
    -------
    settings
        The model's, for the period and the increment. Must hold from the first group on.
    groups
        Each step's spikes, with ``last`` on the final group. Silent groups may be left out.
    full
        High from the end of a period until ``resume``. No group is taken meanwhile.
    address
        The bin to read, while ``full``.
    value
        The bin that was at ``address`` a cycle ago.
    rewrite
        High, while ``full``, to write the next bin, from the first on.
    new_value
        What to write. Read with ``rewrite``.
    resume
        Pulse while ``full`` to begin the next period.
    busy
        High while it clears the bins, or takes or scans a group.
    """

    def __init__(self, depth: int, period: int) -> None:
        self._depth, self._period = depth, period
        super().__init__({
            "settings": In(SETTINGS),
            "groups": In(stream.Signature(GROUP)),
            "full": Out(1),
            "address": In(range(depth)),
            "value": Out(ar.BIN_BITS),
            "rewrite": In(1),
            "new_value": In(ar.BIN_BITS),
            "resume": In(1),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        read, write = ports(m, "bins", ar.BIN_BITS, self._depth)
        group, mask, last = self.groups.payload, register(GROUP_SIZE, "mask"), register(1, "last")
        neuron = Signal(range(self._depth))
        step = Signal(range(self._period))
        adding = Signal()
        total = read.data + self.settings.increment
        m.d.sync += adding.eq(0)
        m.d.comb += [
            read.addr.eq(neuron),
            self.value.eq(read.data),
            write.addr.eq(delayed(m, neuron, "neuron")),
            write.data.eq(Mux(total[-1], ar.BIN_MAX, total)),
            write.en.eq(adding),
        ]
        with m.FSM():
            with m.State("clear"):
                m.d.comb += [
                    write.addr.eq(neuron),
                    write.data.eq(0),
                    write.en.eq(1),
                    self.busy.eq(1),
                ]
                m.d.sync += neuron.eq(neuron + 1)
                with m.If(neuron.all()):
                    m.next = "take"
            with m.State("take"):
                m.d.comb += [self.groups.ready.eq(1), self.busy.eq(self.groups.valid)]
                m.d.sync += [
                    mask.eq(group.mask),
                    last.eq(group.last),
                    neuron.eq(group.index * GROUP_SIZE),
                ]
                with m.If(self.groups.valid):
                    m.next = "scan"
            with m.State("scan"):
                m.d.comb += self.busy.eq(1)
                m.d.sync += [adding.eq(mask[0]), mask.eq(mask >> 1), neuron.eq(neuron + 1)]
                with m.If(mask == 0):
                    m.next = "take"
                    with m.If(last):
                        count(m, step, step == self.settings.last_step)
                        with m.If(step == self.settings.last_step):
                            m.d.sync += neuron.eq(0)
                            m.next = "full"
            with m.State("full"):
                m.d.comb += [
                    self.full.eq(1),
                    read.addr.eq(self.address),
                    write.addr.eq(neuron),
                    write.data.eq(self.new_value),
                    write.en.eq(self.rewrite),
                ]
                with m.If(self.rewrite):
                    m.d.sync += neuron.eq(neuron + 1)
                with m.If(self.resume):
                    m.next = "take"
        return m
