"""Golden model of the readout that learns by the delta rule."""

from collections.abc import Sequence

import numpy as np

from myospike.base.arrays import Ints
from myospike.model import Head
from myospike.model import arithmetic as ar


def softmax(scores: Ints) -> Ints:
    """Chances out of SCORE_ONE, in base 2, with a straight line between whole powers of two."""
    whole, fraction = np.divmod(scores.max() - scores, ar.SCORE_ONE)
    powers = (ar.SCORE_ONE - fraction // 2) >> np.minimum(whole, ar.SCORE_FRACTION + 1)
    return np.asarray(powers * ar.SCORE_ONE // powers.sum())


class LearningHead:
    """Turns each period's spike counts into scores, and then learns if it is given a target.

    With smoothing, each decision keeps part of the last one's scores, which steadies the label: a
    class gains ``smoothing``, less how far it was behind the best. That part is capped, so a new
    gesture still wins within a few decisions. A decision that is learned from is not smoothed.
    """

    def __init__(self, head: Head, *, classes: bool) -> None:
        self._head, self._classes = head, classes
        self._offsets = np.append(head.offsets, ar.CONSTANT_OFFSET)
        self._shifts = head.shifts
        self._bins = np.zeros(len(self._offsets), np.int64)
        self._bonus = np.zeros(len(head.weights), np.int64)
        self.weights = head.weights.astype(np.int64)

    def features(self, counts: Ints) -> Ints:
        """Closes a bin with these counts, and gives the features, the last a constant 1."""
        self._bins[:-1] = np.minimum(self._bins[:-1] + counts * self._head.increment, ar.BIN_MAX)
        features = (self._bins - self._offsets) >> self._shifts
        self._bins = self._bins * self._head.retain >> ar.BIN_FRACTION
        return np.asarray(features)

    def answer(self, features: Ints, target: Ints | None) -> Ints:
        """Gives the scores from before this example's update."""
        scores = self.weights @ features >> ar.FEATURE_FRACTION
        if target is None:
            scores += self._bonus << ar.SMOOTHING_SHIFT
        scores = scores.clip(ar.MEMBRANE_MIN, ar.MEMBRANE_MAX)
        if smoothing := self._head.smoothing:
            self._bonus = np.maximum(smoothing - (scores.max() - scores >> ar.SMOOTHING_SHIFT), 0)
        if target is not None:
            if self._classes:
                errors = (np.arange(len(scores)) == target[0]) * ar.SCORE_ONE - softmax(scores)
            else:
                errors = target - scores
            errors = errors.clip(-ar.SCORE_ONE, ar.SCORE_ONE - 1)
            steps = (errors * self._head.rate + (1 << ar.RATE_FRACTION - 1)) >> ar.RATE_FRACTION
            change = (np.outer(steps, features) + (1 << ar.UPDATE_SHIFT - 1)) >> ar.UPDATE_SHIFT
            self.weights = (self.weights + change).clip(ar.HEAD_MIN, ar.HEAD_MAX)
        return np.asarray(scores)

    def feed(self, counts: Ints, targets: Sequence[Ints | None]) -> Ints:
        """Gives a row of scores for each row of counts.

        With a limit, one more follows: that of a mean which is just that far from the features.
        """
        limit, rows = self._head.limit, []
        for own, target in zip(counts, targets, strict=True):
            scores = self.answer(features := self.features(own), target)
            length = features[:-1] @ features[:-1] >> ar.FEATURE_FRACTION
            rows.append(np.append(scores, length - limit) if limit else scores)
        return np.array(rows, np.int64).reshape(len(counts), len(self.weights) + bool(limit))
