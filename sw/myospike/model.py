"""A model: every integer of the pipeline, and what the integers mean to the user."""

from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from myospike import arithmetic as ar
from myospike.arrays import Floats, Ints
from myospike.errors import MyospikeError
from myospike.origin import Origin

_BLOCK = 1 << 14  # samples, so that a long recording is never all in 64-bit floats


def _within(name: str, values: Ints | int, low: int, high: int) -> None:
    array = np.asarray(values)
    outside = array[(array < low) | (array > high)]
    if outside.size:
        raise MyospikeError(f"{name} must be from {low:,} to {high:,}, not {outside.flat[0]:,}.")


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise MyospikeError(message)


class _Record(Struct, frozen=True, eq=False, forbid_unknown_fields=True):
    pass


class Spikes(_Record, frozen=True, tag="spikes"):
    """No encoder: the recording holds the input spikes."""


class Delta(_Record, frozen=True, tag="delta"):
    """Delta modulation of the signal and its two derivatives."""

    threshold: int

    def __post_init__(self) -> None:
        _within("The delta threshold", self.threshold, 0, ar.SAMPLE_MAX)


class Cochlea(_Record, frozen=True, tag="cochlea", omit_defaults=True):
    """A filter bank, a rectifier, and a few LIF neurons for each band of each channel."""

    bands: tuple[Ints, ...]  # each is sections x (b0, b1, b2, a1, a2); none means no filter
    gains: Ints  # bands x channels x neurons
    retain: int  # share of the membrane kept each sample, out of ENCODER_THRESHOLD
    reset: int
    refractory: int  # samples
    decimation: int  # samples in one step of the network
    differences: bool = False  # one more band: the first, less that of the channel before

    def __post_init__(self) -> None:
        _within("The number of bands", len(self.bands), 0, ar.MAX_BANDS)
        _require(bool(self.bands) or not self.differences, "Differences need a band to be of.")
        largest = (1 << ar.COEFFICIENT_BITS - 1) - 1
        for band in self.bands:
            _require(band.shape[1:] == (5,), "A filter section must have five coefficients.")
            _within("The number of sections in a band", len(band), 1, ar.MAX_SECTIONS)
            _within("A filter coefficient", band, -largest, largest)
        _require(
            self.gains.ndim == 3 and len(self.gains) == max(1, len(self.bands)) + self.differences,
            "The encoder's gains must be bands by channels by neurons.",
        )
        _within("The number of gains in a band", self.gains.shape[2], 1, ar.MAX_GAINS)
        _within("An encoder gain", self.gains, 0, (1 << ar.GAIN_BITS) - 1)
        _within("The encoder's retention", self.retain, 0, ar.ENCODER_THRESHOLD)
        _within("The encoder's reset value", self.reset, 0, ar.ENCODER_THRESHOLD - 1)
        longest = (1 << ar.REFRACTORY_BITS) - 1
        _within("The refractory time in samples", self.refractory, 0, longest)
        _within("The decimation", self.decimation, 1, ar.MAX_DECIMATION)


class Layer(_Record, frozen=True):
    """Fully connected LIF neurons. With a threshold of MEMBRANE_MAX they are leaky sums."""

    weights: Ints  # inputs x neurons
    biases: Ints
    decays: Ints  # share of the membrane lost each step, out of DECAY_ONE
    delays: Ints  # steps from a neuron's firing to its spike's arrival
    threshold: int

    def __post_init__(self) -> None:
        _require(self.weights.ndim == 2, "A layer's weights must be inputs by neurons.")
        _within("The number of inputs of a layer", self.inputs, 1, ar.MAX_WIDTH)
        _within("The number of neurons in a layer", self.neurons, 1, ar.MAX_WIDTH)
        _require(
            self.biases.shape == self.decays.shape == self.delays.shape == (self.neurons,),
            "A layer needs one bias, one decay and one delay for each neuron.",
        )
        _within("A weight", self.weights, ar.WEIGHT_MIN, ar.WEIGHT_MAX)
        _within("A bias", self.biases, -ar.BIAS_MAX - 1, ar.BIAS_MAX)
        _within("A decay", self.decays, 0, ar.DECAY_ONE)
        _within("A delay", self.delays, 0, ar.MAX_DELAY)
        _within("A threshold", self.threshold, 0, ar.MEMBRANE_MAX)

    @property
    def inputs(self) -> int:
        return int(self.weights.shape[0])

    @property
    def neurons(self) -> int:
        return int(self.weights.shape[1])


class Reservoir(_Record, frozen=True):
    """For each input, a ring of LIF neurons whose connections turn by one neuron every step."""

    masks: Ints  # inputs x neurons: 1 where the input reaches the ring
    retain: int  # share of the membrane kept each step, out of ENCODER_THRESHOLD
    drive: int  # what a spike adds; a neuron fires above ENCODER_THRESHOLD

    def __post_init__(self) -> None:
        _require(self.masks.ndim == 2, "A reservoir's masks must be inputs by neurons.")
        _within("The number of neurons in a ring", self.masks.shape[1], 2, ar.MAX_RING)
        _within("A mask", self.masks, 0, 1)
        _within("The reservoir's retention", self.retain, 0, ar.ENCODER_THRESHOLD)
        _within("The reservoir's drive", self.drive, 0, 2 * ar.ENCODER_THRESHOLD - 1)


class Head(_Record, frozen=True):
    """A linear readout on binned spike counts, which the chip can train by the delta rule."""

    increment: int  # what a spike adds to its bin
    retain: int  # share of a bin carried into the next, out of 2 ** BIN_FRACTION
    offsets: Ints  # a feature is its bin less this
    weights: Ints  # outputs x (features + 1); the last column is the bias
    rate: int
    factory: Ints | None = None  # the weights before any adaptation

    def __post_init__(self) -> None:
        _require(
            self.offsets.ndim == 1 and self.weights.shape[1:] == (len(self.offsets) + 1,),
            "A learning readout needs one weight for each feature, and a bias.",
        )
        _within("The number of features to learn from", len(self.offsets), 1, ar.MAX_WIDTH - 1)
        _within("A bin's increment", self.increment, 0, ar.BIN_MAX)
        _within("A bin's retention", self.retain, 0, (1 << ar.BIN_FRACTION) - 1)
        _within("A feature's offset", self.offsets, 0, ar.BIN_MAX)
        _within("The learning rate", self.rate, 0, (1 << ar.RATE_BITS) - 1)
        for weights in (self.weights, self.weights if self.factory is None else self.factory):
            _require(weights.shape == self.weights.shape, "The factory weights have another shape.")
            _within("A readout weight", weights, ar.HEAD_MIN, ar.HEAD_MAX)


class Classes(_Record, frozen=True, tag="classes"):
    """The output with the highest score wins. The label follows once it has won often enough."""

    names: tuple[str, ...]
    score: Literal["spikes", "membrane"]
    repeats: int

    def __post_init__(self) -> None:
        _within("The number of repeats in a vote", self.repeats, 1, ar.MAX_REPEATS)


class Values(_Record, frozen=True, tag="values"):
    """Each output's membrane, times its scale, plus its offset, is a value in the user's units."""

    names: tuple[str, ...]
    scales: tuple[float, ...]
    offsets: tuple[float, ...]

    def __post_init__(self) -> None:
        _require(
            len(self.names) == len(self.scales) == len(self.offsets),
            "A value readout needs one scale and one offset for each name.",
        )

    def convert(self, scores: Ints) -> Floats:
        """Gives the values, in the user's units, that these membranes stand for."""
        return scores * np.array(self.scales) + np.array(self.offsets)

    def scores(self, values: Floats) -> Ints:
        """Gives the 16-bit targets that teach the chip these values."""
        scores = np.rint((values - np.array(self.offsets)) / self.scales)
        return np.asarray(scores.clip(ar.HEAD_MIN, ar.HEAD_MAX), np.int64)


class Gate(_Record, frozen=True):
    """Takes the vote's place, so that a gesture starts only on confident decisions.

    A class's lead is its score less the best other score.
    """

    start: int  # a gesture starts once its lead has been above this for the readout's repeats
    hold: int  # and drops to rest when its lead is below this
    doubling: float  # the lead that doubles the odds

    def __post_init__(self) -> None:
        for lead in (self.start, self.hold):
            _within("A gate's lead", lead, ar.LEAD_MIN, ar.LEAD_MAX - 1)
        _require(0 < self.doubling < np.inf, "A gate's doubling must be above 0.")

    def confidence(self, lead: Ints | int) -> Floats:
        """Gives the chance, from 0 to 1, that a class with this lead is right and not its rival."""
        return np.asarray(np.exp2(-np.logaddexp2(0, -np.asarray(lead) / self.doubling)))[()]

    def lead(self, confidence: float) -> int:
        """Gives the nearest lead to a confidence that can be a threshold."""
        _require(0 <= confidence <= 1, f"A confidence must be from 0 to 1, not {confidence:g}.")
        with np.errstate(divide="ignore"):
            return _threshold(self.doubling * (np.log2(confidence) - np.log2(1 - confidence)))

    def rescaled(self, doubling: float) -> "Gate":
        """Gives the gate with the same confidences, for scores in another unit."""
        factor = doubling / self.doubling
        return Gate(_threshold(self.start * factor), _threshold(self.hold * factor), doubling)


def _threshold(lead: float) -> int:
    return round(min(max(lead, ar.LEAD_MIN), ar.LEAD_MAX - 1))


class Speed(_Record, frozen=True):
    """Each gesture's range of effort, from a speed of 0 to a speed of 1. Rest has none."""

    lows: Ints  # for each class from 1 up
    spans: Ints  # from the low end to the high

    def __post_init__(self) -> None:
        _require(
            self.lows.ndim == 1 and self.lows.shape == self.spans.shape,
            "A speed needs one low end and one span for each gesture.",
        )
        _within("The low end of a gesture's effort", self.lows, 0, ar.EFFORT_MAX)
        _within("The span of a gesture's effort", self.spans, 1, ar.EFFORT_MAX)


class Input(_Record, frozen=True):
    """The signal that a model expects. The chip gets (value - offset) x scale, as 16 bits."""

    rate_hz: float
    channels: tuple[str, ...]
    offsets: tuple[float, ...]
    scales: tuple[float, ...]

    def __post_init__(self) -> None:
        _require(
            0 < self.rate_hz <= ar.MAX_RATE_HZ,
            f"The sample rate must be above 0 and at most {ar.MAX_RATE_HZ:,} Hz, "
            f"not {self.rate_hz:g} Hz.",
        )
        _require(
            len(self.channels) == len(self.offsets) == len(self.scales),
            "The input needs one offset and one scale for each channel.",
        )

    @classmethod
    def unscaled(cls, rate_hz: float, channels: tuple[str, ...]) -> "Input":
        """An input whose values go to the chip as they are."""
        return cls(rate_hz, channels, (0.0,) * len(channels), (1.0,) * len(channels))

    def convert(self, signal: Floats) -> Ints:
        """Gives the samples that the chip gets for a signal in the user's units."""
        samples = np.empty(signal.shape, np.int16)
        for start in range(0, len(signal), _BLOCK):
            scaled = (signal[start : start + _BLOCK] - np.array(self.offsets)) * self.scales
            samples[start : start + _BLOCK] = np.rint(scaled).clip(ar.SAMPLE_MIN, ar.SAMPLE_MAX)
        return samples


class Model(_Record, frozen=True):
    """Samples -> encoder -> layers or reservoir -> readout, with a decision every ``hop`` steps.

    With a ``window``, each decision restarts the network and runs it on that many past steps.
    With none (0), the network keeps its state. The scores come from the ``head`` if there is one,
    and otherwise from the last layer. With a ``gate``, a ``speed`` or ``leads``, each decision
    comes with its details: its label's lead, and the speed if there is one.
    """

    input: Input
    encoder: Spikes | Delta | Cochlea
    layers: tuple[Layer, ...]
    readout: Classes | Values
    hop: int
    window: int = 0
    reservoir: Reservoir | None = None
    head: Head | None = None
    origin: Origin = Origin()
    gate: Gate | None = None
    speed: Speed | None = None
    leads: bool = False

    def __post_init__(self) -> None:
        _within("The number of layers", len(self.layers), int(not self.head), ar.MAX_LAYERS)
        channels = len(self.input.channels)
        if not isinstance(self.encoder, Spikes):
            _within("The number of channels", channels, 1, ar.MAX_CHANNELS)
        if isinstance(self.encoder, Cochlea):
            _require(self.encoder.gains.shape[1] == channels, "Each channel needs its gains.")
        width = encoder_outputs(self.encoder, channels)
        for index, layer in enumerate(self.layers):
            _require(
                layer.inputs == width,
                f"Layer {index} takes {layer.inputs} inputs, but the stage before gives {width}.",
            )
            width = layer.neurons
        if self.reservoir:
            _require(
                not self.layers and len(self.reservoir.masks) == width,
                "A reservoir needs one ring for each of the encoder's outputs, and no layers.",
            )
            width = self.reservoir.masks.size
        if self.head:
            _require(
                len(self.head.offsets) == width and not self.window and not self.counts_spikes,
                "A learning readout needs a feature for each neuron before it, and no window.",
            )
            width = len(self.head.weights)
        _within("The number of outputs", width, 1, ar.MAX_OUTPUTS)
        _require(
            len(self.readout.names) == width,
            f"The readout has {len(self.readout.names)} names for {width} outputs.",
        )
        _within("The number of steps between decisions", self.hop, 1, ar.MAX_PERIOD)
        if self.window:
            _within("The number of steps in a window", self.window, self.hop, ar.MAX_PERIOD)
        if self.details:
            self._check_details()

    def _check_details(self) -> None:
        _require(
            isinstance(self.readout, Classes) and self.outputs > 1 and not self.counts_spikes,
            "A confidence, a gate or a speed needs two classes or more, scored by leaky sums or "
            "a head, not by counts of spikes.",
        )
        if self.speed:
            _require(not self.window, "A speed needs a streaming model, with no window.")
            _require(len(self.speed.lows) == self.outputs - 1, "Each gesture needs its speed.")
            most = ar.EFFORT_MAX >> ar.EFFORT_LEAK_SHIFT
            _require(
                self.inputs * self.hop <= most,
                f"A speed counts at most {most:,} spikes a decision, and this encoder can give "
                f"{self.inputs * self.hop:,}. Use a shorter hop or longer steps.",
            )

    @property
    def details(self) -> int:
        """Numbers that follow each decision: none, its lead, or its lead and its speed."""
        return 2 if self.speed else int(self.leads or self.gate is not None)

    @property
    def decimation(self) -> int:
        """Samples in one step."""
        return self.encoder.decimation if isinstance(self.encoder, Cochlea) else 1

    @property
    def inputs(self) -> int:
        """Spike trains that leave the encoder."""
        return encoder_outputs(self.encoder, len(self.input.channels))

    @property
    def outputs(self) -> int:
        return len(self.readout.names)

    @property
    def period(self) -> int:
        """Steps that the network runs for each decision."""
        return self.window or self.hop

    @property
    def counts_spikes(self) -> bool:
        """Whether an output's score is its spike count, not its membrane."""
        return isinstance(self.readout, Classes) and self.readout.score == "spikes"

    def for_length(self, samples: int) -> "Model":
        """A recording of spikes that is shorter than a period is decided once, at its end."""
        short = isinstance(self.encoder, Spikes) and not self.window and 0 < samples < self.hop
        return replace(self, hop=samples) if short else self

    def decision_samples(self, samples: int) -> Ints:
        """The index of the last sample of each decision, in a recording of this length."""
        return np.arange(self.period * self.decimation - 1, samples, self.hop * self.decimation)


class FloatModel(_Record, frozen=True):
    """The TCN of Zanghieri et al. 2024. It is a float model for comparison, and has no chip."""

    input: Input
    readout: Values
    hop: int
    shapes: tuple[tuple[int, ...], ...]  # of each layer's weights, then of its biases
    parameters: tuple[float, ...]
    origin: Origin = Origin()

    def __post_init__(self) -> None:
        _require(
            sum(int(np.prod(shape)) for shape in self.shapes) == len(self.parameters),
            "The number of parameters does not match their shapes.",
        )
        _within("The number of samples between decisions", self.hop, 1, ar.MAX_RATE_HZ)


def encoder_outputs(encoder: Spikes | Delta | Cochlea, channels: int) -> int:
    """The number of spike trains that an encoder makes of this many channels."""
    if isinstance(encoder, Cochlea):
        return int(encoder.gains.size)
    return channels * 2 * ar.TRACES if isinstance(encoder, Delta) else channels
