"""The readout that learns."""

from typing import Any

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike import arithmetic as ar
from myospike.chip import layout
from myospike.chip.capacity import Capacity, Readout
from myospike.chip.wire import Request
from myospike_hw.ice40.dsp import BORROWED, MultiplyAdd
from myospike_hw.interfaces import COMMAND, GROUP, LOAD, MEMBRANE, RESULT, SETTINGS, flow, register
from myospike_hw.network.weights import READER
from myospike_hw.pipeline import count, saturate, stages
from myospike_hw.readout.bins import Bins
from myospike_hw.readout.errors import ErrorUnit
from myospike_hw.tables import ports

_FEATURE = signed(ar.HEAD_BITS + 1 - ar.FEATURE_SHIFT)
_WEIGHT = signed(ar.HEAD_BITS)


class LearningReadout(wiring.Component):
    """A linear layer in the weight memory, on one multiplier, trained by the delta rule.

    At the end of a period it sweeps that memory: a row of offsets to turn bins into features, then
    a row for each output's score, a word a cycle. With a lesson, it sweeps the outputs' rows again
    to update them, a word in two cycles. Only the first row holds up the spikes.
    Behind layers, which with filters take all eight DSP blocks, it borrows its ``multiplier``.
    """

    LATENCY = 3 + MultiplyAdd.LATENCY  # odd, so that an update's writes fall between its reads

    def __init__(self, capacity: Capacity) -> None:
        if not capacity.features:
            raise ValueError("A learning readout needs room for features")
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
            "busy": Out(1),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity, settings = self._capacity, self.settings
        m.submodules.bins = bins = Bins(capacity.features)
        m.submodules.errors = errors = ErrorUnit(classes=capacity.readout != Readout.VALUES)
        product = self.multiplier
        if not capacity.neurons:
            m.submodules.multiplier = product = MultiplyAdd(_WEIGHT, _FEATURE)
        read, write = ports(m, "features", _FEATURE, capacity.features)
        wiring.connect(m, wiring.flipped(self.groups), bins.groups)
        wiring.connect(m, wiring.flipped(self.commands), errors.commands)

        # A sweep walks one row: ``address`` through the weight memory, ``column`` through features.
        issue = Signal()
        sweeping = Signal()
        address = register(layout.WORD_BITS, "address")
        column = Signal.like(read.addr)
        output = Signal.like(settings.last_output)
        ends_row, ends_rows = column == settings.features, output == settings.last_output
        lane_bits = layout.bits_below(layout.WEIGHT_ROW.words)
        base = settings.head_base << lane_bits
        valid, addresses = (
            stages(m, issue, self.LATENCY, "valid"),
            stages(m, address, self.LATENCY, "address"),
        )
        columns = stages(m, column, self.LATENCY - 1, "column")
        word = register(_WEIGHT, "word")
        m.d.sync += word.eq(
            self.weights.row.as_value().word_select(addresses[1][:lane_bits], layout.WORD_BITS)
        )
        words = [None, None, *stages(m, word, self.LATENCY - 3, "word")]
        result = product.result
        with m.If(issue):
            m.d.sync += address.eq(address + 1)
            count(m, column, ends_row)
            with m.If(ends_row):
                m.d.sync += sweeping.eq(0)
        swept = ~sweeping & ~Cat(valid[1:]).any()
        total = register(signed(_WEIGHT.width + _FEATURE.width + len(column)), "total")
        step, first_row = register(_WEIGHT, "step"), register(layout.WORD_BITS, "first_row")
        updated, score = register(_WEIGHT, "updated"), register(MEMBRANE, "score")
        m.d.sync += [
            updated.eq(saturate(words[-1] + (result >> ar.UPDATE_SHIFT), ar.HEAD_BITS)),
            score.eq(saturate(total >> ar.FEATURE_FRACTION, ar.MEMBRANE_BITS)),
            self.scores.valid.eq(0),
            self.decide.eq(0),
        ]
        m.d.comb += [
            bins.settings.eq(settings),
            bins.address.eq(columns[1]),
            bins.new_address.eq(columns[-1]),
            bins.new_value.eq(result >> ar.BIN_FRACTION),
            errors.settings.eq(settings),
            errors.scores.valid.eq(self.scores.valid),
            errors.scores.payload[0].eq(score),
            read.addr.eq(columns[1]),
            write.addr.eq(columns[2]),
            write.data.eq((bins.value - word) >> ar.FEATURE_SHIFT),
            self.weights.address.eq(address[lane_bits:]),
            self.weights.enable.eq(issue),
            self.store.memory.eq(layout.Memory.WEIGHTS),
            self.store.address.eq(addresses[-1]),
            self.store.word.eq(updated),
            self.scores.payload[0].eq(score),
            self.results.payload.value.eq(step),
            self.results.payload.last.eq(column == 0),
            self.results.payload.weights.eq(1),
        ]

        def sweep(state: str) -> None:
            m.d.sync += [sweeping.eq(1), total.eq(0)]
            m.next = state

        def multiply(a: Value, b: Value, fraction: int = 0) -> None:
            m.d.comb += [product.a.eq(a), product.b.eq(b), product.c.eq((1 << fraction) // 2)]

        scaling = stages(
            m, errors.errors.valid & errors.errors.ready, MultiplyAdd.LATENCY, "scaling"
        )
        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += address.eq(base)
                with m.If(bins.full & self.free):
                    m.d.comb += self.start.eq(1)
                    sweep("features")
                with m.Elif(self.commands.valid & (self.commands.payload.kind == Request.READ)):
                    m.d.sync += address.eq(base + settings.features + 1)
                    m.next = "fetch"
            with m.State("features"):
                m.d.comb += [issue.eq(sweeping), write.en.eq(valid[2]), bins.rewrite.eq(valid[-2])]
                multiply(bins.value, settings.bin_retain)
                with m.If(swept):
                    m.d.comb += bins.resume.eq(1)
                    m.d.sync += first_row.eq(address)
                    sweep("score")
            with m.State("score"):
                m.d.comb += issue.eq(sweeping)
                multiply(word, read.data)
                with m.If(valid[-2]):
                    m.d.sync += total.eq(total + result)
                with m.If(swept):
                    m.d.sync += self.scores.valid.eq(1)
                    count(m, output, ends_rows)
                    sweep("score")
                    with m.If(ends_rows):
                        m.next = "decide"
            with m.State("decide"):
                m.d.sync += [self.decide.eq(1), sweeping.eq(0), address.eq(first_row)]
                m.d.comb += [errors.start.eq(errors.taught), errors.forget.eq(1)]
                m.next = "settle"
                with m.If(errors.taught):
                    m.next = "scale"
            with m.State("scale"):
                m.d.comb += errors.errors.ready.eq(~Cat(scaling[1:]).any())
                multiply(errors.errors.payload, settings.rate, ar.RATE_FRACTION)
                m.d.sync += step.eq(result >> ar.RATE_FRACTION)
                with m.If(scaling[-1]):
                    sweep("update")
            with m.State("update"):
                m.d.comb += [issue.eq(sweeping & ~valid[1]), self.store.valid.eq(valid[-1])]
                multiply(step, read.data, ar.UPDATE_SHIFT)
                with m.If(swept):
                    count(m, output, ends_rows)
                    m.next = "scale"
                    with m.If(ends_rows):
                        m.next = "idle"
            with m.State("settle"):  # until the vote has seen ``decide``
                m.next = "idle"
            with m.State("fetch"):
                m.d.comb += issue.eq(1)
                m.next = "wait"
            with m.State("wait"), m.If(valid[2]):
                m.d.sync += step.eq(word)
                m.next = "give"
            with m.State("give"):
                m.d.comb += self.results.valid.eq(1)
                with m.If(self.results.ready):
                    m.next = "fetch"
                    with m.If(column == 0):
                        count(m, output, ends_rows)
                        with m.If(ends_rows):
                            m.next = "idle"
        reading = fsm.ongoing("fetch") | fsm.ongoing("wait") | fsm.ongoing("give")
        m.d.comb += [
            self.busy.eq(bins.busy | bins.full & self.free | ~(fsm.ongoing("idle") | reading)),
            self.idle.eq(fsm.ongoing("idle") & ~bins.busy & ~bins.full),
        ]
        return m
