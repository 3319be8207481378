"""Stopping the core's clock, and waking it for an event."""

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


class Doorbell(wiring.Component):
    """Turns each change of ``toggle`` into one cycle of ``rung`` on the clock ``listener``.

    It is ``pending`` until that clock has run long enough for the consequences to keep it awake.
    """

    def __init__(self, listener: str) -> None:
        self._listener = listener
        super().__init__({"toggle": In(1), "pending": Out(1), "rung": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        seen = Signal()
        heard = Signal()
        handled = Signal()
        m.submodules.there = cdc.FFSynchronizer(self.toggle, seen, o_domain=self._listener)
        m.submodules.back = cdc.FFSynchronizer(heard, handled, stages=6)
        m.d[self._listener] += heard.eq(seen)
        m.d.comb += [self.rung.eq(seen != heard), self.pending.eq(self.toggle != handled)]
        return m
