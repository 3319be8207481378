"""Trains layers whose spike rates are a good distance, as Snell et al.'s prototypical networks are
(NeurIPS 2017). In each episode, the nearest mean must be right, and rest if none is near.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from myospike.app import blank
from myospike.base.arrays import Bools, Floats
from myospike.model import Input, Layer, Model
from myospike.model.names import numbered
from myospike.model.steadiness import steadied
from myospike.recordings.recording import Recording
from myospike_train.methods.optimiser import Adam
from myospike_train.methods.shards import workers
from myospike_train.network.streaming import UNIT, FloatLayer, Pass
from myospike_train.ready.episodes import STEPS, Wearing, episode

INPUT = Input(200.0, numbered("emg", blank.RING), (0.0,) * blank.RING, (128.0,) * blank.RING)
UPDATES = 6000
_NAMES = "rest", "open", "close", "flexion", "extension"
_SIZES = blank.RING * blank.SOURCES * blank.SPIKES, 64, 32
_BATCH, _LEARNING_RATE, _SPIKE_COST = 4, 6e-3, 3e-7
_UNIT = 0.01  # the mean squared difference between rates that is worth 1 in log odds
_LEAN, _LIMIT = 2, 5  # in those. The chip leans less, since its hysteresis also favours rest
_SLOWEST = 30  # steps. A longer memory takes a weak gesture after a strong one for letting go
_ASKED = np.arange(44, STEPS, 6)  # the steps at which a trial is judged
_AGES = _ASKED[:, None] - np.arange(STEPS)
_LEAKY = (_AGES >= 0) * np.exp(-_AGES.clip(0) / (100 * blank.TAU_S))
_LEAKY = (_LEAKY / _LEAKY.sum(axis=1, keepdims=True)).astype(np.float32)


def loss(membranes: Floats, right: Bools) -> tuple[float, Floats]:
    """The cross-entropy of all the right answers together, and its gradient by the spikes."""
    spikes, classes = (membranes > 1).astype(np.float32), right.shape[2]
    sharpness = np.float32(1 / _UNIT / spikes.shape[2])
    means, asked = spikes[:classes].mean(axis=1), _LEAKY @ spikes[classes:]
    squares = (asked**2).sum(axis=2, keepdims=True) - 2 * asked @ means.T + (means**2).sum(axis=1)
    logits = -sharpness * squares
    logits[..., 0] = np.maximum(logits[..., 0] + _LEAN, -_LIMIT)
    chances = np.exp(logits - logits.max(axis=2, keepdims=True)) + np.float32(1e-20)
    wanted = chances * right[:, _ASKED]
    every, own = chances.sum(axis=2, keepdims=True), wanted.sum(axis=2, keepdims=True)
    errors = (chances / every - wanted / own) * (2 * sharpness / own.size)
    errors[..., 0] *= logits[..., 0] > -_LIMIT
    gradient = np.empty_like(spikes)
    gradient[classes:] = _LEAKY.T @ (errors @ means - errors.sum(axis=2, keepdims=True) * asked)
    of_means = np.tensordot(errors, asked, ((0, 1), (0, 1))) - errors.sum((0, 1))[:, None] * means
    gradient[:classes] = of_means[:, None] / STEPS
    return float(np.log(every / own).mean()), gradient


def _shared(array: Floats) -> Floats:
    """The mean over turns of the ring, so that each place on it has the same neurons."""
    sizes, axes = np.array(array.shape) // blank.RING, tuple(range(array.ndim))
    return np.asarray(np.mean([np.roll(array, sizes * n, axes) for n in range(blank.RING)], axis=0))


def _random(inputs: int, neurons: int, rng: np.random.Generator) -> FloatLayer:
    taus = np.tile(np.geomspace(3, 12, neurons // blank.RING), blank.RING)
    layer = FloatLayer.random(Layer.empty(inputs, neurons, UNIT), taus, rng)
    layer.weights[:], layer.biases[:] = _shared(layer.weights) * np.sqrt(blank.RING), 0.15
    return layer


def layers(
    sets: Sequence[Sequence[Wearing]], updates: int, report: Callable[[str], None]
) -> tuple[Layer, ...]:
    """Each data set gets as many episodes as another. The result is the same on any cores."""
    rng, losses = np.random.default_rng(0), list[float]()
    found = [_random(*sizes, rng) for sizes in pairwise(_SIZES)]
    parameters = [x for own in found for x in (own.weights, own.biases, own.log_decays)]
    adam = Adam(parameters, (1, 0.3, 1) * len(found), (0.02, 0, 0) * len(found))

    def gradients(network: Pass, number: int) -> tuple[float, list[Floats]]:
        own, people = np.random.default_rng(number), sets[number % len(sets)]
        spikes, right = episode(people[int(own.integers(len(people)))], own)
        return network.gradients(spikes, partial(loss, right=right), _SPIKE_COST)

    with workers() as parallel:
        for update in range(1, updates + 1):
            numbers = range(update * _BATCH, (update + 1) * _BATCH)
            values, each = zip(*parallel(partial(gradients, Pass(found)), numbers), strict=True)
            rate = min(update / updates / 0.05, (1 + np.cos(np.pi * update / updates)) / 2)
            adam.step(
                [_shared(sum(x[1:], x[0])) for x in zip(*each, strict=True)], _LEARNING_RATE * rate
            )
            for layer in found:
                layer.log_decays.clip(-np.log(_SLOWEST), out=layer.log_decays)
                layer.constrain()
            losses += values
            if update % 1000 == 0:
                report(f"{update:,} updates: a loss of {np.mean(losses[-1000 * _BATCH :]):.3f}")
    return tuple(layer.integers() for layer in found)


def model(trained: tuple[Layer, ...], credit: str) -> Model:
    """`ready`, with these layers."""
    made = blank.assemble(INPUT, blank.encoder_for(INPUT), trained, 5, _NAMES, credit)
    return steadied(made, blank.in_scores(made, _UNIT))


def train(
    sets: Iterable[Iterable[Recording]], updates: int, credit: str, report: Callable[[str], None]
) -> Model:
    """Makes `ready` from continuous recordings of a Myo armband, one for each wearing."""
    encoder = blank.encoder_for(INPUT)
    wearings = [[Wearing.of(recording, INPUT, encoder) for recording in own] for own in sets]
    return model(layers(wearings, updates, report), credit)
