"""The arbiter between the host and the converters."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.wire import Source
from myospike_hw.interfaces import RESULT, SAMPLE, transfer


class SourceArbiter(wiring.Component):
    """Gives the processor to the host or the electrodes, or gives the replies to raw counts.

    It holds no state and adds no delay. A stream that is not chosen waits.

    Members
    -------
    source
        The Source in force. Changes only between samples and between packets.
    host
        The host's samples.
    counts
        The converters' counts.
    unscaled
        Those counts, to the scaler, while the source is the electrodes.
    scaled
        The scaler's samples.
    samples
        To the processor.
    decisions
        From the processor.
    results
        To the reply writer: the decisions, or the counts while the source is raw.
    alive
        High in a cycle that shows that the source is working.
    """

    def __init__(self) -> None:
        super().__init__({
            "source": In(range(len(Source))),
            "host": In(stream.Signature(SAMPLE)),
            "counts": In(stream.Signature(RESULT)),
            "unscaled": Out(stream.Signature(RESULT)),
            "scaled": In(stream.Signature(SAMPLE)),
            "samples": Out(stream.Signature(SAMPLE)),
            "decisions": In(stream.Signature(RESULT)),
            "results": Out(stream.Signature(RESULT)),
            "alive": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def grant(source: stream.Interface, sink: stream.Interface) -> None:
            wiring.connect(m, wiring.flipped(source), wiring.flipped(sink))

        m.d.comb += self.unscaled.payload.eq(self.counts.payload)
        with m.If(self.source == Source.ELECTRODES):
            grant(self.counts, self.unscaled)
            grant(self.scaled, self.samples)
        with m.Else():
            grant(self.host, self.samples)
        with m.If(self.source == Source.RAW):
            grant(self.counts, self.results)
            m.d.comb += self.alive.eq(self.counts.valid)
        with m.Else():
            grant(self.decisions, self.results)
            m.d.comb += self.alive.eq(transfer(self.samples))
        return m
