"""The converters that a build can drive, and what their counts mean."""

from dataclasses import dataclass

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError, require_choice
from myospike.base.notices import Notice, Notify
from myospike.chip import ads
from myospike.chip.layout import Row
from myospike.chip.wire import State, Status
from myospike.model import Classes, Cochlea, Input, Layer, Model, Spikes
from myospike.model import arithmetic as ar
from myospike.model.arithmetic import CLOCK_HZ
from myospike.model.names import MICROVOLTS, numbered

CHANNELS = ads.CHANNELS  # of one converter, of any kind
MCP = "mcp3208"
MCP_BITS, MCP_SHIFT = 12, 6  # a count is a code with room for a baseline's fraction below it
MCP_MICROVOLTS = 3.3e6  # its reference is the supply
RAW_WORDS_PER_SECOND = 16_000  # what the UART carries
FRAME_CYCLES = 1400  # to read one ADS's frame and scale it, at most
MCP_CYCLES = 450  # the same for one channel of an MCP3208
RAIL_BITS = 5  # a count is at a rail in the last 1 / 2 ** this of either half of the range

# In one count, at a gain of 1.
DEVICES = {
    "ads1298": 2.4e6 / 2**23,
    "ads1299": 4.5e6 / 2**23,
    MCP: MCP_MICROVOLTS / 2 ** (MCP_BITS + MCP_SHIFT),
}
_CODE = Row({"device": 2, "second_chip": 1, "rate": 2, "lowered": 3})
_SMALLEST_MICROVOLTS = 100  # of any EMG signal's full scale
_COARSEST = 8  # of a scale, which is then still right to 6%


@dataclass(frozen=True)
class FrontEnd:
    """The converters that a build drives."""

    name: str
    chips: int
    rate_hz: float
    lowered: int = 0  # steps by which an ADS's gain is below its highest
    envelope: bool = False  # whether offsets are fixed, and do not follow the counts
    # How the electrodes are wired. An image does not depend on it.
    reference: str = "pairs"
    channels: int = 0  # that have electrodes; 0 is all

    @classmethod
    def of(cls, state: State) -> "FrontEnd | None":
        """What a chip says that it has."""
        fields = _CODE.unpack(state.front_end)
        if not fields["device"]:
            return None
        name = list(DEVICES)[fields["device"] - 1]
        rate_hz = state.leads >> CHANNELS if name == MCP else ads.RATES_HZ[fields["rate"]]
        return cls(name, 1 + fields["second_chip"], rate_hz, fields["lowered"])

    @property
    def code(self) -> int:
        """The bits that name it in a status. They are never 0."""
        return _CODE.pack(
            device=1 + list(DEVICES).index(self.name),
            second_chip=self.chips - 1,
            rate=0 if self.name == MCP else ads.RATES_HZ.index(round(self.rate_hz)),
            lowered=self.lowered,
        )

    @property
    def period(self) -> int:
        """Cycles from one sample to the next, if it is the chip that times them."""
        return round(CLOCK_HZ / self.rate_hz) if self.name == MCP else 0

    @property
    def cycles(self) -> int:
        """The most that it takes to read and to scale a sample."""
        return MCP_CYCLES * self.used(0) if self.name == MCP else FRAME_CYCLES * self.chips

    @property
    def gain(self) -> int:
        return 1 if self.name == MCP else list(ads.FAMILIES[self.name].gains)[self.lowered]

    @property
    def microvolts(self) -> float:
        """In one count."""
        return DEVICES[self.name] / self.gain

    def used(self, chip: int) -> int:
        """The channels of one converter that have electrodes."""
        return min((self.channels or self.chips * CHANNELS) - chip * CHANNELS, CHANNELS)


@dataclass(frozen=True)
class Adc:
    """A user's choice of converter, and the unit of the recordings that trained the model."""

    name: str
    unit: str | None = None  # the model's own, or else microvolts
    gain: int | None = None  # of an ADS; the highest unless it is given
    reference: str = "pairs"

    def __post_init__(self) -> None:
        require_choice("ADC", self.name, DEVICES)
        require_choice("unit", self.unit or "uV", MICROVOLTS)
        if self.gain is not None:
            gains = [1] if self.name == MCP else ads.FAMILIES[self.name].gains
            require_choice(f"{self.name} gain", self.gain, gains)
        references = ads.REFERENCES[: 3 if self.name == "ads1299" else 1]
        require_choice(f"{self.name} reference", self.reference, references)

    def unit_of(self, model: Model) -> str:
        """The unit of the model's training data."""
        if self.unit and model.input.unit not in ("", self.unit):
            raise MyospikeError(
                f"The model's training data was in {model.input.unit}, but --unit says "
                f"{self.unit}. Leave --unit out."
            )
        return self.unit or model.input.unit or "uV"

    def front_end(self, model: Model) -> FrontEnd:
        """The converters for a model, or the reason why they cannot feed it."""
        channels, rate_hz = len(model.input.channels), model.input.rate_hz
        if isinstance(model.encoder, Spikes):
            raise MyospikeError("This model takes spikes, so an ADC cannot feed it.")
        if self.name == MCP and channels > CHANNELS:
            raise MyospikeError(f"An {MCP} has 8 channels, and the model has {channels}.")
        if channels > 2 * CHANNELS:
            raise MyospikeError(f"Two ADCs have 16 channels, and the model has {channels}.")
        if self.name != MCP and rate_hz not in ads.RATES_HZ:
            raise MyospikeError(
                f"The {self.name} samples at 250, 500, 1,000 or 2,000 Hz, and the model is for "
                f"{rate_hz:g} Hz. Train one on a recording from `myospike live --record`."
            )
        lowered = 0
        if self.gain and self.name != MCP:
            lowered = list(ads.FAMILIES[self.name].gains).index(self.gain)
        chips, envelope = -(-channels // CHANNELS), model.input.envelope
        return FrontEnd(self.name, chips, rate_hz, lowered, envelope, self.reference, channels)

    def per_count(self, model: Model) -> float:
        """One count, in the unit of the model's training data."""
        found = self.front_end(model).microvolts / MICROVOLTS[self.unit_of(model)]
        return found / self._amplified(model)

    def _amplified(self, model: Model) -> float:
        """The gain of analogue sensors: 1, unless the model's signal is too small for that."""
        full = MICROVOLTS[self.unit_of(model)] * ar.SAMPLE_MAX / max(model.input.scales)
        least = DEVICES[MCP] * ar.SAMPLE_MAX * (1 << ar.SCALE_FRACTION) / ((1 << ar.SCALE_BITS) - 1)
        if self.name != MCP or full >= least or full < _SMALLEST_MICROVOLTS:
            return 1
        return float(MCP_MICROVOLTS / full)

    def scales(self, model: Model) -> Ints:
        """Each channel's factor from counts to the model's samples."""
        factor = self.per_count(model) * (1 << ar.SCALE_FRACTION)
        scales = np.rint(np.array(model.input.scales) * factor)
        if (wrong := (scales < _COARSEST) | (scales >= 1 << ar.SCALE_BITS)).any():
            full = ar.SAMPLE_MAX / model.input.scales[wrong.argmax()]
            raise MyospikeError(
                f"The model's {model.input.channels[wrong.argmax()]} reaches full scale at "
                f"{full:.3g} {self.unit_of(model)}, which is not the size of an EMG signal. "
                "Give the unit of its training data with --unit."
            )
        return scales.astype(np.int64)

    def offsets(self, model: Model) -> Ints | None:
        """Each channel's count at rest, for envelopes. Other baselines follow the counts."""
        return self.counts(model, np.array(model.input.offsets)) if model.input.envelope else None

    def counts(self, model: Model, signal: Floats) -> Ints:
        """A signal in the model's unit, as counts."""
        limit = (1 << ar.COUNT_BITS - 1) - 1
        return np.rint(signal / self.per_count(model)).clip(-limit, limit).astype(np.int64)

    def review(self, model: Model, notify: Notify) -> None:
        """Before a model goes onto real sensors: refuses a guess, and says what is assumed."""
        unit, gain = self.unit_of(model), self._amplified(model)
        if gain != 1 and not self.unit:
            raise MyospikeError(
                f"In {unit}, this model's signal is too small for an {MCP}, and the sensors' gain "
                "is unknown. Train on a recording from them (`myospike live --record`), or set "
                f"them to amplify {gain:,.0f} times and add --unit {unit}."
            )
        if gain != 1:
            text = f"The sensors must amplify this model's signal {gain:,.0f} times."
            notify(Notice("converter", text, gain=gain))
        trained = not model.is_blank and model.readout.names != ("rest",)
        if trained and not (self.unit or model.input.unit):
            text = "The training data has no unit, so uV is assumed. Give any other with --unit."
            notify(Notice("assumed", text, key="unit"))
        if self.name != MCP and (rate_hz := model.input.rate_hz) < 1000:
            text = (
                f"At {rate_hz:g} Hz the {self.name}'s filter passes only up to "
                f"{0.262 * rate_hz:.0f} Hz, which loses much of an EMG signal. Record and train at "
                "1,000 Hz or more."
            )
            notify(Notice("converter", text))


def recorder(channels: int, rate_hz: float, adc: str | None = None) -> Model:
    """A model that always says rest, for a board that is to record the first training data."""
    scale = 0.01 if adc == MCP else 16.0
    # Whether analogue sensors rectify is not known yet, so a level near 0 V must be no fault.
    return Model(
        Input(
            rate_hz, numbered("emg", channels), (0.0,) * channels, (scale,) * channels, adc == MCP
        ),
        Cochlea((), np.zeros((1, channels, 1), np.int64), 0, 0, 0, 25),
        (Layer.empty(channels, 1),),
        Classes(("rest",), "membrane", 1),
        hop=4,
    )


def status(state: State, channels: int) -> Notice:
    """A chip's status by name, with what it means."""
    text = f"{state.status.name}: {state.status.meaning}"
    off = [str(channel + 1) for channel in range(channels) if state.leads >> channel & 1]
    identifier, found = state.leads >> 2 * ads.CHANNELS, FrontEnd.of(state)
    if state.status == Status.LEAD_OFF and off:
        text += f" (channel {', '.join(off)})"
    elif state.status == Status.NO_ADC and found and found.name != MCP and 0 < identifier < 0xFF:
        part = ads.part_name(identifier) or f"part with the ID {identifier:#04x}"
        text += f" (found: {part}; built for: {found.name})"
    return Notice(state.status.name, text)
