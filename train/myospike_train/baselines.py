"""The classical methods that every model is compared with, on the same windows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

import numpy as np
from msgspec import structs

from myospike.arrays import Floats
from myospike.evaluation import metrics, protocol
from myospike.evaluation.metrics import Answers, Scores
from myospike.origin import Baseline, Origin
from myospike.recordings.recording import Part, Recording


def features(recording: Recording) -> Floats:
    """For each window: RMS if there are targets; otherwise Hudgins' four features a channel.

    Those are mean absolute value, waveform length, zero crossings and slope sign changes.
    A flat step counts as such a change, as in the usual definition with a threshold of 0.
    """
    cut = protocol.windows(recording)

    def sums(values: Any, span: int) -> Floats:
        """Sums over each window of values that each take ``span`` samples to compute."""
        total = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values, axis=0, out=total[1:], dtype=np.float64)
        stops = np.maximum(cut.ends + 2 - span, 0)
        return np.asarray(total[stops] - total[np.maximum(cut.ends + 1 - cut.length, 0)])

    x = recording.signal
    if recording.labels is None:
        return np.sqrt(np.maximum(sums(x.astype(np.float64) ** 2, 1), 0) / cut.length)
    slope = np.diff(x, axis=0)
    signs, turns = np.sign(x), np.sign(slope)
    return np.hstack([
        sums(np.abs(x), 1) / cut.length,
        sums(np.abs(slope), 2),
        sums(signs[1:] * signs[:-1] < 0, 2),
        sums(turns[1:] * turns[:-1] <= 0, 3),
    ])  # fmt: skip


@dataclass(frozen=True)
class Linear:
    """A trained LDA or ridge regression, and the constant that is best on its training data."""

    weights: Any  # features x outputs
    intercepts: Any
    classes: Any  # the class of each output; None for values
    constant: Any
    window_ms: float

    @classmethod
    def fit(cls, recordings: Sequence[Recording], tables: Sequence[Floats]) -> "Linear | None":
        """Trains on the training part, unless it holds too little."""
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
        from sklearn.linear_model import Ridge

        cuts = [protocol.windows(recording) for recording in recordings]
        truth = np.concatenate([cut.truth[cut.chosen(Part.TRAIN)] for cut in cuts])
        inputs = np.concatenate(
            [t[cut.chosen(Part.TRAIN)] for t, cut in zip(tables, cuts, strict=True)]
        )
        kinds = len(np.unique(truth, axis=0))
        if (
            kinds < 2
            or (truth.ndim == 1 and len(truth) <= kinds)
            or not np.ptp(inputs, axis=0).any()
        ):
            return None
        mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
        spread[spread == 0] = 1
        method = LinearDiscriminantAnalysis() if truth.ndim == 1 else Ridge()
        method.fit((inputs - mean) / spread, truth)
        weights = (np.atleast_2d(method.coef_) / spread).T
        intercepts, window_ms = method.intercept_ - mean @ weights, recordings[0].scoring.window_ms
        if truth.ndim > 1:
            return cls(weights, intercepts, None, truth.mean(axis=0), window_ms)
        if kinds == 2:  # scikit-learn gives only the second class's lead over the first
            weights, intercepts = np.hstack([0 * weights, weights]), np.append(0, intercepts)
        return cls(weights, intercepts, method.classes_, np.bincount(truth).argmax(), window_ms)

    def answers(
        self,
        recordings: Sequence[Recording],
        tables: Sequence[Floats],
        part: Part,
        *,
        constant: bool = False,
    ) -> list[Answers]:
        """Its decisions at the end of every whole window."""
        found = []
        for recording, table in zip(recordings, tables, strict=True):
            for stream in protocol.as_recorded([recording], part):
                cut = protocol.windows(recording)
                whole = cut.ends >= cut.length - 1
                outputs = table[whole] @ np.asarray(self.weights) + self.intercepts
                if self.classes is not None:
                    outputs = np.asarray(self.classes)[outputs.argmax(axis=1)]
                if constant:
                    outputs = np.full_like(outputs, self.constant)
                found.append(Answers(stream, cut.ends[whole], outputs))
        return found


def portable(recordings: Sequence[Recording]) -> Baseline | None:
    """A baseline trained on these recordings, for a model to carry to data that it never saw."""
    linear = Linear.fit(recordings, [features(recording) for recording in recordings])
    if linear is None:
        return None
    return Baseline(**{key: np.asarray(value).tolist() for key, value in asdict(linear).items()})


def score(recordings: Sequence[Recording], part: Part, origin: Origin) -> dict[str, Scores]:
    """Scores a baseline for each subject, one for all of them, and a constant.

    Where the recordings hold nothing to train on, the baselines that the model carries stand in.
    """
    method = "ridge" if recordings[0].labels is None else "lda"
    groups = [g for g in protocol.by_subject(recordings).values() if protocol.as_recorded(g, part)]
    tables = [[features(recording) for recording in group] for group in groups]
    everyone, every_table = list(chain(*groups)), list(chain(*tables))
    chosen: dict[str, list[Linear | None]] = {
        method: [Linear.fit(*pair) for pair in zip(groups, tables, strict=True)]
    }
    if len(groups) > 1:
        chosen[f"{method}_pooled"] = [Linear.fit(everyone, every_table)] * len(groups)
    for carried, name in (
        (origin.baseline, method),
        (origin.refitted_baseline, f"{method}_refitted"),
    ):
        usable = carried and carried.window_ms == recordings[0].scoring.window_ms
        if carried and usable and not all(chosen.get(name, [None])):
            chosen[name] = [Linear(**structs.asdict(carried))] * len(groups)
    chosen["constant"] = next((fits for fits in chosen.values() if all(fits)), [None])
    return {
        name: metrics.scores([
            answer
            for linear, group, table in zip(fits, groups, tables, strict=True)
            if linear
            for answer in linear.answers(group, table, part, constant=name == "constant")
        ])
        for name, fits in chosen.items()
        if all(fits)
    }  # fmt: skip
