"""Golden model of the gate, which keeps the label at rest until a gesture is sure."""

import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Floats, Ints
from myospike.model import Gate, Model
from myospike.recipe import StreamTraining


def leads(scores: Ints) -> Ints:
    """Gives each class's score less the best other score, as decisions x classes."""
    scores = scores.astype(np.int64)
    second, best = np.hsplit(np.sort(scores, axis=1)[:, -2:], 2)
    rivals = np.where(scores == best, second, best)
    return np.asarray((scores - rivals).clip(ar.LEAD_MIN, ar.LEAD_MAX))


def doubling(model: Model) -> float:
    """The lead that doubles the odds, as the model's readout was trained to score."""
    if model.head:
        return float(ar.SCORE_ONE)
    gain = (model.origin.recipe or {}).get("training", {}).get("output_gain")
    return float(np.log(2) * ar.LOGIT_ONE / (gain or StreamTraining().output_gain))


def confidence(model: Model, found: Ints) -> Floats:
    """The confidence that each of these leads stands for, with a gate or without."""
    return (model.gate or Gate(0, 0, doubling(model))).confidence(found)


class GatedVote:
    """Holds a label, at first rest, which is class 0.

    A gesture drops to rest when its lead is below ``hold``. Then a gesture that has won with a lead
    above ``start`` in each of the last ``repeats`` decisions becomes the label.
    """

    def __init__(self, gate: Gate, repeats: int) -> None:
        self._gate, self._repeats = gate, repeats
        self._label = 0
        self._recent: list[int] = []

    def feed(self, scores: Ints) -> Ints:
        """Gives the label after each row of scores."""
        labels = np.zeros(len(scores), np.int64)
        rows = zip(scores.argmax(axis=1).tolist(), leads(scores).tolist(), strict=True)
        for index, (winner, lead) in enumerate(rows):
            if lead[self._label] < self._gate.hold:
                self._label = 0
            sure = winner if lead[winner] > self._gate.start else 0
            self._recent = [*self._recent, sure][-self._repeats :]
            if sure and self._recent == [sure] * self._repeats:
                self._label = sure
            labels[index] = self._label
        return labels


class Replay:
    """The vectorised twin of ``GatedVote``, for trying many gates on one run's scores."""

    def __init__(self, scores: Ints) -> None:
        self._times = np.arange(len(scores))
        self._winners, self._leads = scores.argmax(axis=1), leads(scores)
        self._best = self._leads[self._times, self._winners]

    def labels(self, gate: Gate, repeats: int) -> Ints:
        """Gives the label after each decision, from rest."""
        times = self._times
        sure = np.where(self._best > gate.start, self._winners, 0)
        changed = np.maximum.accumulate(np.where(np.diff(sure, prepend=0) != 0, times, 0))
        starts = (sure != 0) & (times - changed >= repeats - 1)
        started = np.maximum.accumulate(np.where(starts, times, -1))
        held = np.where(started >= 0, sure[started], 0)
        dropped = np.maximum.accumulate(np.where(self._leads[times, held] < gate.hold, times, -1))
        return np.where(dropped > started, 0, held)
