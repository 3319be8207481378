"""Scores of a model or a baseline over episodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from myospike.base.arrays import Ints, Truth
from myospike.evaluation.protocol import Episode, runs

Scores = dict[str, Any]
_BANDS = 0.5, 0.7, 0.9, 0.97, 0.99


@dataclass(frozen=True)
class Answers:
    """What was decided on one episode, and at which samples."""

    episode: Episode
    samples: Ints
    outputs: Truth

    def at(self, instants: Ints) -> Truth:
        """The decision in force at each instant. Before the first one, that is 0."""
        blank = np.zeros((1, *self.outputs.shape[1:]), self.outputs.dtype)
        held: Truth = np.concatenate([blank, self.outputs])
        return held[np.searchsorted(self.samples, instants, side="right")]

    def onset_delays_ms(self) -> list[float]:
        """From each gesture's onset to its first right decision; infinite for a miss."""
        recording = self.episode.recording
        assert recording.labels is not None
        delays = []
        for run in runs(recording.labels):
            label = recording.labels[run.start]
            if label > 0 and self.episode.judged[run.start]:
                during = slice(*np.searchsorted(self.samples, [run.start, run.stop]))
                right = self.samples[during][self.outputs[during] == label]
                samples = right[0] - run.start if len(right) else np.inf
                delays.append(float(samples * 1000 / recording.rate))
        return delays


def confusion(answers: Sequence[Answers]) -> Ints:
    """Counts of scored windows, true class x decided class."""
    classes = len(answers[0].episode.recording.classes)
    matrix = np.zeros((classes, classes), np.int64)
    for answer in answers:
        np.add.at(matrix, (answer.episode.truth, answer.at(answer.episode.ends)), 1)
    return matrix


def onset_delay_ms(answers: Sequence[Answers]) -> float | None:
    """The median, or None if half the gestures or more were missed."""
    delays = [delay for answer in answers for delay in answer.onset_delays_ms()]
    median = float(np.median(delays)) if delays else np.inf
    return median if np.isfinite(median) else None


def reliability(labels: Sequence[Answers], confidences: Sequence[Answers]) -> list[Scores]:
    """For each band of confidence: the windows, their mean confidence, and the share right."""
    decided, sure = (
        np.concatenate([x.at(x.episode.ends) for x in xs]) for xs in (labels, confidences)
    )
    right = decided == np.concatenate([x.episode.truth for x in labels])
    bands = np.where(sure > 0, np.digitize(sure, _BANDS), -1)  # 0 is held, or before any decision
    return [
        {
            "windows": int(own.sum()),
            "confidence": float(sure[own].mean()),
            "right": float(right[own].mean()),
        }
        for band in range(len(_BANDS) + 1)
        if (own := bands == band).any()
    ]


def class_scores(answers: Sequence[Answers]) -> Scores:
    """Accuracy over all windows; the other figures are means over the classes present."""
    # Written out because training calls it each epoch, and importing scikit-learn takes a second.
    matrix = confusion(answers)
    total, right = matrix.sum(), np.diag(matrix)
    true, decided = matrix.sum(axis=1), matrix.sum(axis=0)
    present = true > 0

    def mean(part: Ints, whole: Ints) -> float:
        return float((part / np.maximum(whole, 1))[present].mean())

    return {
        "windows": int(total),
        "accuracy": float(right.sum() / total),
        "balanced_accuracy": mean(right, true),
        "macro_f1": mean(2 * right, true + decided),
        "precision": mean(right, decided),
        "specificity": mean(total - true - decided + right, total - true),
        "onset_delay_ms": onset_delay_ms(answers),
    }


def value_scores(answers: Sequence[Answers]) -> Scores:
    """MAE and R² for each subject and output, then their mean.

    An output that never moves has no R², and is left out of that mean.
    """
    errors, explained = [], []
    for subject in dict.fromkeys(answer.episode.recording.subject for answer in answers):
        own = [answer for answer in answers if answer.episode.recording.subject == subject]
        truth = np.concatenate([answer.episode.truth for answer in own]).astype(np.float64)
        error = np.concatenate([answer.at(answer.episode.ends) for answer in own]) - truth
        errors.append(np.abs(error).mean())
        moving = np.ptp(truth, axis=0) > 0
        explained += (1 - (error**2).mean(axis=0)[moving] / truth.var(axis=0)[moving]).tolist()
    return {
        "windows": sum(len(answer.episode.ends) for answer in answers),
        "mae": float(np.mean(errors)),
        "r2": float(np.mean(explained)) if explained else None,
    }


def scores(answers: Sequence[Answers]) -> Scores:
    """The scores that suit the task."""
    classes = answers[0].episode.recording.labels is not None
    return class_scores(answers) if classes else value_scores(answers)
