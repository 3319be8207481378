"""Golden model of the limit on distance, and of the status that says when it keeps deciding."""

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints
from myospike.model import Model
from myospike.model import arithmetic as ar


def limited(scores: Ints) -> tuple[Ints, Bools]:
    """Takes the last column, the score of a mean at the limit, as rest's where it is higher.

    So what is far from every mean is rest. Also gives where the signal is that far from rest.
    """
    own, limit = scores[:, :-1].copy(), scores[:, -1]
    far = limit > own[:, 0]
    np.copyto(own[:, 0], limit, where=far)
    return own, far


def distances(model: Model, scores: Ints) -> Floats:
    """From a head's scores, how far the signal is from each class's mean. The limit is 1."""
    assert model.head
    assert model.calibration
    squares = scores[:, -1:] + model.head.limit - scores[:, :-1]
    squares[:, 0] += model.calibration.lean
    return np.asarray(np.sqrt(squares.clip(0) / model.head.limit))


class UnfamiliarCount:
    """Counts up while the signal is far from rest and yet no gesture, and otherwise down.

    The signal is unfamiliar from when the count is full until it is empty. A gesture that is
    recognised empties it quickly, and rest slowly. Sleep and a bad electrode empty it at once.
    """

    def __init__(self) -> None:
        self._count, self._unfamiliar = 0, False

    def feed(self, labels: Ints, far: Bools, holds: Ints) -> Bools:
        """Marks the decisions in which the signal is unfamiliar."""
        found = []
        for label, beyond, held in zip(labels.tolist(), far.tolist(), holds.tolist(), strict=True):
            change = -ar.UNFAMILIAR_FALL if label else ar.UNFAMILIAR_RISE if beyond else -1
            total = 0 if held else self._count + change
            self._unfamiliar = total > ar.UNFAMILIAR_MAX or (self._unfamiliar and total > 0)
            self._count = min(max(total, 0), ar.UNFAMILIAR_MAX)
            found.append(self._unfamiliar)
        return np.array(found, np.bool_)
