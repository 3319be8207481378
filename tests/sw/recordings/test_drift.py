from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from myospike.api import from_arrays, read_recordings, run
from myospike.model.recipe import load_recipe
from myospike.recordings import prepare
from myospike.recordings.checks import drift
from myospike.recordings.synthetic import synthetic
from myospike_train.api import evaluate, train
from support import QUICK


def drifting(recording, size):
    """With an offset of this size on each channel, which wanders by a fifth of it."""
    time = np.arange(len(recording))[:, None] / recording.rate
    phases = np.arange(recording.signal.shape[1])
    offsets = size * (-1.0) ** phases * (1 + 0.1 * np.sin(time / 200 + phases))
    return replace(recording, signal=(recording.signal + offsets).astype(np.float32))


def drifts(recording):
    return drift.drifts([recording.signal], recording.rate)


def test_only_a_baseline_that_strays_beyond_the_signal_is_a_drift():
    clean = synthetic()
    assert not drifts(clean)
    assert drifts(drifting(clean, 1e3 * abs(clean.signal).max()))


def test_an_envelope_under_hum_is_no_drift():
    levels = np.repeat([1, 1, 30, 1, 1, 12] * 6, 500)[:, None] * np.ones(4)
    hum = 2 * np.sin(2 * np.pi * 50 * np.arange(len(levels)) / 500)[:, None]
    assert not drifts(from_arrays(levels + hum, 500))


def tilt(angles, noise, rest=100):
    """Two synthetic angles at 100 Hz, which take 0.3 s to reach each class's own."""
    rng = np.random.default_rng(0)
    order = np.ravel([[0, label] for _ in range(5) for label in 1 + rng.permutation(3)])
    labels = np.repeat(order, np.where(order, 150, rest))
    signal = uniform_filter1d(np.array(angles, float)[labels], 30, axis=0)
    return from_arrays(signal + rng.normal(0, noise, signal.shape), 100, labels=labels, rest=0)


def prepared(recording):
    return prepare.for_training([recording], values=False, max_rate_hz=None, notify=print)[0]


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_tilt_keeps_its_level_and_is_never_held_as_a_bad_electrode(noise):
    recording, notices = tilt([[0, 0], [30, 0], [-30, 10], [0, -30]], noise), []
    model = train(load_recipe("gestures", QUICK), [recording], epochs=2, notify=notices.append)
    decided = run(model, recording, notify=notices.append)
    assert [notice.kind for notice in notices] == ["other_signal"]
    settled = recording.labels[decided.samples] == recording.labels[decided.samples - 40]
    right = decided.outputs.astype(int) == recording.labels[decided.samples]
    assert right[settled].mean() > 0.97


def test_a_level_that_only_rises_from_rest_is_still_an_envelope_of_emg():
    found = prepared(tilt([[1, 1], [30, 20], [20, 30], [40, 40]], 0.3, rest=40))
    assert (found.envelope, found.emg) == (True, True)


def test_emg_with_another_offset_in_each_class_still_loses_it():
    emg = synthetic()
    offsets = 100 * abs(emg.signal).max() * uniform_filter1d(emg.labels * 1.0, 200)[:, None]
    found = prepared(replace(emg, signal=(emg.signal + offsets).astype(np.float32)))
    assert (found.envelope, found.emg) == (False, True)


def test_a_recording_with_100_millivolts_of_offset_trains_as_the_clean_one(data):
    (clean,) = read_recordings([data / "ninapro-db5"])[:1]
    clean, notices = replace(clean, signal=clean.signal * 8), []  # a Myo's count is about 8 µV
    scores = [
        evaluate(
            train("gestures", [r], notify=notices.append), [r], quick=True, notify=notices.append
        )
        for r in (clean, drifting(clean, 1e5))
    ]
    assert "drift" in [notice.kind for notice in notices]
    assert scores[1]["accuracy"] > scores[0]["accuracy"] - 0.01
