"""Golden model of rejection, which keeps the label at rest until a gesture is sure."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Floats, Ints
from myospike.model import Classes, Model, Rejection
from myospike.model import arithmetic as ar
from myospike.model.recipe import StreamTraining

_LOGIT_DOUBLING = float(np.log(2) * ar.LOGIT_ONE / StreamTraining().output_gain)


def margins(scores: Ints) -> Ints:
    """Gives each class's score less the best other score, as decisions x classes."""
    scores = scores.astype(np.int64)
    second, best = np.hsplit(np.sort(scores, axis=1)[:, -2:], 2)
    rivals = np.where(scores == best, second, best)
    return np.asarray((scores - rivals).clip(ar.MARGIN_MIN, ar.MARGIN_MAX))


def doubling(model: Model) -> float:
    """The margin that doubles a classifier's odds."""
    assert isinstance(model.readout, Classes)
    if known := model.rejection.doubling if model.rejection else model.readout.doubling:
        return known
    return float(ar.SCORE_ONE) if model.head else _LOGIT_DOUBLING


def with_doubling(model: Model, unit: float) -> Model:
    """The classifier for scores in another unit. Its thresholds keep their confidences."""
    rejection = model.rejection and model.rejection.rescaled(float(unit))
    return replace(model, readout=replace(model.readout, doubling=float(unit)), rejection=rejection)


def confidence(model: Model, found: Ints) -> Floats:
    """The confidence that each of these margins stands for."""
    return Rejection(0, 0, doubling(model)).confidence(found)


class RejectingVote:
    """Holds a label, at first rest, which is class 0.

    A gesture drops to rest when its margin is below ``hold``. Then a gesture that has won with a
    margin above ``start`` in each of the last ``repeats`` decisions becomes the label.

    A gesture that comes near to starting, again and again, is more likely some other activity. So
    the near misses of one gesture at a time, the candidate, are counted, and raise its start. The
    count rises while it is the best gesture and lies between ``hold`` and its start, or else falls.
    """

    def __init__(
        self, rejection: Rejection, repeats: int, kernel: Callable[[Ints], Ints] = margins
    ) -> None:
        self._rejection, self._repeats, self._margins = rejection, repeats, kernel
        self._label = self._candidate = self._misses = 0
        self._recent: list[int] = []

    def feed(self, scores: Ints) -> Ints:
        """Gives the label after each row of scores."""
        labels = np.zeros(len(scores), np.int64)
        rejection = self._rejection
        rows = zip(scores.tolist(), self._margins(scores).tolist(), strict=True)
        for index, (own, margin) in enumerate(rows):
            winner, best = own.index(max(own)), own.index(max(own[1:]), 1)
            if margin[self._label] < rejection.hold:
                self._label = 0
            if not self._misses:
                self._candidate = best
            start = rejection.start + rejection.penalty * self._misses * (best == self._candidate)
            sure = winner if margin[winner] > start else 0
            near = not sure and best == self._candidate and margin[best] >= rejection.hold
            self._misses = min(max(self._misses + (ar.MISS_RISE if near else -1), 0), ar.MISS_MAX)
            self._recent = [*self._recent, sure][-self._repeats :]
            if sure and self._recent == [sure] * self._repeats:
                self._label = sure
            labels[index] = self._label
        return labels
