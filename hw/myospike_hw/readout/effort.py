"""The effort meter."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.model import arithmetic as ar
from myospike_hw.interfaces import GROUP, SETTINGS, transfer
from myospike_hw.pipeline import add_with_carry, count


class EffortMeter(wiring.Component):
    """Keeps a leaky sum of the spikes that pass from the encoder, a group a cycle with no delay.

    Members
    -------
    settings
        The model's, for the period. Must hold from the first group on.
    inputs
        Each step's groups, with ``last`` on the final one.
    groups
        The same. None passes while ``effort`` is valid.
    effort
        The sum, from the cycle after a period's last group. It leaks as it is taken.
    """

    def __init__(self, period: int) -> None:
        self._period = period
        super().__init__({
            "settings": In(SETTINGS),
            "inputs": In(stream.Signature(GROUP)),
            "groups": Out(stream.Signature(GROUP)),
            "effort": Out(stream.Signature(ar.EFFORT_BITS)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        group, full, total = self.inputs.payload, self.effort.valid, self.effort.payload
        m.d.comb += [
            self.groups.payload.eq(group),
            self.groups.valid.eq(self.inputs.valid & ~full),
            self.inputs.ready.eq(self.groups.ready & ~full),
        ]
        # One adder both counts and, with the complement and a carry, takes the leak away.
        spikes = Signal(range(len(group.mask) + 1))
        m.d.comb += spikes.eq(sum(group.mask))
        change = Mux(full, ~(total >> ar.EFFORT_LEAK_SHIFT), spikes)
        with m.If(transfer(self.inputs) | transfer(self.effort)):
            m.d.sync += total.eq(add_with_carry(total, change, full))

        step = Signal(range(self._period))
        ends_period = step == self.settings.last_step
        with m.If(transfer(self.effort)):
            m.d.sync += full.eq(0)
        with m.If(transfer(self.inputs) & group.last):
            count(m, step, ends_period)
            m.d.sync += full.eq(ends_period)
        return m
