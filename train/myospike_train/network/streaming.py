"""A network that keeps its state, trained through the chip's own integers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Bools, Floats, Ints
from myospike.model import Layer
from myospike.network import compiled
from myospike_train.network import kernels

# Float parameters are in units of this many membrane counts: the threshold, and the largest weight.
UNIT = 1 << ar.WEIGHT_SHIFT + ar.WEIGHT_BITS - 1
Loss = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True)
class FloatLayer:
    """The parameters behind a layer's integers."""

    weights: Floats
    biases: Floats
    log_decays: Floats
    threshold: int

    @classmethod
    def random(
        cls, inputs: int, taus: Floats, threshold: int, rng: np.random.Generator
    ) -> "FloatLayer":
        """Starts a layer with these time constants, in steps."""
        spread = 1 if threshold < ar.MEMBRANE_MAX else 0.1
        weights = rng.normal(0, spread / np.sqrt(inputs), (inputs, len(taus)))
        arrays = weights, np.zeros(len(taus)), np.log(-np.expm1(-1 / taus))
        return cls(*(array.astype(np.float32) for array in arrays), threshold)  # type: ignore[call-arg, arg-type]

    @classmethod
    def from_integers(cls, layer: Layer) -> "FloatLayer":
        """Starts from a trained layer."""
        return cls(
            ((layer.weights << ar.WEIGHT_SHIFT) / UNIT).astype(np.float32),
            ((layer.biases << ar.BIAS_SHIFT) / UNIT).astype(np.float32),
            np.log(np.maximum(layer.decays, 1) / ar.DECAY_ONE).astype(np.float32),
            layer.threshold,
        )

    def constrain(self) -> None:
        """Keeps every parameter within what its integer can hold."""
        weight, bias = (1 << ar.WEIGHT_SHIFT) / UNIT, (ar.BIAS_MAX << ar.BIAS_SHIFT) / UNIT
        self.weights.clip(ar.WEIGHT_MIN * weight, ar.WEIGHT_MAX * weight, out=self.weights)
        self.biases.clip(-bias, bias, out=self.biases)
        self.log_decays.clip(-np.log(ar.DECAY_ONE), 0, out=self.log_decays)

    def rounded(self) -> tuple[Floats, Floats, Floats]:
        """The chip's weights, biases and decays, still as floats."""
        return (
            np.rint(self.weights * (UNIT >> ar.WEIGHT_SHIFT)),
            np.rint(self.biases * (UNIT >> ar.BIAS_SHIFT)),
            np.rint(np.exp(self.log_decays) * ar.DECAY_ONE),
        )

    def integers(self) -> Layer:
        """The layer as the chip runs it."""
        self.constrain()
        weights, biases, decays = (array.astype(np.int64) for array in self.rounded())
        return Layer(weights, biases, decays, np.zeros_like(decays), self.threshold)


class Pass:
    """The network's integers at one moment, for any number of shards to run through."""

    def __init__(self, layers: Sequence[FloatLayer]) -> None:
        self._layers = []
        self._weights = []
        for layer in layers:
            weights, biases, decays = layer.rounded()
            self._layers.append(compiled.Neurons.of(weights, biases, decays, layer.threshold))
            self._weights.append(weights / (UNIT >> ar.WEIGHT_SHIFT))

    def forward(self, spikes: Bools) -> tuple[list[Ints], list[Floats]]:
        """Gives the events into each layer, and each layer's membranes."""
        events, membranes = [], []
        for layer in self._layers:
            events.append(compiled.events(spikes))
            values, spikes = compiled.fire(events[-1], layer, 1.0, None)
            membranes.append(values)
        return events, membranes

    def gradients(self, inputs: Bools, loss: Loss, cost: float) -> tuple[float, list[Floats]]:
        """Gives the loss, and the gradients of weights, biases and log decays, layer by layer."""
        events, membranes = self.forward(inputs)
        value, gradient = loss(membranes[-1] / UNIT)
        found: list[Floats] = []
        for index in reversed(range(len(self._layers))):
            retain, threshold = self._layers[index].retain, self._layers[index].threshold
            price = cost if threshold < ar.MEMBRANE_MAX else 0.0
            of_biases, of_retain = kernels.stream_backward(
                gradient, membranes[index], retain, threshold, UNIT, price
            )
            of_weights = kernels.weight_gradient(events[index], gradient)
            found[:0] = of_weights, of_biases, of_retain * (retain - 1)
            if index:
                gradient = kernels.input_gradient(gradient, self._weights[index])
        return value, found
