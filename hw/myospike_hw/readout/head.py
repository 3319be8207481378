"""The head, which learns on the chip."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout
from myospike.chip.capacity import Capacity, Readout
from myospike.chip.wire import Request
from myospike.model import arithmetic as ar
from myospike_hw.ice40.dsp import BORROWED, MultiplyAdd
from myospike_hw.interfaces import (
    COMMAND,
    GROUP,
    LOAD,
    MEMBRANE,
    RESULT,
    SETTINGS,
    flow,
    register,
    transfer,
)
from myospike_hw.network.weights import READER, WeightMemory
from myospike_hw.pipeline import carry, count, delayed, in_flight, load_or_step, saturate
from myospike_hw.readout.bins import Bins
from myospike_hw.readout.errors import ErrorUnit
from myospike_hw.tables import ports

_FEATURE = signed(ar.HEAD_BITS + 1 - ar.FEATURE_SHIFT)
_MAGNIFIED = signed(ar.BIN_BITS + 1 - ar.MAGNIFIED_SHIFT)
_WEIGHT = signed(ar.HEAD_BITS)
_MEAN = signed(ar.MEAN_BITS + ar.MEAN_SHIFT + 1)  # a calibrated weight. The bias needs no more room


class Stage(IntEnum):
    """The cycles of one word of a sweep."""

    ISSUE = 0  # its row of the weight memory is addressed
    ROW = ISSUE + WeightMemory.LATENCY  # it is picked from the row; its bin or feature is addressed
    WORD = ROW + 1  # the factors enter the multiplier; a new feature is stored
    PRODUCT = WORD + MultiplyAdd.LATENCY  # the product goes to its bin, the score or the weight
    STORE = PRODUCT + 1  # an updated weight is written


class HeadUnit(wiring.Component):
    """The head: a linear layer in the weight memory, on one multiplier, that learns from lessons.

    At the end of a period it sweeps that memory: a row of offsets to turn bins into features, then
    a row for each output's score, a word a cycle and LATENCY + 1 cycles more a row. With a lesson,
    it sweeps the outputs' rows again to update them by the delta rule, a word in two cycles. Only
    the first row holds up the spikes. A calibrated model's takes no lessons, and lacks their logic.
    A steady model's has the limit's row before the outputs', whose weights are the features.

    Members
    -------
    settings
        The model's. Must hold from the first group or command on.
    groups
        Each step's spikes, with ``last`` on the final group. Silent groups may be left out.
    commands
        LEARN, TEACH and READ. One may begin only while ``idle``.
    weights
        Reads the weight memory, while not ``idle``.
    multiplier
        Borrowed from the layers, if they and the filters take all eight DSP blocks.
        Used while not ``idle``.
    store
        Writes each updated weight, never in a cycle that reads one.
    free
        High while the vote can take scores. A full period waits for it.
    start
        Pulses as a decision's first sweep begins.
    scores
        Each output's score, in order, with any smoothing, from before the lesson's update. A steady
        model's limit gives one more, which comes first.
    decide
        Pulses in the cycle after the last score.
    results
        After READ, each output's weights, with ``last`` on its bias.
    inspected
        With a button, the feature to read while ``idle``, or the low bits of a word's address.
    feature
        That feature, a cycle later.
    word
        That word of the row on ``weights``, a cycle later.
    busy
        High while it bins, scores or learns; not while it answers READ.
    idle
        High when nothing will happen without a group or a command.
    """

    LATENCY = Stage.STORE - Stage.ISSUE  # odd, so that an update's writes fall between its reads

    def __init__(self, capacity: Capacity) -> None:
        if not capacity.features:
            raise ValueError("A head needs room for features")
        self._capacity = capacity
        super().__init__({
            "settings": In(SETTINGS),
            "groups": In(stream.Signature(GROUP)),
            "commands": In(flow(COMMAND)),
            "weights": Out(READER),
            "multiplier": Out(BORROWED),
            "store": Out(LOAD),
            "free": In(1),
            "start": Out(1),
            "scores": Out(flow(data.ArrayLayout(MEMBRANE, 1))),
            "decide": Out(1),
            "results": Out(stream.Signature(RESULT)),
            "inspected": In(range(capacity.features)),
            "feature": Out(ar.MEAN_BITS),
            "word": Out(layout.WORD_BITS),
            "busy": Out(1),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity, settings = self._capacity, self.settings
        m.submodules.bins = bins = Bins(capacity.features, capacity.period)
        classes = capacity.readout != Readout.VALUES
        m.submodules.errors = errors = ErrorUnit(classes=classes, smooths=capacity.smooths)
        learns = not capacity.calibrated
        product, feature = self.multiplier, _MAGNIFIED if capacity.magnifies else _FEATURE
        if not capacity.lends_multiplier:
            m.submodules.multiplier = product = MultiplyAdd(_WEIGHT, feature)
        read, write = ports(m, "features", feature, capacity.features)
        wiring.connect(m, wiring.flipped(self.groups), bins.groups)
        wiring.connect(m, wiring.flipped(self.commands), errors.commands)

        # A sweep walks one row: ``address`` through the weight memory, ``column`` through features.
        issue = Signal()
        sweeping = Signal()
        address = register(layout.WORD_BITS, "address")
        column = Signal.like(read.addr)
        output = Signal.like(settings.last_output)
        ends_row, ends_rows = column == settings.features, output == settings.last_output
        lane_bits = ar.bits_below(layout.WEIGHT_ROW.words)
        base = settings.head_base << lane_bits
        valid = carry(m, issue, "valid", Stage.ISSUE, Stage.STORE)
        columns = carry(m, column, "column", Stage.ISSUE, Stage.WORD)
        # Held as its complement, an offset needs no inverters before the carry chain.
        complement, lane = register(_WEIGHT, "complement"), register(lane_bits, "lane")
        word = ~complement
        with m.If(valid[Stage.ROW]):
            m.d.sync += complement.eq(~self.word)
        result = product.result
        with m.If(issue):
            count(m, column, ends_row)
            with m.If(ends_row):
                m.d.sync += sweeping.eq(0)
        swept = ~sweeping & ~in_flight(valid)
        weight = _WEIGHT if learns else _MEAN
        total = register(signed(weight.width + feature.width + len(column)), "total")
        score = total.shift_right(ar.FEATURE_FRACTION)
        if len(score) > ar.MEMBRANE_BITS:
            score = delayed(m, saturate(score, ar.MEMBRANE_BITS), "score")
        step, stored = register(_WEIGHT, "step"), register(layout.WORD_BITS, "stored")
        # The multiplier adds the weight in. A change is too small to wrap one that is near 0.
        before, after = delayed(m, word[-2:], "top", Stage.PRODUCT - Stage.WORD), result[-2:]
        wrapped = (before[0] != before[1]) & (after == ~before)
        limit = Mux(before[1], ar.HEAD_MIN, ar.HEAD_MAX)
        updated = register(_WEIGHT, "updated")
        m.d.sync += [
            updated.eq(Mux(wrapped, limit, result >> ar.UPDATE_SHIFT)),
            lane.eq(address),
            self.scores.valid.eq(0),
            self.decide.eq(0),
        ]
        m.d.comb += [
            bins.settings.eq(settings),
            bins.address.eq(columns[Stage.ROW]),
            bins.new_value.eq(result >> ar.BIN_FRACTION),
            errors.settings.eq(settings),
            errors.scores.valid.eq(self.scores.valid),
            errors.scores.payload[0].eq(score),
            read.addr.eq(columns[Stage.ROW]),
            write.addr.eq(columns[Stage.WORD]),
            write.data.eq(self._feature(bins.value, word)),
            self.word.eq(self.weights.row.as_value().word_select(lane, layout.WORD_BITS)),
            self.weights.address.eq(address[lane_bits:]),
            self.weights.enable.eq(issue),
            self.store.memory.eq(layout.Memory.WEIGHTS),
            self.store.address.eq(stored),
            self.store.word.eq(updated),
            self.scores.payload[0].eq(score),
            self.results.payload.value.eq(word),
            self.results.payload.last.eq(column == 0),
            self.results.payload.weights.eq(1),
        ]

        def sweep(state: str) -> None:
            m.d.sync += sweeping.eq(1)
            m.next = state

        at_limit = Signal() if capacity.steady else Const(0)  # until its row has been swept
        scaling = carry(m, transfer(errors.errors), "scaling", Stage.WORD, Stage.PRODUCT)
        with m.FSM() as fsm:
            with m.State("idle"):
                with m.If(bins.full & self.free):
                    m.d.comb += self.start.eq(1)
                    sweep("features")
                with m.Elif(self.commands.valid & (self.commands.payload.kind == Request.READ)):
                    sweep("skip")
            with m.State("features"):
                m.d.comb += [
                    issue.eq(sweeping),
                    write.en.eq(valid[Stage.WORD]),
                    bins.rewrite.eq(valid[Stage.PRODUCT]),
                ]
                with m.If(swept):
                    m.d.comb += bins.resume.eq(1)
                    sweep("score")
            with m.State("score"):
                m.d.comb += issue.eq(sweeping)
                with m.If(valid[Stage.PRODUCT]):
                    m.d.sync += total.eq(total + result)
                with m.If(swept):
                    m.d.sync += self.scores.valid.eq(1)
                    sweep("score")
                with m.If(swept & ~at_limit):
                    count(m, output, ends_rows)
                    with m.If(ends_rows):
                        m.next = "decide"
            with m.State("decide"):
                m.d.sync += [self.decide.eq(1), sweeping.eq(0)]
                m.d.comb += [errors.start.eq(errors.taught | capacity.smooths), errors.forget.eq(1)]
                m.next = "settle"
                if learns:
                    with m.If(errors.taught):
                        m.next = "scale"
            if learns:
                with m.State("scale"):
                    m.d.comb += errors.errors.ready.eq(~in_flight(scaling))
                    m.d.sync += step.eq(result >> ar.RATE_FRACTION)
                    with m.If(scaling[Stage.PRODUCT]):
                        sweep("update")
                with m.State("update"):
                    m.d.comb += [
                        issue.eq(sweeping & ~valid[Stage.ROW]),
                        self.store.valid.eq(valid[Stage.STORE]),
                    ]
                    with m.If(swept):
                        count(m, output, ends_rows)
                        m.next = "scale"
                        with m.If(ends_rows):
                            m.next = "idle"
            # This also lasts until the vote has seen ``decide``.
            with m.State("settle"), m.If(errors.idle if learns else 1):
                m.next = "idle"
            with m.State("skip"):  # the offsets, and any limit
                m.d.comb += issue.eq(sweeping)
                with m.If(swept & at_limit):
                    sweep("skip")
                with m.Elif(swept):
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += issue.eq(1)
                m.next = "wait"
            with m.State("wait"), m.If(valid[Stage.WORD]):
                m.next = "give"
            with m.State("give"):
                m.d.comb += self.results.valid.eq(1)
                with m.If(self.results.ready):
                    m.next = "fetch"
                    with m.If(column == 0):
                        count(m, output, ends_rows)
                        with m.If(ends_rows):
                            m.next = "idle"
        idle, binning = fsm.ongoing("idle"), fsm.ongoing("features")
        deciding, rating, updating = (
            fsm.ongoing(state) if learns else Const(0) for state in ("decide", "scale", "update")
        )
        if capacity.button:
            m.d.comb += self.feature.eq(read.data)
            with m.If(idle):
                m.d.comb += read.addr.eq(self.inspected)
                m.d.sync += lane.eq(self.inspected)
        with m.If(idle | self.scores.valid):
            m.d.sync += total.eq(0)
        # ``stored`` waits at the first output's row, and then follows the updates.
        with m.If(issue | idle | deciding):
            m.d.sync += address.eq(
                load_or_step(idle | deciding, Mux(deciding, stored, base), address)
            )
        with m.If(binning | at_limit | self.store.valid):
            m.d.sync += stored.eq(load_or_step(binning | at_limit, address, stored))
        half = rating << ar.RATE_FRACTION - 1 | updating << ar.UPDATE_SHIFT - 1
        addend = half | Mux(updating, word, 0) << ar.UPDATE_SHIFT
        if capacity.smooths:  # with the bias, which comes late enough in the shortest row
            scoring = fsm.ongoing("score")
            bias = delayed(m, scoring & issue & ends_row, "bias", Stage.WORD - Stage.ISSUE)
            addend |= Mux(bias, errors.bonus, 0) << ar.SMOOTHING_SHIFT + ar.FEATURE_FRACTION
        factor = Mux(updating, step, word)
        if capacity.steady:
            m.d.sync += at_limit.eq(idle | at_limit & (binning | ~swept))
            squaring = delayed(m, at_limit & ~ends_row, "squaring", Stage.WORD - Stage.ISSUE)
            factor = Mux(squaring, read.data, factor)
            with m.If(delayed(m, at_limit, "was_at_limit")):
                m.d.comb += errors.scores.valid.eq(0)
        reading = Cat(map(fsm.ongoing, ("skip", "fetch", "wait", "give"))).any()
        m.d.comb += [
            product.a.eq(Mux(binning | rating, Mux(rating, settings.rate, bins.value), factor)),
            product.b.eq(
                Mux(binning, settings.bin_retain, Mux(rating, errors.errors.payload, read.data))
            ),
            product.c.eq(addend),
            self.busy.eq(bins.busy | bins.full & self.free | ~(idle | reading)),
            self.idle.eq(idle & ~bins.busy & ~bins.full),
        ]
        return m

    def _feature(self, level: Value, offset: Value) -> Value:
        """A bin less its offset, whose lowest bit may be the mark of a magnified feature."""
        if not self._capacity.magnifies:
            return (level - offset) >> ar.FEATURE_SHIFT
        centred = level.shift_right(ar.MAGNIFIED_SHIFT) - offset.shift_right(ar.MAGNIFIED_SHIFT)
        return Mux(offset[0], centred, centred.shift_right(ar.FEATURE_SHIFT - ar.MAGNIFIED_SHIFT))
