"""The voting unit of a build with details: a margin, and perhaps rejection and a speed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import LOAD, MEMBRANE, RESULT, SETTINGS, flow, register, struct
from myospike_hw.pipeline import count
from myospike_hw.readout.near_misses import NearMisses
from myospike_hw.readout.scores import Operand, ScoreUnit, Stage
from myospike_hw.tables import Design, share_load


class DetailUnit(wiring.Component):
    """Takes the voting unit's place, and works out a decision on one accumulator.

    An operation takes three cycles: two for each class, three more, and six for rejection or one
    for the vote. A near-miss penalty takes two more, and a cycle for each miss counted. A gesture's
    speed takes three, and a cycle for each unit of it; rest's takes two. A limit takes two.

    Members
    -------
    load
        Fills the table of thresholds and ranges, before the first step.
    settings
        The model's, for its outputs, repeats and penalty. Must hold from the first step on.
    start
        Pulse before each step's ``outputs``, while ``free``.
    outputs
        The step's scores, ``units`` at a time, as the neuron units or the head finish them.
        A steady model's first is the limit's, which stands for rest's where it is higher.
    decide
        Pulse after the last ``outputs`` of a period.
    effort
        The period's. Must be valid by ``decide``. Unused without a speed.
    results
        The label with the winner, the winner's score, the label's margin, and any speed.
    far
        With ``results``: whether the limit's score was higher than rest's.
    free
        Low from the cycle after ``decide`` until the last result is taken.
    busy
        High while it works on a decision; not while a result waits.
    """

    def __init__(self, design: Design, units: int) -> None:
        self._design = design
        self._scores = ScoreUnit(design, units)
        self._misses = NearMisses() if design.capacity.penalises else None
        self._stage = Signal(Stage, name="stage")
        self._executing = self._stage == Stage.EXECUTE
        self._label = Signal(range(design.capacity.outputs), name="label")
        self._winner, self._second = (register(len(self._label), x) for x in ("winner", "second"))
        super().__init__({
            "load": In(LOAD),
            "settings": In(SETTINGS),
            "start": In(1),
            "outputs": In(flow(data.ArrayLayout(MEMBRANE, units))),
            "decide": In(1),
            "effort": In(stream.Signature(ar.EFFORT_BITS)),
            "results": Out(stream.Signature(RESULT)),
            "far": Out(1),
            "free": Out(1),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity = self._design.capacity
        m.submodules.scores = scores = self._scores
        share_load(m, self.load, scores)
        wiring.connect(m, wiring.flipped(self.outputs), scores.outputs)
        m.d.comb += [scores.start.eq(self.start), scores.far.eq(self.far)]
        if capacity.speed:
            m.d.comb += scores.given.eq(self.effort.payload << ar.SPEED_BITS)
        with m.If(self.busy):
            count(m, self._stage, self._executing)

        word, speed = Signal(struct(wire.CLASS)), register(ar.SPEED_BITS, "speed")
        m.d.comb += [word.winner.eq(self._winner), word.label.eq(self._label)]
        with m.FSM() as fsm:
            with m.State("free"):
                m.d.comb += self.free.eq(1)
                with m.If(self.decide):
                    m.d.sync += self.far.eq(0)
                    m.next = "rest" if capacity.steady else "winner"
            if capacity.steady:
                with self._operation(m, "rest", 0, "limit"):
                    m.d.comb += scores.take.eq(1)
                    m.d.sync += self.far.eq(1)
                with self._operation(m, "limit", 0, "winner"):
                    m.d.sync += self.far.eq(scores.below)
            self._rank(m, "label")
            self._choose(m, "effort" if capacity.speed else "best")
            if capacity.speed:
                self._measure(m, speed, "best")
            with self._operation(m, "best", self._winner, "give class"):
                m.d.comb += scores.take.eq(1)
            self._give(m, "give class", word.as_value(), "give score")
            self._give(m, "give score", scores.value, "margin")
            self._margin(m, "margin", self._label, "give margin")
            self._give(m, "give margin", scores.value, "give speed" if capacity.speed else "free")
            if capacity.speed:
                self._give(m, "give speed", speed, "free")
        if misses := self._misses:
            m.submodules.misses = misses
            m.d.comb += misses.gesture.eq(Mux(self._winner == 0, self._second, self._winner))
            with m.If(fsm.ongoing("misses")):
                m.d.comb += scores.given.eq(self.settings.penalty)
        return m

    @contextmanager
    def _operation(
        self, m: Module, state: str, index: Value | int, then: str, operand: Operand = Operand.SCORE
    ) -> Iterator[None]:
        """A state that reads an operand. What is inside happens once that has arrived."""
        scores = self._scores
        with m.State(state):
            m.d.comb += [self.busy.eq(1), scores.index.eq(index), scores.operand.eq(operand)]
            with m.If(self._executing):
                m.next = then
                yield

    def _give(self, m: Module, state: str, value: Value, then: str) -> None:
        with m.State(state):
            m.d.comb += [
                self.results.valid.eq(1),
                self.results.payload.value.eq(value),
                self.results.payload.last.eq(then == "free"),
            ]
            with m.If(self.results.ready):
                m.next = then

    def _rank(self, m: Module, then: str) -> None:
        """Finds the class with the highest score, the first on a tie, and then the next best."""
        scores, index, found = self._scores, Signal.like(self._label), Signal()
        last = index == self.settings.last_output
        for state, best, runs, following in (
            ("winner", self._winner, 1, "second"),
            ("second", self._second, index != self._winner, then),
        ):
            with self._operation(m, state, index, state):
                count(m, index, last)
                with m.If(runs & (~found | scores.below)):
                    m.d.comb += scores.take.eq(1)
                    m.d.sync += [best.eq(index), found.eq(1)]
                with m.If(last):
                    m.d.sync += found.eq(0)
                    m.next = following

    def _margin(self, m: Module, state: str, index: Value, then: str) -> None:
        """Leaves a class's margin in the accumulator."""
        with self._operation(m, state, index, f"{state} rival"):
            m.d.comb += self._scores.take.eq(1)
        rival = Mux(index == self._winner, self._second, self._winner)
        with self._operation(m, f"{state} rival", rival, then):
            m.d.comb += self._scores.subtract.eq(1)

    def _choose(self, m: Module, then: str) -> None:
        """Sets the label, by rejection or by the vote."""
        below, winner, label = self._scores.below, self._winner, self._label
        rejection, unsure = self._design.capacity.rejection, below | (winner == 0)
        if rejection:
            self._margin(m, "label", label, "hold")
            with self._operation(m, "hold", 0, "challenger", Operand.LOW), m.If(below):
                m.d.sync += label.eq(0)
            if self._misses:
                self._margin(m, "challenger", self._misses.gesture, "near")
                self._discount(m, self._misses, "start")
            else:
                self._margin(m, "challenger", winner, "start")
        previous = Signal.like(label)
        wins = Signal(range(ar.MAX_REPEATS))  # of ``previous`` in a row, up to one too few
        earlier = Mux(winner == previous, wins, 0)
        enough = earlier == self.settings.last_repeat
        with self._operation(m, "start" if rejection else "label", 0, then, Operand.SPAN):
            m.d.sync += [previous.eq(winner), wins.eq(earlier + ~enough)]
            with m.If(rejection & unsure):
                m.d.sync += wins.eq(0)
            with m.Elif(enough):
                m.d.sync += label.eq(winner)
            if self._misses:
                m.d.comb += [self._misses.end.eq(1), self._misses.unsure.eq(unsure)]

    def _discount(self, m: Module, misses: NearMisses, then: str) -> None:
        """Takes the penalty from the best gesture's margin, once for each miss counted."""
        scores = self._scores
        with self._operation(m, "near", 0, "misses", Operand.LOW):
            m.d.comb += [misses.begin.eq(1), misses.holds.eq(~scores.below)]
        with self._operation(m, "misses", 0, then, Operand.GIVEN), m.If(misses.owed):
            m.d.comb += [scores.subtract.eq(1), misses.paid.eq(1)]
            m.d.sync += self._stage.eq(Stage.EXECUTE)
            m.next = "misses"

    def _measure(self, m: Module, speed: Signal, then: str) -> None:
        """Counts how often the label's span goes into the effort above its low end, up from
        the least speed."""
        scores, label = self._scores, self._label
        with self._operation(m, "effort", label, "low", Operand.GIVEN):
            m.d.comb += [scores.take.eq(1), self.effort.ready.eq(1)]
            m.d.sync += speed.eq(Mux(label == 0, 0, self.settings.speed_floor))
        with self._operation(m, "low", label, "span", Operand.LOW):
            m.d.comb += scores.subtract.eq(1)
            with m.If(label == 0):
                m.next = then
        with self._operation(m, "span", label, then, Operand.SPAN):
            m.d.comb += scores.subtract.eq(1)
            with m.If(~scores.below & ~speed.all()):
                m.d.sync += [speed.eq(speed + 1), self._stage.eq(Stage.EXECUTE)]
                m.next = "span"
