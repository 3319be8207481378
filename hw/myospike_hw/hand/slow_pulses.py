"""The slots of a frame, and the pins that follow them, on a clock that is inexact and stops."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from myospike.model import arithmetic as ar
from myospike.model import motors
from myospike.model.motors import SLOTS, SLOW_SLOTS, Motors
from myospike_hw.hand.pace import STEP_CYCLES
from myospike_hw.hand.pulses import HandPins
from myospike_hw.interfaces import register
from myospike_hw.pipeline import count

FINE_BITS = 10  # hold the steps in a cycle of the slow oscillator, even if that is 40% late


class SlowPulses(HandPins):
    """Goes by the slow oscillator's beats, so that the fast clock can mostly stop.

    A frame's first beat is measured in steps. A servo's pulse then counts whole beats, and only
    its last 0.17 ms or less in steps. It comes in the slot after its motor's, so ``width`` is read
    as a slot ends. ``slot`` passes over the last but one.

    Members
    -------
    beat
        Pulses once in each cycle of the slow oscillator.
    step
        The pacemaker's.
    active
        While high, the clock must run.
    """

    def __init__(self, shape: Motors) -> None:
        super().__init__(shape, beat=In(1), step=In(1), active=Out(1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beats, ends = Signal(range(motors.SLOW_SLOT)), Signal()
        last = beats == motors.SLOW_SLOT - 1
        m.d.sync += ends.eq(self.beat & last)
        with m.If(self.beat):
            count(m, beats, last)
        with m.If(ends):
            following = Mux(self.slot == SLOW_SLOTS - 2, SLOTS - 1, self.slot + 1)
            m.d.sync += [self.slot.eq(following), self.toggle.eq(~self.toggle)]
        if self._shape.kind == "two-site":
            cycles = Signal(ar.SPEED_BITS)
            m.d.sync += cycles.eq(cycles + 1)
            m.d.comb += self.active.eq(self._levels(m, cycles) | self.pins.any())
        if self._shape.kind == "servo":
            self._servos(m, self.beat & last, ends, (self.slot == 0) & (beats == 0))
        return m

    def _servos(self, m: Module, ending: Value, ends: Value, measuring: Value) -> None:
        period = register(FINE_BITS, "period")
        with m.If(ends & (self.slot == SLOTS - 1)):
            m.d.sync += period.eq(0)
        with m.Elif(measuring & self.step):
            m.d.sync += period.eq(period + 1)
        # The complement of the steps that are left counts up, and its top bit ends the pulse.
        bits = (motors.LONGEST_PULSE // STEP_CYCLES).bit_length()
        elapsed, high = register(bits + 1, "elapsed"), self.pins.any()
        fine = elapsed[FINE_BITS:-1].all()
        steps = self.width[STEP_CYCLES.bit_length() - 1 :][:bits]
        with m.If(ending):
            m.d.sync += elapsed.eq(0)
        with m.Elif(ends | ~elapsed[-1] & Mux(fine, self.step, self.beat)):
            m.d.sync += elapsed.eq(elapsed + Mux(ends, ~steps, Mux(fine, 1, period)))
        with m.If(ends | elapsed[-1]):
            m.d.sync += self.pins.eq(Mux(ends, self.engaged & 1 << self.slot, 0))
        m.d.comb += self.active.eq(measuring | high & fine)
