"""Golden model of a fully connected layer of LIF neurons with axonal delays."""

from collections.abc import Callable

import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Bools, Ints
from myospike.model import Layer


def advance(
    inputs: Bools,
    weights: Ints,
    biases: Ints,
    decays: Ints,
    delays: Ints,
    threshold: int,
    membrane: Ints,
    history: Bools,
) -> tuple[Bools, Ints]:
    """Gives each step's delayed spikes, and its membranes after any reset.

    ``membrane`` and ``history`` (the latest firings, newest first) are updated in place.
    """
    neurons = np.arange(len(membrane))
    spikes = np.zeros((len(inputs), len(neurons)), np.bool_)
    membranes = np.zeros(spikes.shape, np.int64)
    for step, active in enumerate(inputs):
        kept = np.sign(membrane) * (np.abs(membrane) * (ar.DECAY_ONE - decays) >> ar.DECAY_FRACTION)
        drive = (weights[active].sum(axis=0) << ar.WEIGHT_SHIFT) + (biases << ar.BIAS_SHIFT)
        charged = (kept + drive).clip(ar.MEMBRANE_MIN, ar.MEMBRANE_MAX)
        fired = charged > threshold
        membrane[:] = membranes[step] = np.where(fired, 0, charged)
        history[:] = np.vstack([fired, history[:-1]])
        spikes[step] = history[delays, neurons]
    return spikes, membranes


class DenseLayer:
    """A layer and its state."""

    def __init__(self, layer: Layer, kernel: Callable[..., tuple[Bools, Ints]] = advance) -> None:
        self._kernel = kernel
        arrays = (layer.weights, layer.biases, layer.decays, layer.delays)
        self._constants = (*(np.ascontiguousarray(a, np.int32) for a in arrays), layer.threshold)
        self._membrane = np.zeros(layer.neurons, np.int64)
        self._history = np.zeros((layer.delays.max() + 1, layer.neurons), np.bool_)

    def restart(self) -> None:
        """Forgets every membrane and every spike under way."""
        self._membrane[:] = 0
        self._history[:] = False

    def feed(self, inputs: Bools) -> tuple[Bools, Ints]:
        """Runs these steps, giving their spikes and membranes."""
        return self._kernel(inputs, *self._constants, self._membrane, self._history)
