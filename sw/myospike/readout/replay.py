"""The compiled twin of the gate, for trying many gates on one run's scores."""

import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Ints
from myospike.jit import compiler
from myospike.model import Gate
from myospike.readout.gate import leads


@compiler()
def _labels(
    winners: Ints, gestures: Ints, table: Ints, start: int, hold: int, wariness: int, repeats: int
) -> Ints:
    labels = np.zeros(len(table), np.int64)
    label = suspect = doubt = previous = wins = 0
    for time, best in enumerate(gestures):
        if table[time, label] < hold:
            label = 0
        suspect = suspect if doubt else best
        lead, suspected = table[time, best], best == suspect
        sure = winners[time] == best and lead - suspected * doubt * wariness > start
        if suspected and not sure and lead >= hold:
            doubt = min(doubt + ar.DOUBT_RISE, ar.DOUBT_MAX)
        else:
            doubt = max(doubt - 1, 0)
        wins, previous = sure * (1 + wins * (best == previous)), best
        if wins >= repeats:
            label = best
        labels[time] = label
    return labels


class Replay:
    """Keeps of the scores what every gate needs."""

    def __init__(self, scores: Ints) -> None:
        self._run = scores.argmax(axis=1), 1 + scores[:, 1:].argmax(axis=1), leads(scores)

    def labels(self, gate: Gate, repeats: int) -> Ints:
        """Gives the label after each decision, from rest."""
        return _labels(*self._run, gate.start, gate.hold, gate.wariness, repeats)
