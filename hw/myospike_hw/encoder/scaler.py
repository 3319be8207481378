"""The scaler, which turns a converter's counts into a model's samples."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import FIXED_SCALE_ROW, WORD_BITS, Memory
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import LOAD, RESULT, SAMPLE, register
from myospike_hw.pipeline import add_with_carry, count, saturate
from myospike_hw.tables import Design

_LOW, _HIGH, _WORDS = 1, 2, FIXED_SCALE_ROW.words  # a channel's words, after its scale
_HALF = ar.COUNT_BITS // 2


class Scaler(wiring.Component):
    """Takes a channel's baseline off its count, and scales the rest by shifts and additions.

    A count takes 22 cycles, and all state is in one block RAM. In the first sample after a reset,
    each baseline jumps to its count. For envelopes, the baselines are loaded and never move.

    Members
    -------
    load
        Fills the scales, before the first count.
    off
        High in any cycle of a sample to distrust it. In the next, the baselines jump.
    counts
        Each channel's count, with ``last`` on the final one. That is taken together with its
        sample, and any other in its third cycle, so that the next can be read meanwhile.
    samples
        The model's word for each count.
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
        front_end = self._design.capacity.front_end
        follows = not (front_end and front_end.envelope)
        rows = contents[Memory.SCALES] if contents else []
        built_in = [row >> n * WORD_BITS & 0xFFFF for row in rows for n in range(_WORDS)]
        m.submodules.words = ram = memory.Memory(
            shape=WORD_BITS, depth=channels * _WORDS, init=built_in
        )
        read, write = ram.read_port(), ram.write_port()
        channel = Signal(range(channels))
        reading = Signal(2)
        value, last = self.counts.payload.value, register(1, "last")
        change = register(signed(ar.COUNT_BITS + 1), "change")
        kept = ar.SCALE_BITS - ar.SCALE_FRACTION
        product = register(signed(len(change) + kept), "product")
        bit = Signal(range(ar.SCALE_BITS))
        fresh = Signal(init=follows)
        again = Signal()

        # One adder takes a half of the baseline at a time: first to the count's complement, which
        # gives the change's, and then to a share of the change.
        high, following, carried = Signal(), Signal(), register(1, "carried")
        share = Signal(signed(ar.COUNT_BITS))
        m.d.comb += share.eq(change >> ar.BASELINE_SHIFT)
        addend = Mux(following, share.word_select(high, _HALF), ~value.word_select(high, _HALF))
        stored = read.data[:_HALF]
        added = add_with_carry(stored, addend, carried)
        sign = stored[-1] ^ addend[-1] ^ added[-1]
        m.d.sync += carried.eq(added[-1])
        m.d.comb += [
            read.addr.eq(Cat(reading, channel)),
            write.addr.eq(Cat(Mux(high, _HIGH, _LOW), channel)),
            write.data.eq(Mux(following, added, ~addend)[:_HALF]),
            self.samples.payload.value.eq(saturate(product, ar.SAMPLE_BITS)),
            self.samples.payload.last.eq(last),
        ]
        with m.If(self.off):
            m.d.sync += again.eq(1)

        with m.FSM():
            with m.State("idle"):
                m.d.comb += reading.eq(_LOW)
                m.d.sync += [carried.eq(0), product.eq(0), last.eq(self.counts.payload.last)]
                with m.If(self.counts.valid):
                    m.next = "low"
            with m.State("low"):
                m.d.comb += [reading.eq(_HIGH), write.en.eq(fresh)]
                m.d.sync += change[_HALF:].eq(~Cat(added[:_HALF], sign))
                m.next = "high"
            with m.State("high"):
                m.d.comb += [reading.eq(_LOW), high.eq(1), write.en.eq(fresh)]
                m.d.comb += self.counts.ready.eq(~last)
                m.d.sync += change.eq(Cat(change[_HALF:-1], ~added[:_HALF], ~sign))
                m.d.sync += carried.eq(change[_HALF + ar.BASELINE_SHIFT - 1])
                m.next = "follow low"
            with m.State("follow low"):
                m.d.comb += [reading.eq(_HIGH), following.eq(1), write.en.eq(~fresh & follows)]
                m.next = "follow high"
            with m.State("follow high"):
                m.d.comb += [following.eq(1), high.eq(1), write.en.eq(~fresh & follows)]
                m.next = "multiply"
            with m.State("multiply"):
                upper = product >> kept
                total = Mux(read.data.bit_select(bit, 1) & ~fresh, upper + change, upper)
                m.d.sync += [product.eq(Cat(product[1:kept], total)), bit.eq(bit + 1)]
                with m.If(bit.all()):
                    m.next = "give"
            with m.State("give"):
                m.d.comb += [
                    self.samples.valid.eq(1),
                    self.counts.ready.eq(self.samples.ready & last),
                ]
                with m.If(self.samples.ready):
                    count(m, channel, last)
                    with m.If(last):
                        m.d.sync += [fresh.eq((again | self.off) & follows), again.eq(0)]
                    m.next = "idle"

        with m.If(self.load.valid & (self.load.memory == Memory.SCALES)):
            m.d.comb += [
                write.addr.eq(self.load.address * (_WORDS if follows else 1)),
                write.data.eq(self.load.word),
                write.en.eq(1),
            ]
        return m
