"""The count that tells an unfamiliar signal."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike.model import arithmetic as ar
from myospike_hw.interfaces import flow


class UnfamiliarCount(wiring.Component):
    """Counts up while the signal is far from rest and yet no gesture, and otherwise down.

    Members
    -------
    labels
        Each decision's.
    far
        With a label: whether the signal is beyond the limit from rest.
    clear
        Empties the count.
    unfamiliar
        High from the cycle after the count overflows until the cycle after it is empty.
    """

    def __init__(self) -> None:
        super().__init__({
            "labels": In(flow(range(ar.MAX_OUTPUTS))),
            "far": In(1),
            "clear": In(1),
            "unfamiliar": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count, resting = Signal(range(ar.UNFAMILIAR_MAX + 1)), self.labels.payload == 0
        total = count + Mux(resting, Mux(self.far, ar.UNFAMILIAR_RISE, -1), -ar.UNFAMILIAR_FALL)
        with m.If(self.clear | self.labels.valid & (total[-1] | (total == 0))):
            m.d.sync += [count.eq(0), self.unfamiliar.eq(0)]
        with m.Elif(self.labels.valid):
            m.d.sync += count.eq(total)
            with m.If(total > ar.UNFAMILIAR_MAX):
                m.d.sync += [count.eq(ar.UNFAMILIAR_MAX), self.unfamiliar.eq(1)]
        return m
