"""The ports that the controller of every converter has."""

from amaranth import Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import adc, wire
from myospike.chip.adc import FrontEnd
from myospike_hw.interfaces import RESULT, SETTINGS

ADC = wiring.Signature({"select": Out(2), "clock": Out(1), "copi": Out(1), "cipo": In(1)})
"""The pins of the converters' SPI bus, from the controller's side.

Members
-------
select
    A bit for each converter, high during a command or a frame. The board inverts them.
clock
    Rests low.
copi
    To the converters.
cipo
    From the converters.
"""


class Converter(wiring.Component):
    """Gives the counts of the model's channels from each frame. The bus waits for each.

    Members
    -------
    bus
        The pins.
    settings
        The model's, for its number of channels. Must hold while ``reading``.
    tick
        Pulses every tick.
    converted
        Pulses when there is a new frame to read.
    wanted
        While low, new frames are ignored.
    granted
        A frame that is wanted waits until this is high.
    counts
        Each channel's count, with ``last`` on the final one that the model uses.
    leads
        The state's field: a bit for each channel that was off or at a rail in its latest count.
    lead_off
        High while the count on offer is of such a channel, unless the model leaves that out.
    missed
        Pulses with ``converted`` if the frame before has not been read.
    failed
        High from power-up until the converters work, and again whenever they do not.
    reading
        High from the cycle after a wanted frame's ``converted`` until it has been read.
    idle
        High when nothing will happen before the next ``tick`` or ``converted``.
    """

    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        super().__init__({
            "bus": Out(ADC),
            "settings": In(SETTINGS),
            "tick": In(1),
            "converted": In(1),
            "wanted": In(1),
            "granted": In(1),
            "counts": Out(stream.Signature(RESULT)),
            "leads": Out(wire.STATE.fields["leads"]),
            "lead_off": Out(1),
            "missed": Out(1),
            "failed": Out(1, init=1),
            "reading": Out(1),
            "idle": Out(1),
        })  # fmt: skip


def rails(code: Value) -> tuple[Value, Value]:
    """Whether a code that counts up from the bottom of its range is at the bottom, or the top."""
    top = code[-1 - adc.RAIL_BITS :]
    return ~top.any(), top.all()
