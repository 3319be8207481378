"""Spare neurons, which show a learning readout what training found no use for.

A trained layer keeps little but what parts the classes on the day of training. On another day they
differ in other ways too, and often in faint ones, such as the balance of two neighbours. So the
neurons that are missed least each follow a mixture of the encoder's sources, in which the faint
patterns are nearly as strong as the loud. They have no say until a discriminant or
adapting gives them one.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.stats import ortho_group

from myospike import arithmetic as ar
from myospike.arrays import Floats, Ints
from myospike.evaluation.protocol import Episode
from myospike.model import Head, Layer, Logarithmic, Model
from myospike_train.readout import head

_MOST_LOST = 0.02  # of the scores' spread
_RIDGE = 0.3  # of a bin's mean variance
_MEAN, _SPREAD = 0.2, 0.1  # of a spare neuron's drive in a step, in thresholds
_TAU_STEPS = 100
_TINY = 1e-6


def spared(
    model: Model, episodes: Sequence[Episode], share: float, learning_rate: float, seed: int
) -> Model:
    """Makes up to this share of a classifier's hidden neurons spare, and magnifies them.

    That takes one layer of plain neurons, behind a log encoder with more sources than there are
    classes: of fewer, training drops nothing. Any other model is given back as it is.
    """
    encoder, old = model.encoder, model.head
    assert old
    if not isinstance(encoder, Logarithmic) or encoder.floors.size <= model.outputs:
        return model
    if len(model.layers) != 1 or not (layer := model.layers[0]).plain:
        return model

    def bins(of: Model, *, encoder: bool = False) -> Floats:
        return head.binned([head.counts(of, e, encoder=encoder) for e in episodes], old.retain)

    most = min(int(share * layer.neurons), encoder.floors.size)
    spare, weights = _without_least_missed(bins(model), old.weights[:, :-1], most)
    if not len(spare):
        return model
    rates = bins(model, encoder=True) * (1 - old.retain / (1 << ar.BIN_FRACTION)) / model.hop
    trains = encoder.trains.reshape(-1, encoder.spikes)
    mixtures = np.zeros((layer.inputs, len(spare)))
    mixtures[trains] = _whitening(rates[:, trains].sum(axis=2), len(spare), seed)[:, None]
    model = replace(model, layers=(_following(layer, spare, mixtures, rates.mean(axis=0)),))
    new = replace(old, weights=np.column_stack([weights, old.weights[:, -1]]))
    return replace(model, head=_magnifying(new, spare, bins(model), learning_rate))


def _without_least_missed(bins: Floats, weights: Ints, most: int) -> tuple[Ints, Ints]:
    """Some neurons, and the weights with which the others take over their part of the scores."""
    covariance = np.atleast_2d(np.cov(bins.T))
    steadied = covariance + _RIDGE * max(covariance.diagonal().mean(), _TINY) * np.eye(len(bins.T))
    order = np.argsort(covariance.diagonal() * weights.var(axis=0), kind="stable")

    def variance(table: Floats | Ints) -> float:
        return float(np.trace(table @ covariance @ table.T))

    for count in range(most, 0, -1):
        spare, kept = order[:count], order[count:]
        stand_ins = np.linalg.solve(steadied[np.ix_(kept, kept)], covariance[np.ix_(kept, spare)])
        table = np.zeros_like(weights)
        moved = weights[:, kept] + weights[:, spare] @ stand_ins.T
        table[:, kept] = np.rint(moved).clip(ar.HEAD_MIN, ar.HEAD_MAX)
        if variance(table - weights) <= _MOST_LOST**2 * variance(weights):
            return spare, table
    return order[:0], weights


def _whitening(levels: Floats, count: int, seed: int) -> Floats:
    """Sources x count: random mixtures that have little in common, each with the same spread."""
    sizes, axes = np.linalg.eigh(np.cov(levels.T))
    floor = max(np.median(sizes), _TINY)  # the faintest patterns are mostly the spikes' own noise
    turn = ortho_group.rvs(len(sizes), random_state=np.random.default_rng(seed))
    mixtures = axes / np.sqrt(sizes + floor) @ turn[:, :count]
    return np.asarray(mixtures * _SPREAD / np.maximum((levels @ mixtures).std(axis=0), _TINY))


def _following(layer: Layer, spare: Ints, mixtures: Floats, means: Floats) -> Layer:
    """The layer in which these neurons' rates follow these mixtures of inputs with these means."""
    wanted = mixtures * layer.threshold / (1 << ar.WEIGHT_SHIFT)
    weights, biases, decays = layer.weights.copy(), layer.biases.copy(), layer.decays.copy()
    weights[:, spare] = np.rint(wanted / np.maximum(np.abs(wanted).max(axis=0) / ar.WEIGHT_MAX, 1))
    lift = _MEAN * layer.threshold - means @ (weights[:, spare] << ar.WEIGHT_SHIFT)
    biases[spare] = np.rint(lift / (1 << ar.BIAS_SHIFT)).clip(-ar.BIAS_MAX, ar.BIAS_MAX)
    decays[spare] = ar.DECAY_ONE // _TAU_STEPS
    return replace(layer, weights=weights, biases=biases, decays=decays)


def _magnifying(old: Head, spare: Ints, bins: Floats, learning_rate: float) -> Head:
    """Centres and magnifies these features, and lowers the rate to suit."""
    offsets, marks = old.offsets.copy(), np.zeros_like(old.offsets)
    offsets[spare] = np.minimum(old.increment * bins[:, spare].mean(axis=0), ar.BIN_MAX)
    marks[spare] = 1
    new = replace(old, offsets=offsets & ~1, magnified=marks)
    features = old.increment * bins / (1 << new.shifts[:-1] + ar.FEATURE_FRACTION)
    return replace(new, rate=head.rate(learning_rate, features.var(axis=0).sum()))
