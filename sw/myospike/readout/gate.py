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

    A gesture that comes near to starting, again and again, is more likely some other activity. So
    one gesture at a time is the suspect, whose start rises with the doubt. That rises while the
    suspect is the best gesture and lies between ``hold`` and its start, and falls otherwise.
    """

    def __init__(self, gate: Gate, repeats: int) -> None:
        self._gate, self._repeats = gate, repeats
        self._label = self._suspect = self._doubt = 0
        self._recent: list[int] = []

    def feed(self, scores: Ints) -> Ints:
        """Gives the label after each row of scores."""
        labels = np.zeros(len(scores), np.int64)
        gate = self._gate
        rows = zip(scores.argmax(axis=1).tolist(), leads(scores).tolist(), strict=True)
        for index, (winner, lead) in enumerate(rows):
            if lead[self._label] < gate.hold:
                self._label = 0
            best = 1 + int(scores[index, 1:].argmax())
            if not self._doubt:
                self._suspect = best
            start = gate.start + gate.wariness * self._doubt * (best == self._suspect)
            sure = winner if lead[winner] > start else 0
            near = not sure and best == self._suspect and lead[best] >= gate.hold
            self._doubt = min(max(self._doubt + (ar.DOUBT_RISE if near else -1), 0), ar.DOUBT_MAX)
            self._recent = [*self._recent, sure][-self._repeats :]
            if sure and self._recent == [sure] * self._repeats:
                self._label = sure
            labels[index] = self._label
        return labels
