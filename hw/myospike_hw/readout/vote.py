"""The voting unit, which is also the value readout."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import wire
from myospike.chip.capacity import Readout
from myospike.chip.layout import USUAL_UNITS
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import MEMBRANE, RESULT, SETTINGS, flow, locate, register, struct
from myospike_hw.pipeline import carry, count, delayed, exceeds, in_flight
from myospike_hw.tables import ports


class Stage(IntEnum):
    """The cycles of one output's score in a scan."""

    ISSUE = 0  # it is addressed
    READ = ISSUE + 1  # it is picked from its row
    COMPARE = READ + 1  # it meets the best so far


class VotingUnit(wiring.Component):
    """Keeps a score for each output, and gives the words of a decision.

    A classifier scans a score a cycle, and answers four cycles after the last. For values it gives
    a score in two cycles.

    Members
    -------
    settings
        The model's, for its outputs and repeats. Must hold from the first step on.
    start
        Pulse before each step's ``outputs``, while ``free``.
    opens
        High through the first step of a period, so that counts of spikes begin again.
    outputs
        The step's membranes or spikes, ``units`` at a time, as the neuron units finish them.
    decide
        Pulse after the last ``outputs`` of a period.
    results
        For classes, the label with the winner, then the winner's score; the label changes only when
        a new winner repeats. For values, every score.
    free
        Low from the cycle after ``decide`` until the last result is taken.
    busy
        High while it works on a decision; not while a result waits.
    """

    def __init__(
        self,
        readout: Readout,
        units: int = USUAL_UNITS,
        *,
        counts: bool = False,
        outputs: int = ar.MAX_OUTPUTS,
    ) -> None:
        self._readout, self._units, self._outputs = readout, units, outputs
        self._counts = counts or readout == Readout.COUNTS
        self._score = unsigned(ar.MAX_PERIOD.bit_length()) if self._counts else MEMBRANE
        super().__init__({
            "settings": In(SETTINGS),
            "start": In(1),
            "opens": In(1),
            "outputs": In(flow(data.ArrayLayout(MEMBRANE, units))),
            "decide": In(1),
            "results": Out(stream.Signature(RESULT)),
            "free": Out(1),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pair = data.ArrayLayout(self._score, self._units)
        read, write = ports(m, "scores", pair, self._outputs // self._units)
        position = Signal.like(write.addr)
        with m.If(self.start):
            m.d.sync += position.eq(0)
        with m.Elif(self.outputs.valid):
            m.d.sync += position.eq(position + 1)

        neuron = Signal(range(self._outputs))
        unit, address = locate(neuron, self._units)
        m.d.comb += read.addr.eq(address)
        if self._counts:
            with m.If(self.outputs.valid):
                m.d.comb += read.addr.eq(position)
            m.d.sync += [write.addr.eq(position), write.en.eq(self.outputs.valid)]
            for own in range(self._units):
                spike = delayed(m, self.outputs.payload[own][0], f"spike{own}")
                m.d.comb += write.data[own].eq(Mux(self.opens, 0, read.data[own]) + spike)
        else:
            m.d.comb += [
                write.addr.eq(position),
                write.data.eq(self.outputs.payload),
                write.en.eq(self.outputs.valid),
            ]
        score = read.data[delayed(m, unit, "unit") if self._units > 1 else 0]
        if self._readout == Readout.VALUES:
            self._list(m, neuron, score)
        else:
            self._vote(m, neuron, score)
        return m

    def _list(self, m: Module, neuron: Signal, score: Value) -> None:
        last = neuron == Cat(self.settings.last_output, self.settings.more_outputs)[: len(neuron)]
        m.d.comb += [self.results.payload.value.eq(score), self.results.payload.last.eq(last)]
        with m.FSM():
            with m.State("free"):
                m.d.comb += self.free.eq(1)
                with m.If(self.decide):
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += self.busy.eq(1)
                m.next = "give"
            with m.State("give"):
                m.d.comb += self.results.valid.eq(1)
                with m.If(self.results.ready):
                    count(m, neuron, last)
                    with m.If(last):
                        m.next = "free"
                    with m.Else():
                        m.next = "fetch"

    def _vote(self, m: Module, neuron: Signal, score: Value) -> None:
        scanning = Signal()
        valid = carry(m, scanning, "valid", Stage.ISSUE, Stage.COMPARE)
        index = delayed(m, neuron, "index", Stage.COMPARE - Stage.ISSUE)
        # Held as its complement, a score needs no inverters before the carry chain.
        complement = delayed(m, ~score, "complement", Stage.COMPARE - Stage.READ)
        best, winner = register(self._score, "best"), register(neuron.shape(), "winner")
        with m.If(valid[Stage.COMPARE] & ((index == 0) | exceeds(complement, best))):
            m.d.sync += [best.eq(~complement), winner.eq(index)]

        label = Signal.like(neuron)
        previous = Signal.like(neuron)
        wins = Signal(range(ar.MAX_REPEATS))  # of ``previous`` in a row, until there are enough
        earlier = Mux(winner == previous, wins, 0)
        word = Signal(struct(wire.CLASS))
        m.d.comb += [word.winner.eq(winner), word.label.eq(label)]
        with m.FSM():
            with m.State("free"):
                m.d.comb += self.free.eq(1)
                with m.If(self.decide):
                    m.next = "scan"
            with m.State("scan"):
                m.d.comb += [scanning.eq(1), self.busy.eq(1)]
                count(m, neuron, neuron == self.settings.last_output)
                with m.If(neuron == self.settings.last_output):
                    m.next = "vote"
            with m.State("vote"):
                m.d.comb += self.busy.eq(1)
                with m.If(~in_flight(valid)):
                    m.d.sync += [previous.eq(winner), wins.eq(earlier + 1)]
                    with m.If(earlier == self.settings.last_repeat):
                        m.d.sync += [label.eq(winner), wins.eq(0)]
                    m.next = "class"
            with m.State("class"):
                m.d.comb += [
                    self.results.valid.eq(1),
                    self.results.payload.value.eq(word.as_value()),
                ]
                with m.If(self.results.ready):
                    m.next = "score"
            with m.State("score"):
                m.d.comb += [
                    self.results.valid.eq(1),
                    self.results.payload.value.eq(best),
                    self.results.payload.last.eq(1),
                ]
                with m.If(self.results.ready):
                    m.next = "free"
