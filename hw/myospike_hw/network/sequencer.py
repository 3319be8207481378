"""The sequencer."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike_hw.interfaces import SETTINGS
from myospike_hw.network.delay_line import TIME
from myospike_hw.pipeline import count


class Sequencer(wiring.Component):
    """Starts one step at a time, and says where in a window or a decision period it falls.

    ``fresh``, ``opens``, ``closes`` and ``now`` are valid from ``start`` to ``done``.

    Members
    -------
    settings
        The model's, for the length of a period. Must hold from the first step on.
    waiting
        High while a step's input is ready.
    free
        High while the readout can take a step.
    defer
        While high, a step that ends no period waits, to run beside the next sample's encoding.
    done
        Pulse when the running step has ended.
    start
        Pulses in the cycle after a step is ``due`` and ``free``, with none ``running``.
    running
        High from ``start`` to the cycle after ``done``.
    due
        High while a step is ``waiting`` and is not deferred.
    fresh
        The step is the first since the restart, or the first of a window.
    opens
        The step is the first of a period.
    closes
        The step is the last of a period.
    now
        Steps since the latest ``fresh`` one.
    """

    def __init__(self, period: int, *, windows: bool) -> None:
        self._period, self._windows = period, windows
        super().__init__({
            "settings": In(SETTINGS),
            "waiting": In(1),
            "free": In(1),
            "defer": In(1),
            "done": In(1),
            "start": Out(1),
            "running": Out(1),
            "due": Out(1),
            "fresh": Out(1, init=1),
            "opens": Out(1),
            "closes": Out(1),
            "now": Out(TIME),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step = Signal(range(self._period))
        # Registering the comparison is safe, because ``step`` changes a cycle before ``running``.
        ending = Signal()
        midway = Signal()
        m.d.comb += self.opens.eq(~midway)
        m.d.sync += [self.closes.eq(step == self.settings.last_step), ending.eq(self.done)]
        m.d.comb += self.due.eq(self.waiting & (self.closes | ~self.defer))
        begin = self.due & self.free & ~self.running
        m.d.sync += self.start.eq(begin)
        with m.If(begin):
            m.d.sync += self.running.eq(1)
        with m.Elif(ending):
            m.d.sync += self.running.eq(0)
        with m.If(self.done):
            count(m, step, self.closes)
            m.d.sync += [midway.eq(~self.closes), self.fresh.eq(0)]
            m.d.sync += self.now.step.eq(self.now.step + 1)
            with m.If(self.now.step.all()):
                m.d.sync += self.now.wrapped.eq(1)
            if self._windows:
                with m.If(self.closes):
                    m.d.sync += [self.fresh.eq(1), self.now.eq(0)]
        return m
