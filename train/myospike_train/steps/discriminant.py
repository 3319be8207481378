"""Blending a trained readout with a linear discriminant of the same features.

Gradients heed only the examples near a border, and a discriminant the spread of them all, so the
two err differently. A discriminant also has a use for spare neurons.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from myospike import arithmetic as ar
from myospike.arrays import Floats, Ints
from myospike.evaluation.protocol import Episode
from myospike.model import Model
from myospike_train.readout import head

_SHRINKAGE = 0.03
_STRENGTHS = (3 / 4, 4 / 3)  # trials of one sitting are more alike in effort than later ones


def blended(model: Model, episodes: Sequence[Episode], share: float) -> Model:
    """A classifier whose head is this share a discriminant, with scores of about the same spread.

    With no spare neurons, the discriminant sees nothing that training did not, and gets half.
    """
    old = model.head
    assert old

    def examples(strength: float) -> tuple[Ints, Ints]:
        tables = [head.counts(model, episode, strength=strength) for episode in episodes]
        return head.examples(model, episodes, tables)

    features, targets = examples(1)
    if model.outputs < 2 or np.bincount(targets[:, 0], minlength=model.outputs).min() < 2:
        return model
    other = discriminant(features, targets[:, 0], [examples(each)[0] for each in _STRENGTHS])
    if not (spread := np.std(features @ other.T)):
        return model
    share /= 2 if old.magnified is None else 1
    table = (1 - share) * old.weights + share * other * np.std(features @ old.weights.T) / spread
    scale = ar.HEAD_MAX / max(np.abs(table).max(), ar.HEAD_MAX)
    weights = np.rint(table * scale).astype(np.int64)
    return replace(
        model, head=replace(old, weights=weights, smoothing=round(old.smoothing * scale))
    )


def discriminant(features: Ints, labels: Ints, varied: Sequence[Ints]) -> Floats:
    """Gives classes x features, of which the last is constant. No class is favoured for its size.

    ``varied`` has the same examples under other conditions. However those move a class, it counts
    as noise.
    """
    members = [labels == label for label in range(labels.max() + 1)]

    def centres(table: Ints) -> Floats:
        return np.array([table[rows, :-1].mean(axis=0) for rows in members])

    means = centres(features)
    moves = np.concatenate([centres(table) - means for table in varied])
    noise = np.mean([np.cov(features[rows, :-1].T, bias=True) for rows in members], axis=0)
    noise = noise + moves.T @ moves / len(moves)
    noise = (1 - _SHRINKAGE) * noise + _SHRINKAGE * noise.diagonal().mean() * np.eye(len(noise))
    slopes = np.linalg.lstsq(noise, means.T, rcond=None)[0].T
    table = np.column_stack([slopes, -(slopes * means).sum(axis=1) / 2 / features[0, -1]])
    return np.asarray(table - table.mean(axis=0))
