"""The ADS1298 and ADS1299 converters: what the chip tells them, and what their counts mean."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Ints
from myospike.chip.layout import Row
from myospike.errors import MyospikeError
from myospike.model import Classes, Cochlea, Input, Layer, Model, Spikes
from myospike.recordings.recording import numbered

CHANNELS = 8  # of one converter
RATES_HZ = (250, 500, 1000, 2000)
MICROVOLTS = {"uV": 1.0, "mV": 1e3, "V": 1e6}
RAW_WORDS_PER_SECOND = 16_000  # what the UART carries
FRAME_CYCLES = 1400  # to read one converter's frame and scale it, at most

# The word before a frame's samples.
FRAME_HEADER = Row({"gpio": 4, "negative": CHANNELS, "positive": CHANNELS, "mark": 4})
FRAME_MARK = 0b1100
ID_BITS = 5  # the others tell the revision
_CODE = Row({"device": 2, "second_chip": 1, "rate": 2})


class Command(IntEnum):
    """The first byte of a command."""

    RESET = 0x06
    START = 0x08
    RDATAC = 0x10
    SDATAC = 0x11
    RREG = 0x20
    WREG = 0x40


@dataclass(frozen=True)
class Device:
    """A converter, at its highest gain and with its internal reference."""

    identifier: int
    microvolts: float  # in one count
    config1: tuple[int, ...]  # for each rate
    config2: int
    config3: int  # the reference, and the bias driver at mid-supply
    lead_off: int  # by 6 nA of direct current


DEVICES = {
    "ads1298": Device(0x92, 2.4e6 / 12 / 2**23, (0x46, 0xC6, 0xC5, 0xC4), 0x00, 0xCC, 0x03),
    "ads1299": Device(0x3E, 4.5e6 / 24 / 2**23, (0xD6, 0xD5, 0xD4, 0xD3), 0xC0, 0xEC, 0x00),
}


@dataclass(frozen=True)
class FrontEnd:
    """The converters that a build drives."""

    name: str
    chips: int
    rate_hz: int

    @classmethod
    def from_code(cls, code: int) -> "FrontEnd | None":
        """What a chip's status says that it has."""
        fields = _CODE.unpack(code)
        if not 0 < fields["device"] <= len(DEVICES):
            return None
        name = list(DEVICES)[fields["device"] - 1]
        return cls(name, 1 + fields["second_chip"], RATES_HZ[fields["rate"]])

    @property
    def code(self) -> int:
        """The bits that name it in an image and in a status. They are never 0."""
        device, rate = 1 + list(DEVICES).index(self.name), RATES_HZ.index(self.rate_hz)
        return _CODE.pack(device=device, second_chip=self.chips - 1, rate=rate)

    @property
    def device(self) -> Device:
        return DEVICES[self.name]

    @property
    def settings(self) -> list[list[int]]:
        """The commands that follow the reset and the check of the ID."""
        device, gains = self.device, [0x60] * CHANNELS
        registers = {
            0x03: [device.config3],
            0x01: [device.config1[RATES_HZ.index(self.rate_hz)], device.config2],
            0x04: [device.lead_off, *gains, 0x00, 0x00, 0xFF, 0xFF],  # no bias sense; every lead
            0x17: [0x02],  # the lead-off comparators
        }
        writes = [[Command.WREG | at, len(v) - 1, *v] for at, v in registers.items()]
        return [*writes, [Command.START], [Command.RDATAC]]


@dataclass(frozen=True)
class Adc:
    """A user's choice of converter, and the unit of the recordings that trained the model."""

    name: str
    unit: str = "uV"

    def __post_init__(self) -> None:
        for kind, choice, known in (("ADC", self.name, DEVICES), ("unit", self.unit, MICROVOLTS)):
            if choice not in known:
                raise MyospikeError(
                    f"There is no {kind} {choice!r}. Choose from: {', '.join(known)}."
                )

    def front_end(self, model: Model) -> FrontEnd:
        """The converters for a model, or the reason why they cannot feed it."""
        channels, rate_hz = len(model.input.channels), model.input.rate_hz
        if isinstance(model.encoder, Spikes):
            raise MyospikeError("This model takes spikes, so an ADC cannot feed it.")
        if channels > 2 * CHANNELS:
            raise MyospikeError(f"Two ADCs have 16 channels, and the model has {channels}.")
        if rate_hz not in RATES_HZ:
            raise MyospikeError(
                f"The {self.name} samples at 250, 500, 1,000 or 2,000 Hz, and the model is for "
                f"{rate_hz:g} Hz. Train one on a recording from `myospike live --record`."
            )
        return FrontEnd(self.name, -(-channels // CHANNELS), int(rate_hz))

    def scales(self, model: Model) -> Ints:
        """Each channel's factor from counts to the model's samples."""
        per_count = DEVICES[self.name].microvolts / MICROVOLTS[self.unit]
        scales = np.rint(np.array(model.input.scales) * per_count * (1 << ar.SCALE_FRACTION))
        if (wrong := (scales < 32) | (scales >= 1 << ar.SCALE_BITS)).any():
            full = ar.SAMPLE_MAX / model.input.scales[wrong.argmax()]
            raise MyospikeError(
                f"The model's {model.input.channels[wrong.argmax()]} reaches full scale at "
                f"{full:.3g} {self.unit}, which is not the size of an EMG signal. Give the unit of "
                "its training data with --unit."
            )
        return scales.astype(np.int64)


def recorder(channels: int, rate_hz: float) -> Model:
    """A model that always says rest, for a board that is to record the first training data."""
    zero = np.zeros(1, np.int64)
    return Model(
        Input(rate_hz, numbered("emg", channels), (0.0,) * channels, (16.0,) * channels),
        Cochlea((), np.zeros((1, channels, 1), np.int64), 0, 0, 0, 25),
        (Layer(np.zeros((channels, 1), np.int64), zero, zero, zero, 0),),
        Classes(("rest",), "membrane", 1),
        hop=4,
    )
