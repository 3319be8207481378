"""The processor as a part of someone else's design."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import image
from myospike.model import Model
from myospike_hw.interfaces import LOAD, RESULT, SAMPLE
from myospike_hw.processor import Processor
from myospike_hw.tables import Design


class Core(wiring.Component):
    """Turns samples into decisions, on the clock ``sync``.

    With ``weights="bram"``, a small model is built in. Otherwise each of ``loads``, a memory with
    an address and a word, must go through ``load`` before the first sample. ``neuron_units``
    is 1, 2 (the default) or 4: it changes the size and the speed, and nothing else.

    Members
    -------
    load
        Writes one word of one memory in each cycle in which ``valid`` is high.
    restart
        Pulse while ``idle`` to forget the signal so far.
    samples
        A signed 16-bit ``value`` for each channel in turn, with ``last`` on the final one.
    results
        Each decision's words, with ``last`` on the final one: for classes the label in bits 8 to
        15, and then its score; for values, each score. Any margin and speed follow in the same way.
    idle
        High when nothing more can happen without a sample.
    """

    def __init__(
        self, model: Model, *, weights: str = "flash", neuron_units: int | None = None
    ) -> None:
        model.require_calibrated()
        self._design = Design.of(model, weights, neuron_units=neuron_units)
        self.loads = [] if self._design.contents else image.loads(model)
        super().__init__({
            "load": In(LOAD),
            "restart": In(1),
            "samples": In(stream.Signature(SAMPLE)),
            "results": Out(stream.Signature(RESULT)),
            "idle": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.processor = processor = Processor(self._design)
        for name in ("load", "samples", "results"):
            wiring.connect(m, wiring.flipped(getattr(self, name)), getattr(processor, name))
        m.d.comb += [processor.restart.eq(self.restart), self.idle.eq(processor.idle)]
        return m
