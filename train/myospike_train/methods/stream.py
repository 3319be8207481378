"""Training a streaming network on random crops."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Floats, Ints
from myospike.evaluation import judge
from myospike.model import Classes, Model, Rectifying, Spikes
from myospike.model import arithmetic as ar
from myospike.model.recipe import Recipe, StreamTraining
from myospike.recordings.recording import Part, Recording
from myospike_train.data.augment import Cropper, Crops
from myospike_train.methods import losses
from myospike_train.methods.optimiser import Adam
from myospike_train.methods.shards import Map, shards
from myospike_train.network.streaming import FloatLayer, Pass

SHARD = 8
_PINNING = (0.3, 0.85)  # shares of the training, between which four-bit weights are rounded
_KNEE = 2.0  # standard deviations
_RATES = (1, 0.3, 3)  # of weights, biases and log decays, as multiples of the learning rate


def untrained(shape: Model, recipe: Recipe, rng: np.random.Generator) -> Model:
    """Fills a model's layers with a random start."""
    step_ms = 1000 * shape.decimation / shape.input.rate_hz
    layers, bits = [], shape.weight_bits
    for layer in shape.layers:
        last = layer is shape.layers[-1]
        low, high = (max(recipe.readout.tau_ms, 1),) * 2 if last else recipe.network.tau_ms
        taus = np.geomspace(low, high, layer.neurons) / step_ms
        settings = replace(layer, threshold=ar.MEMBRANE_MAX if last else ar.trained_one(bits))
        layers.append(FloatLayer.random(settings, taus, rng, bits).integers())
    return replace(shape, layers=tuple(layers))


class StreamTrainer:
    """Improves a model epoch by epoch, on one cycle of the learning rate."""

    def __init__(
        self,
        start: Model,
        recordings: Sequence[Recording],
        settings: StreamTraining,
        *,
        fixed_readout_decay: bool,
        ring: int = 0,
        background: Sequence[Recording] = (),
    ) -> None:
        assert isinstance(start.encoder, Rectifying | Spikes)
        self._start, self._settings, self._recordings = start, settings, recordings
        self._cropper = Cropper(
            recordings, start.input, start.encoder, settings, ring=ring, background=background
        )
        self._layers = [
            FloatLayer.from_integers(layer, start.weight_bits) for layer in start.layers
        ]
        self._fine = [layer.fine() for layer in self._layers]
        log_decays = self._layers[-1].log_decays
        self._log_share = np.float32(max(np.log(settings.tau_share), log_decays.max()))
        log_decays -= self._log_share
        self._parameters = [
            array for x in self._layers for array in (x.weights, x.biases, x.log_decays)
        ]
        count = len(self._layers)
        rates = [*_RATES * count]
        rates[-1] *= not fixed_readout_decay
        self._adam = Adam(self._parameters, rates, [settings.weight_decay, 0, 0] * count)

    def state(self) -> list[Ints | Floats]:
        """Every array that training changes."""
        return [*self._parameters, *self._adam.moments, self._adam.steps]

    def model(self) -> Model:
        """The integers as they stand, with the readout's whole time constant."""
        *hidden, last = self._layers
        last = dataclasses.replace(last, log_decays=last.log_decays + self._log_share)
        return replace(self._start, layers=tuple(layer.integers() for layer in (*hidden, last)))

    def epoch(self, rng: np.random.Generator, parallel: Map, history: Sequence[float]) -> float:
        """Trains on one epoch's batches, and gives their mean loss."""
        self._cropper.shuffle(rng)
        total = 0.0
        parts = shards(self._settings.batch, SHARD)
        scale = np.float32(1 / (self._settings.batch * self._cropper.steps))
        for _ in range(self._settings.batches):
            crops, network = self._cropper.draw(rng), self._network()
            count = len(parts)
            results = list(parallel(self._shard, [network] * count, [crops] * count, parts))
            values, gradients = zip(*results, strict=True)
            total += sum(values) * float(scale)
            summed = [sum(found[1:], found[0]) * scale for found in zip(*gradients, strict=True)]
            self._adam.step(summed, self._rate())
            for layer in self._layers:
                layer.constrain()
        return total / self._settings.batches

    def validate(self, model: Model, parallel: Map) -> float | None:
        """The integer model's accuracy, or R², on the validation part."""
        return judge.headline(judge.score(model, self._recordings, Part.VALIDATION))

    def _done(self) -> float:
        return (int(self._adam.steps) + 1) / (self._settings.epochs * self._settings.batches)

    def _network(self) -> Pass:
        """Small weights are pinned a few at a time. Rounded in each pass, they never settle."""
        if self._start.weight_bits == ar.WEIGHT_BITS:
            return Pass(self._layers)
        share = 1 - np.interp(self._done(), _PINNING, (1, 0)) ** 2
        for layer in self._layers:
            layer.pin(float(share))
        return Pass(self._layers if share == 1 else self._fine)

    def _rate(self) -> float:
        done = self._done()
        return float(
            self._settings.learning_rate * min(done / 0.05, (1 + np.cos(np.pi * done)) / 2)
        )

    def _shard(self, network: Pass, crops: Crops, shard: slice) -> tuple[float, list[Floats]]:
        settings, readout = self._settings, self._start.readout
        inputs, truth = self._cropper.encode(crops, shard)
        step_ms = 1000 * self._start.decimation / self._start.input.rate_hz
        onset, release = round(settings.onset_ms / step_ms), round(settings.release_ms / step_ms)
        gain = settings.output_gain / float(np.exp(self._log_share))  # a quicker sum stays lower

        def loss(membranes: Floats) -> tuple[float, Floats]:
            outputs = membranes * gain
            if isinstance(readout, Classes):
                weights = losses.step_weights(
                    truth, onset, release, settings.rest_weight, settings.haste
                )
                value, gradient = losses.cross_entropy(outputs, truth, weights)
            else:
                per_score = settings.output_gain / self._layers[-1].unit
                targets = (truth - readout.offsets) / readout.scales * per_score
                value, gradient = losses.huber(outputs, targets, onset, _KNEE)
            return value, gradient * gain

        return network.gradients(inputs, loss, settings.spike_cost)
