"""The ports that every encoder has."""

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike_hw.encoder.monitor import LOG_LEVEL
from myospike_hw.interfaces import GROUP, LOAD, SAMPLE, SETTINGS, flow
from myospike_hw.tables import Design


class Encoder(wiring.Component):
    """Takes each sample word by word, and gives every group of each step, silent or not.

    Members
    -------
    load
        Fills the encoder's tables, if it has any, before the first sample.
    settings
        The model's. Must hold from the first sample on.
    samples
        Each sample's words in order, with ``last`` on the final one.
    groups
        Each step's groups in order, with ``last`` on the final one.
    levels
        For a monitor, each step's levels. Only the log encoder has any.
    busy
        High from the offer of a word until all that follows from it has been taken.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({
            "load": In(LOAD),
            "settings": In(SETTINGS),
            "samples": In(stream.Signature(SAMPLE)),
            "groups": Out(stream.Signature(GROUP)),
            "levels": Out(flow(LOG_LEVEL)),
            "busy": Out(1),
        })  # fmt: skip
