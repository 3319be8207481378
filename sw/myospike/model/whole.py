"""The pipeline's parts, put together."""

from functools import lru_cache

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Floats, Ints
from myospike.model import arithmetic as ar
from myospike.model.checks import Record, require, within
from myospike.model.encoder import Encoder, Logarithmic, Rectifying, Spikes, Tcn, encoder_outputs
from myospike.model.network import Layer, Reservoir
from myospike.model.origin import Origin
from myospike.model.readout import Classes, Head, Rejection, Speed, Values
from myospike.model.wearing import Calibration, Monitor, Wake

_BLOCK = 1 << 14  # samples, so that a long recording is never all in 64-bit floats
_array = lru_cache(np.array)  # a stream converts a few samples at a time


class Input(Record, frozen=True, omit_defaults=True):
    """The signal that a model expects. The chip gets (value - offset) x scale, as 16 bits."""

    rate_hz: float
    channels: tuple[str, ...]
    offsets: tuple[float, ...]
    scales: tuple[float, ...]
    envelope: bool = False  # whether the sensors rectify, so that a steady level is signal
    unit: str = ""  # of the training data, if its files stated one: uV, mV and so on
    emg: bool = True  # another signal, such as a tilt, is a level with no electrodes to check

    def __post_init__(self) -> None:
        require(
            0 < self.rate_hz <= ar.MAX_RATE_HZ,
            f"The sample rate must be above 0 and at most {ar.MAX_RATE_HZ:,} Hz, "
            f"not {self.rate_hz:g} Hz.",
        )
        require(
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
            scaled = (signal[start : start + _BLOCK] - _array(self.offsets)) * _array(self.scales)
            scaled = np.minimum(np.maximum(np.rint(scaled), ar.SAMPLE_MIN), ar.SAMPLE_MAX)
            samples[start : start + _BLOCK] = scaled
        return samples


class Model(Record, frozen=True, omit_defaults=True):
    """Samples -> encoder -> layers or reservoir -> readout, with a decision every ``hop`` steps.

    With a ``window``, each decision restarts the network and runs it on that many past steps.
    With none (0), the network keeps its state. The scores come from the ``head`` if there is one,
    and otherwise from the last layer. With ``rejection``, a ``speed`` or ``margins``, each
    decision comes with its details: its label's margin, and the speed if there is one.
    """

    input: Input
    encoder: Encoder
    layers: tuple[Layer, ...]
    readout: Classes | Values
    hop: int
    window: int = 0
    reservoir: Reservoir | None = None
    head: Head | None = None
    origin: Origin = Origin()
    rejection: Rejection | None = None
    speed: Speed | None = None
    margins: bool = False
    aligned: "Model | None" = None  # trained with small turns only, for `adapt --realign` to turn
    calibration: Calibration | None = None
    monitor: Monitor | None = None
    wake: Wake | None = None
    weight_bits: int = ar.WEIGHT_BITS  # of every layer; a head has its own

    def __post_init__(self) -> None:
        if self.host_only:
            require(isinstance(self.readout, Values), "A TCN gives values.")
            within("The number of samples between decisions", self.hop, 1, ar.MAX_RATE_HZ)
            return
        within("The number of layers", len(self.layers), int(not self.head), ar.MAX_LAYERS)
        channels = len(self.input.channels)
        if not isinstance(self.encoder, Spikes):
            within("The number of channels", channels, 1, ar.MAX_CHANNELS)
        if isinstance(self.encoder, Rectifying):
            require(self.encoder.trains.shape[1] == channels, "The encoder is for other channels.")
        bits = self.weight_bits
        require(bits in ar.WEIGHT_SIZES, f"A weight has 4 or 8 bits, not {bits}.")
        width = encoder_outputs(self.encoder, channels)
        for index, layer in enumerate(self.layers):
            require(
                layer.inputs == width,
                f"Layer {index} takes {layer.inputs} inputs, but the stage before gives {width}.",
            )
            within(f"A weight of {bits} bits", layer.all_weights, *ar.weight_range(bits))
            width = layer.neurons
        if self.reservoir:
            require(
                not self.layers and len(self.reservoir.masks) == width,
                "A reservoir needs one ring for each of the encoder's outputs, and no layers.",
            )
            width = self.reservoir.masks.size
        if self.head:
            require(
                len(self.head.offsets) == width and not self.window and not self.counts_spikes,
                "A learning readout needs a feature for each neuron before it, and no window.",
            )
            width = len(self.head.weights)
        if self.head or isinstance(self.readout, Classes):
            within("The number of outputs of a vote or a head", width, 1, ar.MAX_OUTPUTS)
        require(
            len(self.readout.names) == width,
            f"The readout has {len(self.readout.names)} names for {width} outputs.",
        )
        within("The number of steps between decisions", self.hop, 1, ar.MAX_PERIOD)
        if self.window:
            within("The number of steps in a window", self.window, self.hop, ar.MAX_PERIOD)
        if self.head and self.head.smoothing:
            require(isinstance(self.readout, Classes), "Only a readout of classes has smoothing.")
        if self.head and self.steady:
            require(
                bool(self.monitor and self.details)
                and not self.head.smoothing
                and self.head.magnified is None,
                "A limit on distance is for a head of class means, with a monitor and details.",
            )
        if self.details:
            self._check_details()
        if self.guarded or self.calibration:
            self._check_wearing()

    def _check_wearing(self) -> None:
        require(
            isinstance(self.readout, Classes) and not self.window,
            "Sleep, calibration and the electrode monitor need a streaming model of gestures.",
        )
        if self.wake:
            require(max(self.wake.sequence) < self.outputs, "A waking gesture is not the model's.")
        if self.monitor:
            require(
                isinstance(self.encoder, Logarithmic)
                and self.monitor.rests.shape == self.encoder.floors.shape,
                "The electrode monitor needs a log encoder, and a level for each of its sources.",
            )
        if self.calibration:
            require(
                bool(self.head and self.speed and self.monitor),
                "A calibrated model has class means, a speed and a monitor.",
            )
            assert self.head
            within("A calibrated model's hop", self.hop, 1, ar.MAX_CALIBRATED_HOP)
            within("A class's weight", self.head.weights[:, :-1], 0, ar.MEAN_MAX << ar.MEAN_SHIFT)

    @property
    def host_only(self) -> bool:
        """Whether it is the float TCN, which has neither integers nor spikes."""
        return isinstance(self.encoder, Tcn)

    def require_chip(self) -> None:
        """Refuses a model that only decides whole recordings on the host."""
        require(
            not self.host_only,
            "This is a float model for the host; the chip cannot run it. It decides whole "
            "recordings, on the golden backend. For anything else, train a spiking recipe.",
        )

    @property
    def is_blank(self) -> bool:
        """Whether it is still to be calibrated."""
        return bool(self.calibration and self.head and not self.head.weights.any())

    @property
    def steady(self) -> bool:
        """Whether it has a limit on distance, and so can tell an unfamiliar signal."""
        return bool(self.head and self.head.limit)

    @property
    def ignores_background(self) -> bool:
        """Whether its rejection is from training, and not the hysteresis of any calibration."""
        return bool(self.rejection) and not self.steady

    @property
    def gate(self) -> dict[str, float] | None:
        """Its rejection thresholds as confidences, and the wins in a row that a start needs."""
        if not (self.rejection and isinstance(self.readout, Classes)):
            return None
        return {**self.rejection.confidences(), "repeats": self.readout.repeats}

    def require_calibrated(self) -> None:
        """Refuses a model that would only ever say rest."""
        require(
            not self.is_blank,
            "This model knows no gestures yet. Give it yours with `myospike calibrate`, or build "
            "it with --button.",
        )

    @property
    def guarded(self) -> bool:
        """Whether sleep or a bad electrode can hold the label at rest."""
        return bool(self.monitor or self.wake)

    def _check_details(self) -> None:
        require(
            isinstance(self.readout, Classes) and self.outputs > 1 and not self.counts_spikes,
            "A confidence, rejection or a speed needs two classes or more, scored by leaky sums or "
            "a learning readout, not by counts of spikes.",
        )
        if self.speed:
            require(not self.window, "A speed needs a streaming model, with no window.")
            require(len(self.speed.lows) == self.outputs - 1, "Each gesture needs its speed.")
            most = ar.EFFORT_MAX >> ar.EFFORT_LEAK_SHIFT
            require(
                self.inputs * self.hop <= most,
                f"A speed counts at most {most:,} spikes a decision, and this encoder can give "
                f"{self.inputs * self.hop:,}. Use a shorter hop or longer steps.",
            )

    @property
    def details(self) -> int:
        """Numbers that follow each decision: none, its margin, or its margin and its speed."""
        return 2 if self.speed else int(self.margins or self.rejection is not None)

    @property
    def decimation(self) -> int:
        """Samples in one step."""
        return self.encoder.decimation if isinstance(self.encoder, Rectifying) else 1

    @property
    def hop_s(self) -> float:
        """The time between two decisions."""
        return self.hop * self.decimation / self.input.rate_hz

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
        return self.readout.score == "spikes"

    def for_length(self, samples: int) -> "Model":
        """A recording of spikes that is shorter than a period is decided once, at its end."""
        short = isinstance(self.encoder, Spikes) and not self.window and 0 < samples < self.hop
        return replace(self, hop=samples) if short else self

    def decision_samples(self, samples: int) -> Ints:
        """The index of the last sample of each decision, in a recording of this length."""
        return np.arange(self.period * self.decimation - 1, samples, self.hop * self.decimation)
