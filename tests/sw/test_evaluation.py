from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics as reference

from myospike.api import MyospikeError, from_arrays
from myospike.evaluation import metrics, protocol, splits
from myospike.recordings.recording import Part
from myospike.recordings.synthetic import synthetic


def labelled(*runs):
    labels = np.repeat(runs, 100)
    return from_arrays(np.random.default_rng(0).normal(size=(len(labels), 1)), 200, labels=labels)


def test_db5_has_its_5571_test_windows_and_the_splice_keeps_them(db5):
    recorded, shuffled = protocol.as_recorded(db5, Part.TEST), protocol.spliced(db5, Part.TEST)
    assert sum(len(stream.ends) for stream in recorded) == 5571
    assert np.mean(np.concatenate([stream.truth for stream in recorded]) == 0) == pytest.approx(
        0.650, abs=5e-4
    )
    for one, other in zip(recorded, shuffled, strict=True):
        windows = [
            sorted(
                (truth, *s.recording.signal[end])
                for end, truth in zip(s.ends, s.truth, strict=True)
            )
            for s in (one, other)
        ]
        assert windows[0] == windows[1]
        assert one.truth.tolist() != other.truth.tolist()
        assert set(other.ends % 20) == {19}


def test_a_gesture_needs_four_fifths_of_a_window_and_rest_all_of_it():
    recording = splits.with_part(synthetic(), Part.TEST)  # gesture 1 is samples 400 to 799
    cut = protocol.windows(recording)
    scored = dict(zip(cut.ends[cut.scored].tolist(), cut.truth[cut.scored].tolist(), strict=True))
    assert [scored.get(end) for end in (479, 499, 819, 839, 879, 899, 1279)] == [
        None,
        1,
        1,
        None,
        None,
        0,
        1,
    ]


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


def test_a_model_remembers_what_it_was_trained_on():
    seen, unseen = synthetic(0), synthetic(1)
    record = splits.record(parted := splits.split([seen], "trials"))
    assert splits.recall(seen, record).parts.tolist() == parted[0].parts.tolist()
    assert set(splits.recall(unseen, record).parts) == {Part.TEST}
    everything = splits.record(splits.split([seen], "all"))
    assert Part.TEST not in splits.recall(seen, splits.merged(everything, record)).parts


def test_scores_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    (stream,) = protocol.as_recorded([splits.with_part(synthetic(), Part.TEST)], Part.TEST)
    guesses = np.where(
        rng.random(len(stream.ends)) < 0.7, stream.truth, rng.integers(5, size=len(stream.ends))
    )
    found = metrics.scores([metrics.Answers(stream, stream.ends, guesses)])
    assert [
        found[key] for key in ("accuracy", "balanced_accuracy", "macro_f1", "precision")
    ] == pytest.approx(
        [
            reference.accuracy_score(stream.truth, guesses),
            reference.balanced_accuracy_score(stream.truth, guesses),
            reference.f1_score(stream.truth, guesses, average="macro"),
            reference.precision_score(stream.truth, guesses, average="macro"),
        ]
    )
    (stream,) = protocol.as_recorded([replace(stream.recording, labels=None)], Part.TEST)
    values = stream.truth + rng.normal(0, 5, stream.truth.shape)
    found = metrics.scores([metrics.Answers(stream, stream.ends, values)])
    assert (found["mae"], found["r2"]) == pytest.approx(
        (
            reference.mean_absolute_error(stream.truth, values),
            reference.r2_score(stream.truth, values),
        )
    )


def test_onset_delay_counts_a_miss_as_endless():
    (stream,) = protocol.as_recorded(
        [splits.with_part(labelled(0, 1, 0, 2, 0), Part.TEST)], Part.TEST
    )
    answers = metrics.Answers(stream, np.array([90, 120, 140, 350, 420]), np.array([1, 2, 1, 0, 2]))
    assert answers.onset_delays_ms() == [200, np.inf]
