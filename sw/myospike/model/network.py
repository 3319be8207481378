"""The networks' integers."""

from typing import Literal

import numpy as np

from myospike.base.arrays import Ints
from myospike.model import arithmetic as ar
from myospike.model.checks import Record, require, within

Reset = Literal["zero", "subtract", "hold"]


class Layer(Record, frozen=True, omit_defaults=True):
    """Fully connected LIF neurons. With a threshold of MEMBRANE_MAX they are leaky sums.

    A spike sets the membrane to 0, and with "hold" it stays there through the next step too. With
    "subtract" the membrane is kept, and loses its drop in the next step; a drop of 0 is no reset.
    """

    weights: Ints  # inputs x neurons
    biases: Ints
    decays: Ints  # share of the membrane lost each step, out of DECAY_ONE
    delays: Ints  # steps from a neuron's firing to its spike's arrival
    threshold: int
    current_decays: Ints | None = None  # the same for a synaptic current, if there is one
    recurrent: Ints | None = None  # weights of the layer's own spikes, a step old and not delayed
    reset: Reset = "zero"
    drops: Ints | None = None  # in a bias's unit
    threshold_offsets: Ints | None = None  # of each neuron above the layer's, in the same unit

    def __post_init__(self) -> None:
        require(self.weights.ndim == 2, "A layer's weights must be inputs by neurons.")
        within("The number of inputs of a layer", self.inputs, 1, ar.MAX_WIDTH)
        within("The number of neurons in a layer", self.neurons, 1, ar.MAX_WIDTH)
        require(
            self.biases.shape == self.decays.shape == self.delays.shape == (self.neurons,),
            "A layer needs one bias, one decay and one delay for each neuron.",
        )
        within("A weight", self.weights, ar.WEIGHT_MIN, ar.WEIGHT_MAX)
        within("A bias", self.biases, -ar.BIAS_MAX - 1, ar.BIAS_MAX)
        within("A decay", self.decays, 0, ar.DECAY_ONE)
        within("A delay", self.delays, 0, ar.MAX_DELAY)
        within("A threshold", self.threshold, 0, ar.MEMBRANE_MAX)
        require(
            (self.drops is not None) == (self.reset == "subtract"),
            "A layer has drops if, and only if, it resets by subtraction.",
        )
        for name, values, most in (
            ("current decay", self.current_decays, ar.DECAY_ONE),
            ("drop", self.drops, ar.OFFSET_MAX),
            ("threshold offset", self.threshold_offsets, ar.OFFSET_MAX),
        ):
            if values is not None:
                require(values.shape == (self.neurons,), f"Each neuron needs one {name}.")
                within(f"A {name}", values, 0, most)
        if self.threshold_offsets is not None:
            within("A neuron's threshold", self.thresholds, 0, ar.MEMBRANE_MAX - 1)
        if self.recurrent is not None:
            require(
                self.recurrent.shape == (self.neurons, self.neurons),
                "A layer's recurrent weights must be neurons by neurons.",
            )
            within("A recurrent weight", self.recurrent, ar.WEIGHT_MIN, ar.WEIGHT_MAX)

    @classmethod
    def empty(cls, inputs: int, neurons: int, threshold: int = 0, delay: int = 0) -> "Layer":
        """A layer of this size, with no weights yet."""
        zeros = np.zeros(neurons, np.int64)
        return cls(np.zeros((inputs, neurons), np.int64), zeros, zeros, zeros + delay, threshold)

    @property
    def fires(self) -> bool:
        return self.threshold < ar.MEMBRANE_MAX

    @property
    def thresholds(self) -> Ints | int:
        """Each neuron's, or the one that all have."""
        return self.threshold + (
            0 if self.threshold_offsets is None else self.threshold_offsets << ar.BIAS_SHIFT
        )

    @property
    def plain(self) -> bool:
        """Whether a membrane is all the state that a neuron has, and all share a threshold."""
        extras = self.current_decays, self.recurrent, self.threshold_offsets
        return self.reset == "zero" and all(extra is None for extra in extras)

    @property
    def sources(self) -> tuple[int, ...]:
        """The widths of the lists of spikes that reach it: its inputs, and perhaps its own."""
        return (self.inputs,) if self.recurrent is None else (self.inputs, self.neurons)

    @property
    def all_weights(self) -> Ints:
        """The weights of those, one below the other."""
        return self.weights if self.recurrent is None else np.vstack([self.weights, self.recurrent])

    @property
    def inputs(self) -> int:
        return int(self.weights.shape[0])

    @property
    def neurons(self) -> int:
        return int(self.weights.shape[1])


class Reservoir(Record, frozen=True):
    """For each input, a ring of LIF neurons whose connections turn by one neuron every step."""

    masks: Ints  # inputs x neurons: 1 where the input reaches the ring
    retain: int  # share of the membrane kept each step, out of ENCODER_THRESHOLD
    drive: int  # what a spike adds; a neuron fires above ENCODER_THRESHOLD

    def __post_init__(self) -> None:
        require(self.masks.ndim == 2, "A reservoir's masks must be inputs by neurons.")
        within("The number of neurons in a ring", self.masks.shape[1], 2, ar.MAX_RING)
        within("A mask", self.masks, 0, 1)
        within("The reservoir's retention", self.retain, 0, ar.ENCODER_THRESHOLD)
        within("The reservoir's drive", self.drive, 0, 2 * ar.ENCODER_THRESHOLD - 1)
