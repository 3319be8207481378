"""The guard, which holds the label at rest for a bad electrode, sleep or an unfamiliar signal."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike.chip.capacity import Capacity
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import CHANNEL, RESULT, SETTINGS, struct, transfer
from myospike_hw.readout.limit import UnfamiliarCount
from myospike_hw.readout.wake import Sleeper


class Guard(wiring.Component):
    """Passes each decision on a cycle late, with its hold. A held one has no label and no speed.

    Members
    -------
    settings
        The model's, for the wake sequence.
    decisions
        Each decision's words, from the vote.
    bad
        The monitor's verdict for each decision, taken with its last word. Unused with no monitor.
    far
        With a steady model's decision: whether the signal is beyond the limit from rest.
    sleep
        Pulse, between decisions, to fall asleep.
    results
        The decisions, guarded.
    asleep
        High while sleep holds the label at rest.
    unfamiliar
        The same for an unfamiliar signal. Either of the other two causes ends it.
    """

    def __init__(self, capacity: Capacity) -> None:
        self._capacity = capacity
        super().__init__({
            "settings": In(SETTINGS),
            "decisions": In(stream.Signature(RESULT)),
            "bad": In(stream.Signature(CHANNEL)),
            "far": In(1),
            "sleep": In(1),
            "results": Out(stream.Signature(RESULT)),
            "asleep": Out(1),
            "unfamiliar": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        given, passed, bad = self.decisions.payload, self.results.payload, self.bad.payload
        label, word = struct(wire.CLASS)(given.value).label, struct(wire.CLASS)(passed.value)
        hold, judged, first = Cat(bad, self.asleep), Signal(), Signal(init=1)
        begins = self.decisions.valid & ~judged & (self.bad.valid | (not self._capacity.monitor))
        if self._capacity.wake:
            m.submodules.sleeper = sleeper = Sleeper(steady=self._capacity.steady)
            m.d.comb += [
                sleeper.settings.eq(self.settings),
                sleeper.labels.valid.eq(begins),
                sleeper.labels.payload.eq(Mux(bad, 0, label)),
                sleeper.winner.eq(Mux(bad, 0, struct(wire.CLASS)(given.value).winner)),
                sleeper.sleep.eq(self.sleep),
                self.asleep.eq(sleeper.asleep),
            ]
        if self._capacity.steady:
            m.submodules.count = count = UnfamiliarCount()
            m.d.comb += [
                count.labels.valid.eq(begins),
                count.labels.payload.eq(label),
                count.far.eq(self.far),
                count.clear.eq(judged & hold.any()),
                self.unfamiliar.eq(count.unfamiliar & ~hold.any()),
            ]
            hold |= Mux(self.unfamiliar, ar.UNFAMILIAR, 0)
        m.d.comb += [
            passed.eq(given),
            self.results.valid.eq(self.decisions.valid & judged),
            self.decisions.ready.eq(self.results.ready & judged),
            self.bad.ready.eq(transfer(self.results) & given.last),
        ]
        with m.If(first):
            m.d.comb += [word.hold.eq(hold), word.label.eq(Mux(hold, 0, label))]
        with m.If(given.last & hold.any() & self._capacity.speed):
            m.d.comb += passed.value[: ar.SPEED_BITS].eq(0)
        with m.If(begins):
            m.d.sync += judged.eq(1)
        with m.If(transfer(self.results)):
            m.d.sync += [first.eq(given.last), judged.eq(~given.last)]
        return m
