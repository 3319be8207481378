"""The valve, by which the controller stops or discards the processor's samples."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike_hw.interfaces import SAMPLE, transfer


class Valve(wiring.Component):
    """Acts only between samples, so that the processor gets each whole or not at all. No delay.

    Members
    -------
    inputs
        Each sample's words in order, with ``last`` on the final one.
    samples
        Those that pass.
    closed
        While high, the next sample waits, unless it is to be discarded.
    discarding
        While high, the next sample is taken and does not pass.
    inside
        High from the cycle after a sample's first word to that of its last.
    ended
        High as a sample's last word is taken.
    """

    def __init__(self) -> None:
        super().__init__({
            "inputs": In(stream.Signature(SAMPLE)),
            "samples": Out(stream.Signature(SAMPLE)),
            "closed": In(1),
            "discarding": In(1),
            "inside": Out(1),
            "ended": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        discarded = Signal()
        discards = Mux(self.inside, discarded, self.discarding)
        passes = ~discards & (self.inside | ~self.closed)
        m.d.comb += [
            self.samples.payload.eq(self.inputs.payload),
            self.samples.valid.eq(self.inputs.valid & passes),
            self.inputs.ready.eq(discards | passes & self.samples.ready),
            self.ended.eq(transfer(self.inputs) & self.inputs.payload.last),
        ]
        with m.If(transfer(self.inputs)):
            m.d.sync += [self.inside.eq(~self.inputs.payload.last), discarded.eq(discards)]
        return m
