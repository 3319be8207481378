"""``Decoder`` beside ``run``, on synthetic signals."""

from dataclasses import replace

import numpy as np
import pytest
from campaigns.networks import random_model
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

import worn
from myospike.api import Decoder, MyospikeError, calibrate, from_arrays, load_model, run
from myospike.evaluation.judge import golden_backend
from myospike.golden.outputs import DETAILS, joined, of
from myospike.recordings import prepare
from myospike.recordings.resampling import Resampler

QUIET = {"notify": lambda message: None}


@pytest.fixture(scope="module")
def model():
    """Steady, and behind a layer that no training will change."""
    wake = "open", "close", "open"
    return calibrate(load_model("ready-1"), [worn.arm(worn.TWICE)], wake=wake, **QUIET).model


def pushed(decoder, signal, cuts, held=0):
    """A decision comes with the push that completes it, or else with the first ``held`` rows."""
    ends = [*sorted(cuts), len(signal)]
    parts = [decoder.push(part) for part in np.split(signal, ends[:-1])]
    for part, start, stop in zip(parts, [0, *ends], ends, strict=False):
        assert ((start <= np.maximum(part.samples, held)) & (part.samples < stop)).all()
    return joined(parts, [0] * len(parts))


def same(left, right, details=(*DETAILS, "probabilities")):
    for name in ("samples", "outputs", *details):
        np.testing.assert_array_equal(getattr(left, name), getattr(right, name), name)
    return len(left.samples)


@settings(max_examples=25)
@given(
    st.sampled_from([200, 125, 250, 1000, 1925.926]),
    st.lists(st.floats(0, 1), max_size=30),
    st.sampled_from([0, 0, 50_000]),
)
def test_in_any_chunks_and_at_any_rate_it_equals_run(model, rate_hz, shares, offset):
    signal = worn.arm([0, 1, 2, 1, 0, 3, 3], 0.7, 1, rate_hz=rate_hz).signal + offset
    signal[-round(0.6 * rate_hz) :, 2] = offset
    cuts = [round(share * len(signal)) for share in shares]
    # A baseline far from zero is measured for 0.25 s, and the resampler lags by up to 0.08 s.
    held = (0.25 if rate_hz == 200 else 0.33) * rate_hz if offset else 0
    found = pushed(Decoder(model, rate_hz, **QUIET), signal, cuts, held)
    assert same(found, run(model, from_arrays(signal, rate_hz), **QUIET)) > 90
    if rate_hz == 200:
        assert ({*found.awake}, {*found.status}) == ({True, False}, {"READY", "BAD_ELECTRODE"})
        assert "point" in found.outputs


@pytest.mark.parametrize("rate_hz", [200, 500])
@pytest.mark.parametrize("start", [0, 30, 400])
def test_a_drift_that_starts_late_is_taken_off_alike_everywhere(model, rate_hz, start):
    clean = worn.arm([0, 1, 2, 1, 0, *[3, 0, 2, 0, 1, 0] * 3], 0.7, 1, rate_hz=rate_hz)
    times = np.arange(len(clean))[:, None] / rate_hz
    drifting = replace(clean, signal=clean.signal + np.float32(start + 40 * (times - 3).clip(0)))
    notices = []
    whole = run(model, drifting, notify=notices.append)
    assert "drift" in [notice.kind for notice in notices]
    cuts = np.random.default_rng(0).integers(len(clean), size=200)
    same(pushed(Decoder(model, rate_hz, **QUIET), drifting.signal, cuts, 0.33 * rate_hz), whole)
    assert (whole.outputs == run(model, clean, **QUIET).outputs).mean() > 0.97
    (scored,) = prepare.for_scoring([drifting], model, print)
    found = golden_backend(model, model.input.convert(scored.signal)).decisions
    assert (
        of(model, found, found.samples).confidence[: len(whole.samples)] == whole.confidence
    ).all()


@pytest.mark.parametrize("name", ["calibrated", "db5-paper", "db5-stream"])
def test_each_class_has_a_probability_and_the_likeliest_wins(model, name):
    own = model if name == "calibrated" else load_model(name)
    signal = worn.arm(worn.TWICE, 0.7, channels=len(own.input.channels)).signal
    found = run(own, from_arrays(signal, 200), **QUIET)
    assert found.classes == own.readout.names
    assert found.probabilities.sum(axis=1) == pytest.approx(1)
    winners = golden_backend(own, own.input.convert(signal)).decisions.winners
    assert found.probabilities.argmax(axis=1).tolist() == winners.tolist()


@pytest.mark.parametrize("kind", ["windows", "sums", "reservoir", "log_head"])
def test_so_do_other_models_and_their_layers_and_after_a_reset(kind):
    rng = np.random.default_rng(3)
    own = random_model(kind, rng)
    signal = rng.integers(
        2, size=(40 * own.period * own.decimation, len(own.input.channels))
    ).astype(float)
    signal *= 1 if type(own.encoder).__name__ == "Spikes" else rng.normal(0, 3000, signal.shape)
    whole = run(own, from_arrays(signal, own.input.rate_hz), layers=True, **QUIET)
    decoder = Decoder(own, layers=True, **QUIET)
    assert same(pushed(decoder, signal, rng.integers(len(signal), size=9)), whole, ()) > 30
    decoder.reset()
    again = decoder.push(signal)
    assert len(whole.layers) == 1 + len(own.layers) + bool(own.reservoir)
    for ours, theirs in zip(again.layers, whole.layers, strict=True):
        np.testing.assert_array_equal(ours.spikes, theirs.spikes)
        np.testing.assert_array_equal(ours.membranes, theirs.membranes)
    assert all(
        stage.membranes.shape == stage.spikes.shape for stage in whole.layers[1:][: len(own.layers)]
    )


@pytest.mark.parametrize(("up", "down"), [(1, 5), (4, 5), (8, 5)])
def test_the_resampler_is_scipys_filter(up, down):
    signal = np.random.default_rng(0).normal(size=(500, 2))
    signal[0] = 0
    found = Resampler(down, up).feed(signal)
    assert found == pytest.approx(resample_poly(signal, up, down)[: len(found)], abs=1e-6)
    assert len(found) >= 500 * up / down - 10 * max(1, up / down) - 1


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros((8, 3)), "with 8 channels"),
        ([[0] * 7 + [np.nan]], "Channel 8 is nan"),
        ("x", "numbers"),
    ],
)
def test_wrong_samples_are_refused_and_change_nothing(model, samples, message):
    decoder = Decoder(model)
    with pytest.raises(MyospikeError, match=message):
        decoder.push(samples)
    assert [len(decoder.push(np.ones(8)).samples) for _ in range(10)] == [0] * 9 + [1]


def test_a_calibration_that_is_refused_gives_its_verdict_and_no_model():
    trials = [worn.arm([0, 1, 2, 2], named=[0, 1, 2, 3])]
    found = calibrate(load_model("ready"), trials)
    assert (found.model, found.accepted, found.gestures["close"]) == (None, False, "like point")
    assert calibrate(load_model("ready"), trials, force=True).model.outputs == 4


def test_a_model_may_be_named_and_a_likely_mistake_is_explained():
    assert len(Decoder("db5-stream").push(np.zeros((200, 16))).samples)
    assert calibrate("ready", [worn.arm(worn.TWICE)]).accepted
    for recordings in ([], worn.arm(worn.TWICE)):
        with pytest.raises(MyospikeError, match="a list of one or more"):
            calibrate("ready", recordings)
