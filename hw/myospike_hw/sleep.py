"""Stopping the core's clock."""

from typing import Any

from amaranth import ClockSignal, Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out


class ClockGate(wiring.Component):
    """Runs ``clock`` from the cycle after ``wake``, until the core has said it is not ``working``.

    ``working`` comes from the gated clock. The clock rests high: ``asleep`` changes only just
    after a rising edge, while the OR gate hides it, so no pulse is ever cut short.
    """

    def __init__(self) -> None:
        super().__init__({
            "wake": In(1),
            "working": In(1),
            "asleep": Out(1, init=1),
            "clock": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        working = Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.working, working)
        m.d.sync += self.asleep.eq(~self.wake & ~working)
        m.d.comb += self.clock.eq(ClockSignal() | self.asleep)
        return m
