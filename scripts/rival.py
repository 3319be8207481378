"""The best classical decoder for wearing: covariance LDA, with all that keeps `ready` still."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myospike.app import blank
from myospike.base.arrays import Floats, Ints
from myospike.evaluation import splits
from myospike.evaluation.protocol import runs, trial_numbers
from myospike.golden.readout.limit import limited
from myospike.golden.readout.rejection import RejectingVote, margins
from myospike.model import Rejection, steadiness
from myospike.model.decisions import Decisions
from myospike.recordings.recording import Part, Recording
from myospike_train.baselines import cleaning, features

_WINDOW_S, _HOP_S, _ONE = 0.25, 0.05, 1000
# In squared Mahalanobis distances for each feature. `steady.py tuning` chose them.
UNIT, LIMIT = 0.2, 2.0


class Rival:
    """Fitted on the same parts of the same trials as a calibration."""

    def __init__(self, given: Sequence[Recording]) -> None:
        self._like = given[0]
        self._cleaning = cleaning.choose([splits.with_part(r, Part.TRAIN) for r in given])
        rows, labels = [], []
        for recording in given:
            assert recording.labels is not None
            ends, table = self._features(recording.signal)
            for run in runs((trial_numbers(recording) * 99 + recording.labels)[ends]):
                kept = slice(run.start + blank.reaction(run.stop - run.start, _HOP_S), run.stop)
                rows.append(table[kept])
                labels.append(recording.labels[ends[kept]])
        self._lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        self._lda.fit(np.concatenate(rows), np.concatenate(labels))

    def _features(self, signal: Floats) -> tuple[Ints, Floats]:
        bare = replace(self._like, signal=signal, labels=None, repetitions=None, parts=None)
        hop, length = (round(seconds * bare.rate) for seconds in (_HOP_S, _WINDOW_S))
        ends, cleaned = np.arange(hop - 1, len(signal), hop), cleaning.clean(bare, self._cleaning)
        cut = features.Cut(cleaned.signal, ends, length, self._cleaning.floor)
        return ends, np.hstack([features.logs(cut), features.covariance(cut)])

    def distances(self, signal: Floats) -> tuple[Ints, Floats]:
        """Each decision's last sample, and its distance from each class."""
        ends, table = self._features(signal)
        inverse = np.linalg.pinv(self._lda.covariance_, hermitian=True)
        steps = (table - mean for mean in self._lda.means_)
        return ends, np.column_stack([(x @ inverse * x).mean(axis=1) for x in steps])

    def __call__(self, signal: Floats) -> Decisions:
        return decided(*self.distances(signal))


def decided(ends: Ints, distances: Floats, unit: float = UNIT, limit: float = LIMIT) -> Decisions:
    """By the chip's rule, at the normal steadiness."""
    table = np.column_stack([distances / unit, np.full(len(ends), limit / unit)])
    table[:, 0] -= steadiness.LEAN
    scores, _ = limited(np.rint(-_ONE * table.clip(None, 1e3)).astype(np.int64))
    start, repeats, end = steadiness.LEVELS["normal"]
    rule = Rejection(round(start * _ONE), -round(end * _ONE), _ONE)
    labels = RejectingVote(rule, repeats).feed(scores)
    own = margins(scores)[np.arange(len(ends)), labels]
    return Decisions(ends, labels, scores.argmax(axis=1), scores.max(axis=1)[:, None], own)
