"""A network that keeps its state, trained through the chip's own integers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Bools, Floats, Ints
from myospike.golden.network import compiled
from myospike.model import Layer
from myospike.model import arithmetic as ar
from myospike_train.network import kernels

UNIT = ar.trained_one(ar.WEIGHT_BITS)
Loss = Callable[[Floats], tuple[float, Floats]]


@cache
def _turns(shape: tuple[int, ...]) -> Floats:
    return np.random.default_rng(0).random(shape, np.float32)


@dataclass(frozen=True)
class FloatLayer:
    """The parameters behind a layer's integers. Its other settings are not learned."""

    weights: Floats  # a recurrent layer's own spikes are its last inputs
    biases: Floats
    log_decays: Floats
    settings: Layer
    bits: int = ar.WEIGHT_BITS

    @property
    def unit(self) -> int:
        """The membrane counts in a parameter's 1."""
        return ar.trained_one(self.bits)

    @classmethod
    def random(
        cls, shape: Layer, taus: Floats, rng: np.random.Generator, bits: int = ar.WEIGHT_BITS
    ) -> "FloatLayer":
        """Starts a layer with these time constants, in steps."""
        spread = 1 if shape.fires else 0.1
        if shape.current_decays is not None:  # a current adds a spike's weight many times over
            spread *= shape.current_decays.mean() / ar.DECAY_ONE
        weights = np.zeros((sum(shape.sources), shape.neurons), np.float32)
        # Weights that all round to 0 pass no gradient, so the spike cost would silence every layer.
        spread = max(spread / np.sqrt(shape.inputs), 2.0**-bits)
        weights[: shape.inputs] = rng.normal(0, spread, shape.weights.shape)
        log_decays = np.log(-np.expm1(-1 / taus)).astype(np.float32)
        return cls(weights, np.zeros_like(log_decays), log_decays, shape, bits)

    @classmethod
    def from_integers(cls, layer: Layer, bits: int = ar.WEIGHT_BITS) -> "FloatLayer":
        """Starts from a trained layer."""
        unit = ar.trained_one(bits)
        return cls(
            ((layer.all_weights << ar.WEIGHT_SHIFT) / unit).astype(np.float32),
            ((layer.biases << ar.BIAS_SHIFT) / unit).astype(np.float32),
            np.log(np.maximum(layer.decays, 1) / ar.DECAY_ONE).astype(np.float32),
            layer,
            bits,
        )

    def constrain(self) -> None:
        """Keeps every parameter within what its integer can hold."""
        bias = (ar.BIAS_MAX << ar.BIAS_SHIFT) / self.unit
        self.weights.clip(-1, 1 - (1 << ar.WEIGHT_SHIFT) / self.unit, out=self.weights)
        self.biases.clip(-bias, bias, out=self.biases)
        self.log_decays.clip(-np.log(ar.DECAY_ONE), 0, out=self.log_decays)

    def fine(self) -> "FloatLayer":
        """The same arrays, with the largest size of weight."""
        own, times = self.settings, UNIT // self.unit
        levels = {key: getattr(own, key) for key in ("threshold", "drops", "threshold_offsets")}
        scaled = {key: x * times for key, x in levels.items() if x is not None and own.fires}
        return FloatLayer(self.weights, self.biases, self.log_decays, replace(own, **scaled))

    def pin(self, share: float) -> None:
        """Rounds this share of the weights and biases, in a fixed, random order.

        A step of training is too small to undo that, so the others must make up for it.
        """
        for values, shift in (self.weights, ar.WEIGHT_SHIFT), (self.biases, ar.BIAS_SHIFT):
            chosen, steps = _turns(values.shape) < share, self.unit >> shift
            np.copyto(values, np.rint(values * steps) / steps, where=chosen)

    def rounded(self) -> tuple[Floats, Floats, Floats]:
        """The chip's weights, biases and decays, still as floats."""
        return (
            np.rint(self.weights * (self.unit >> ar.WEIGHT_SHIFT)),
            np.rint(self.biases * (self.unit >> ar.BIAS_SHIFT)),
            np.rint(np.exp(self.log_decays) * ar.DECAY_ONE),
        )

    def integers(self) -> Layer:
        """The layer as the chip runs it."""
        self.constrain()
        weights, biases, decays = (array.astype(np.int64) for array in self.rounded())
        weights, own = np.vsplit(weights, [self.settings.inputs])
        return replace(
            self.settings,
            weights=weights,
            biases=biases,
            decays=decays,
            delays=np.zeros_like(decays),
            recurrent=own if len(own) else None,
        )


class Pass:
    """The network's integers at one moment, for any number of shards to run through."""

    def __init__(self, layers: Sequence[FloatLayer]) -> None:
        self._layers, self._extras, self._weights = [], [], []
        self._unit = layers[0].unit
        for layer in layers:
            (weights, biases, decays), settings = layer.rounded(), layer.settings
            forward = weights[: settings.inputs]
            self._layers.append(compiled.Neurons.of(forward, biases, decays, settings.threshold))
            self._extras.append(None if settings.plain else compiled.Extras.of(layer.integers()))
            self._weights.append(forward / (layer.unit >> ar.WEIGHT_SHIFT))

    def forward(self, spikes: Bools) -> tuple[list[Ints], list[Floats]]:
        """Gives the events into each layer, and each layer's membranes."""
        events, membranes = [], []
        for layer, extras in zip(self._layers, self._extras, strict=True):
            events.append(compiled.events(spikes))
            if extras is None:
                values, spikes = compiled.fire(events[-1], layer, None)
            else:
                states = np.zeros((len(spikes), 3, len(layer.biases)), np.int64)
                values, spikes = compiled.fire_fully(events[-1], layer, extras, states)
            membranes.append(values)
        return events, membranes

    def gradients(self, inputs: Bools, loss: Loss, cost: float) -> tuple[float, list[Floats]]:
        """Gives the loss, and the gradients of weights, biases and log decays, layer by layer."""
        events, membranes = self.forward(inputs)
        value, gradient = loss(membranes[-1] / self._unit)
        found: list[Floats] = []
        for index, extras in reversed(list(enumerate(self._extras))):
            retain, threshold = self._layers[index].retain, self._layers[index].threshold
            price = cost if threshold < ar.MEMBRANE_MAX else 0.0
            arguments = gradient, membranes[index], retain, threshold, self._unit, price
            if extras is None:
                of_biases, of_retain = kernels.stream_backward(*arguments)
            else:
                of_biases, of_retain, of_own = kernels.full_backward(*arguments, extras)
            of_weights = kernels.weight_gradient(events[index], gradient)
            if extras is not None:
                of_weights = np.vstack([of_weights, of_own])
            found[:0] = of_weights, of_biases, of_retain * (retain - 1)
            if index:
                gradient = kernels.input_gradient(gradient, self._weights[index])
        return value, found
