from dataclasses import replace

import numpy as np
import pytest

from myospike.api import MyospikeError, from_arrays
from myospike.evaluation import splits
from myospike.recordings.recording import Part
from myospike.recordings.synthetic import synthetic


def labelled(*runs):
    labels = np.repeat(runs, 100)
    return from_arrays(np.random.default_rng(0).normal(size=(len(labels), 1)), 200, labels=labels)


def test_without_repetitions_whole_trials_are_held_out_with_the_rest_before_them():
    (recording,) = splits.split([labelled(*["rest", "a", "rest", "b"] * 3, "rest")], "trials")
    assert recording.parts[::100].tolist() == [0] * 8 + [2] * 4 + [0]
    (recording,) = splits.with_validation([recording])
    assert recording.parts[::100].tolist() == [0] * 4 + [1] * 4 + [2] * 4 + [0]


def test_a_class_with_one_trial_is_named():
    with pytest.raises(
        MyospikeError, match=r"samples 201 to 300: the class 'c' has only one trial.*--split all"
    ):
        splits.split([labelled("a", "b", "c", "a", "b")], "trials")


def test_values_are_held_out_by_repetition_or_else_by_time():
    recording = replace(synthetic(), labels=None)
    (by_repetition,) = splits.split([recording], "trials")
    assert set(recording.repetitions[by_repetition.parts == Part.TEST]) == {6}
    (by_time,) = splits.split([replace(recording, repetitions=None)], "trials")
    assert np.flatnonzero(by_time.parts == Part.TEST)[0] == 0.8 * len(recording)
