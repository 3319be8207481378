from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics as reference

from myospike.api import from_arrays
from myospike.evaluation import metrics, protocol, splits
from myospike.recordings.recording import Part
from myospike.recordings.synthetic import synthetic


def labelled(*runs):
    labels = np.repeat(runs, 100)
    return from_arrays(np.random.default_rng(0).normal(size=(len(labels), 1)), 200, labels=labels)


def test_scores_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    (episode,) = protocol.as_recorded([splits.with_part(synthetic(), Part.TEST)], Part.TEST)
    guesses = np.where(
        rng.random(len(episode.ends)) < 0.7, episode.truth, rng.integers(5, size=len(episode.ends))
    )
    found = metrics.scores([metrics.Answers(episode, episode.ends, guesses)])
    assert [
        found[key] for key in ("accuracy", "balanced_accuracy", "macro_f1", "precision")
    ] == pytest.approx(
        [
            reference.accuracy_score(episode.truth, guesses),
            reference.balanced_accuracy_score(episode.truth, guesses),
            reference.f1_score(episode.truth, guesses, average="macro"),
            reference.precision_score(episode.truth, guesses, average="macro"),
        ]
    )
    (episode,) = protocol.as_recorded([replace(episode.recording, labels=None)], Part.TEST)
    values = episode.truth + rng.normal(0, 5, episode.truth.shape)
    found = metrics.scores([metrics.Answers(episode, episode.ends, values)])
    assert (found["mae"], found["r2"]) == pytest.approx(
        (
            reference.mean_absolute_error(episode.truth, values),
            reference.r2_score(episode.truth, values),
        )
    )


def test_onset_delay_counts_a_miss_as_endless():
    (episode,) = protocol.as_recorded(
        [splits.with_part(labelled(0, 1, 0, 2, 0), Part.TEST)], Part.TEST
    )
    answers = metrics.Answers(
        episode, np.array([90, 120, 140, 350, 420]), np.array([1, 2, 1, 0, 2])
    )
    assert answers.onset_delays_ms() == [200, np.inf]
