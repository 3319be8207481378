"""The ports that every encoder has."""

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike_hw.interfaces import GROUP, LOAD, SAMPLE, SETTINGS
from myospike_hw.tables import Design


class Encoder(wiring.Component):
    """Takes each sample word by word, and gives every group of each step, silent or not."""

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({
            "load": In(LOAD),
            "settings": In(SETTINGS),
            "samples": In(stream.Signature(SAMPLE)),
            "groups": Out(stream.Signature(GROUP)),
            "busy": Out(1),
        })  # fmt: skip
