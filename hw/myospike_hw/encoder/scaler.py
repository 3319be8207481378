"""The scaler, which turns a converter's counts into a model's samples."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike import arithmetic as ar
from myospike.chip.layout import WORD_BITS, Memory
from myospike_hw.interfaces import LOAD, RESULT, SAMPLE, register
from myospike_hw.pipeline import count, saturate
from myospike_hw.tables import Design

_SCALE, _LOW, _HIGH, _WORDS = 0, 1, 2, 4  # a channel's words
_HALF = ar.COUNT_BITS // 2


class Scaler(wiring.Component):
    """Takes a channel's baseline off its count, and scales the rest by shifts and additions.

    A count takes 22 cycles, and all state is in one block RAM. In the first sample after a reset,
    each baseline jumps to its count.

    Members
    -------
    load
        Fills the scales, before the first count.
    off
        High in any cycle of a sample to say that a lead is off. In the next, the baselines jump.
    counts
        Each channel's count, with ``last`` on the final one. Taken together with its sample.
    samples
        The model's word for the count on offer.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({
            "load": In(LOAD),
            "off": In(1),
            "counts": In(stream.Signature(RESULT)),
            "samples": Out(stream.Signature(SAMPLE)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        channels, contents = self._design.capacity.words, self._design.contents
        built_in = [w for s in contents[Memory.SCALES] for w in (s, 0, 0, 0)] if contents else []
        m.submodules.words = ram = memory.Memory(
            shape=WORD_BITS, depth=channels * _WORDS, init=built_in
        )
        read, write = ram.read_port(), ram.write_port()
        channel = Signal(range(channels))
        reading = Signal(2)
        writing = Signal(2)
        value, last = self.counts.payload.value, self.counts.payload.last
        baseline = register(signed(ar.COUNT_BITS), "baseline")
        change = register(signed(ar.COUNT_BITS + 1), "change")
        kept = ar.SCALE_BITS - ar.SCALE_FRACTION
        product = register(signed(len(change) + kept), "product")
        bit = Signal(range(ar.SCALE_BITS))
        fresh = Signal(init=1)
        again = Signal()
        m.d.comb += [
            read.addr.eq(Cat(reading, channel)),
            write.addr.eq(Cat(writing, channel)),
            write.data.eq(Mux(writing == _LOW, baseline[:_HALF], baseline[_HALF:])),
            self.samples.payload.value.eq(saturate(product, ar.SAMPLE_BITS)),
            self.samples.payload.last.eq(last),
        ]
        with m.If(self.off):
            m.d.sync += again.eq(1)

        with m.FSM():
            with m.State("idle"):
                m.d.comb += reading.eq(_LOW)
                with m.If(self.counts.valid):
                    m.next = "low"
            with m.State("low"):
                m.d.comb += reading.eq(_HIGH)
                m.d.sync += baseline[:_HALF].eq(Mux(fresh, value[:_HALF], read.data))
                m.next = "high"
            with m.State("high"):
                m.d.sync += baseline[_HALF:].eq(Mux(fresh, value[_HALF:], read.data))
                m.next = "subtract"
            with m.State("subtract"):
                m.d.sync += [change.eq(value - baseline), product.eq(0)]
                m.next = "follow"
            with m.State("follow"):
                half = change[ar.BASELINE_SHIFT - 1]
                m.d.sync += baseline.eq(baseline + (change >> ar.BASELINE_SHIFT) + half)
                m.next = "multiply"
            with m.State("multiply"):
                total = (product >> kept) + Mux(read.data.bit_select(bit, 1), change, 0)
                m.d.sync += [product.eq(Cat(product[1:kept], total)), bit.eq(bit + 1)]
                m.d.comb += [writing.eq(Mux(bit[0], _HIGH, _LOW)), write.en.eq(1)]
                with m.If(bit.all()):
                    m.next = "give"
            with m.State("give"):
                m.d.comb += [self.samples.valid.eq(1), self.counts.ready.eq(self.samples.ready)]
                with m.If(self.samples.ready):
                    count(m, channel, last)
                    with m.If(last):
                        m.d.sync += [fresh.eq(again | self.off), again.eq(0)]
                    m.next = "idle"

        with m.If(self.load.valid & (self.load.memory == Memory.SCALES)):
            m.d.comb += [
                write.addr.eq(self.load.address * _WORDS + _SCALE),
                write.data.eq(self.load.word),
                write.en.eq(1),
            ]
        return m
