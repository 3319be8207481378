"""Golden model of a fully connected layer of LIF neurons with axonal delays."""

from collections.abc import Callable

import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Bools, Floats, Ints
from myospike.model import Layer

Advance = Callable[[Bools, Ints, Bools], tuple[Bools, Ints]]


def update(layer: Layer, membrane: Ints | Floats, active: Bools) -> Bools:
    """One step: updates ``membrane`` in place, and gives the neurons that fire.

    Integer membranes are the chip's. Float ones are the same neurons, neither rounded nor bounded.
    """
    kept = membrane * (ar.DECAY_ONE - layer.decays)
    drive = (layer.weights[active].sum(axis=0) << ar.WEIGHT_SHIFT) + (layer.biases << ar.BIAS_SHIFT)
    if membrane.dtype.kind == "f":
        charged = kept / ar.DECAY_ONE + drive
    else:
        toward_zero = np.sign(kept) * (np.abs(kept) >> ar.DECAY_FRACTION)
        charged = (toward_zero + drive).clip(ar.MEMBRANE_MIN, ar.MEMBRANE_MAX)
    fired: Bools = (charged > layer.threshold) & (layer.threshold < ar.MEMBRANE_MAX)
    membrane[:] = np.where(fired, 0, charged)
    return fired


def advance(layer: Layer) -> Advance:
    """Gives the layer's loop over time: from inputs to delayed spikes, and membranes after reset.

    It updates ``membrane`` and ``history`` (the latest firings, newest first) in place.
    """
    neurons = np.arange(layer.neurons)

    def run(inputs: Bools, membrane: Ints, history: Bools) -> tuple[Bools, Ints]:
        spikes = np.zeros((len(inputs), layer.neurons), np.bool_)
        membranes = np.zeros(spikes.shape, np.int64)
        for step, active in enumerate(inputs):
            history[:] = np.vstack([update(layer, membrane, active), history[:-1]])
            spikes[step], membranes[step] = history[layer.delays, neurons], membrane
        return spikes, membranes

    return run


class DenseLayer:
    """A layer and its state."""

    def __init__(self, layer: Layer, kernel: Callable[[Layer], Advance] = advance) -> None:
        self._advance = kernel(layer)
        self._membrane = np.zeros(layer.neurons, np.int64)
        self._history = np.zeros((layer.delays.max() + 1, layer.neurons), np.bool_)

    def restart(self) -> None:
        """Forgets every membrane and every spike under way."""
        self._membrane[:] = 0
        self._history[:] = False

    def feed(self, inputs: Bools) -> tuple[Bools, Ints]:
        """Runs these steps, giving their spikes and membranes."""
        return self._advance(inputs, self._membrane, self._history)
