"""The shipped `ready` on one real, continuous wearing, and on what it was not shown."""

from dataclasses import replace

import numpy as np
import pytest

from myospike.api import calibrate, read_recordings, run
from myospike.evaluation import events, protocol, splits
from myospike.evaluation.judge import answers, decide, golden_backend
from myospike.recordings.recording import Part


@pytest.fixture(scope="module")
def worn(data):
    (whole,) = read_recordings([data / "field/people/train/s25/session3.npz"], notify=print)
    first, later = (np.flatnonzero(x) for x in (whole.repetitions <= 2, whole.repetitions > 2))
    model = calibrate("ready", [whole.select(first)], notify=print).model
    return model, whole.select(later).relabel(model.readout.names)


def test_a_gesture_starts_about_once(worn):
    model, later = worn
    episodes = protocol.as_recorded([splits.with_part(later, Part.TEST)], Part.TEST)
    found = events.scores(answers(model, episodes, decide(model, episodes)))
    assert found["hit_share"] == 1
    assert found["extra_per_gesture"] <= 0.6
    assert found["wrong_s"] <= 0.6


def test_interference_moves_nothing_with_no_filter_before_the_chip(worn):
    model, later = worn
    rest = later.signal[protocol.runs(later.labels)[2]][300:]
    rng, times_s = np.random.default_rng(0), np.arange(len(rest))[:, None] / 200
    waves = [np.sin(2 * np.pi * (hz * times_s + rng.random(8))) for hz in (4, 50.5)]
    for added in (7 * waves[0], 7 * waves[1], 28 * waves[1], 3 * rng.normal(size=rest.shape)):
        samples = model.input.convert(rest + rest.std() * added)
        assert not golden_backend(model, samples).decisions.labels.any()


def test_a_turned_armband_is_unfamiliar_and_that_ends_by_itself(worn):
    model, later = worn
    assert np.mean(run(model, later, notify=print).status == "UNFAMILIAR") < 0.05
    turned = replace(later, signal=np.roll(later.signal, 2, axis=1))
    made = run(model, turned, notify=print)
    unfamiliar = made.status == "UNFAMILIAR"
    assert unfamiliar.mean() > 0.3
    assert set(made.outputs[unfamiliar]) == {"rest"}
    assert (np.diff(1 * unfamiliar) < 0).any()
