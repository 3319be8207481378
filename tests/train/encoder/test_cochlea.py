"""The fixed-point encoder against scipy and a float model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from myospike.api import read_recordings
from myospike.evaluation import splits
from myospike.golden.compiled import COMPILED
from myospike.golden.processor import make_encoder
from myospike.model.recipe import CochleaRecipe, load_recipe
from myospike.recordings import signals
from myospike.recordings.synthetic import synthetic
from myospike_train.encoder import cochlea, filters
from support import BANKS


def calibrated(recipe, recording):
    (recording,) = splits.split([recording], "all")
    training = signals.training_signal([recording])
    scaling = signals.calibrate_input(training, recording.channels, recording.rate)
    settled = cochlea.settle(recipe, training, recording.rate, envelope=scaling.envelope)
    return settled, scaling, cochlea.calibrate(settled, scaling, [recording], 1)


def spike_counts(recipe, recording):
    _, scaling, encoder = calibrated(recipe, recording)
    spikes = make_encoder(encoder, len(scaling.channels), COMPILED)(
        scaling.convert(recording.signal)
    )
    return spikes.sum(axis=0).reshape(encoder.gains.shape)


@pytest.mark.parametrize(("recipe", "rate_hz"), BANKS)
def test_limit_cycles_fire_nothing_even_at_the_highest_gain(recipe, rate_hz):
    recipe = CochleaRecipe(
        **{name: getattr(recipe, name) for name in recipe.__struct_fields__}
        | {"gains": (1e6,), "tau_ms": 200}
    )
    recording = synthetic(rate_hz=rate_hz, seconds=0.05)
    _, scaling, encoder = calibrated(recipe, recording)
    encode = make_encoder(encoder, 16, COMPILED)
    assert encode(scaling.convert(recording.signal)).any()
    assert not encode(np.zeros((20_000, 16), int))[5000:].any()


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("db5-glove", "ninapro-db5/S1_E1_A1.mat"),
        ("db8-cochlea", "3dc/Participant1/train/EMG/3dc_EMG_gesture_0_3.txt"),
    ],
)
def test_spike_counts_are_within_two_percent_of_a_float_model(data, name, path):
    (recording,) = read_recordings([data / path])
    recording = recording.select(slice(20_000))
    recipe, scaling, encoder = calibrated(load_recipe(name).encoder, recording)
    scaled = (recording.signal - scaling.offsets) * np.array(scaling.scales)
    levels = np.stack(
        [
            abs(signal.sosfilt(band, scaled, axis=0))
            for band in filters.design(recipe, recording.rate)
        ],
        1,
    )
    keep = np.exp(-1000 / recipe.tau_ms / recording.rate)
    drive = (1 - keep) * (levels / levels.mean(axis=0))[..., None] * recipe.gains
    membrane, resting, expected = np.zeros((3, *encoder.gains.shape))
    for current in drive:
        membrane = np.where(resting > 0, membrane, keep * membrane + current)
        fired = membrane > 1
        membrane[fired], resting = recipe.reset, np.where(fired, encoder.refractory, resting - 1)
        expected += fired
    assert (
        np.abs(spike_counts(recipe, recording).sum(axis=1) / expected.sum(axis=1) - 1).max() < 0.02
    )


def test_volts_an_offset_and_a_dead_channel_do_no_harm():
    recipe, counts = load_recipe("db5-glove").encoder, synthetic()
    volts = counts.signal * 3.3e-6 + 1e-3
    volts[:, 5] = 0
    ours, expected = (
        spike_counts(recipe, replace(counts, signal=volts)),
        spike_counts(recipe, counts),
    )
    assert not ours[:, 5].any()
    assert np.allclose(np.delete(ours, 5, 1), np.delete(expected, 5, 1), rtol=0.03, atol=5)


@pytest.mark.parametrize("mains_hz", [0, 50, 60])
def test_mains_hum_is_found_and_removed(mains_hz):
    recipe, clean = (
        CochleaRecipe(
            edges="power",
            highpass_hz=20,
            mains_hz="auto",
            gains=(6, 2, 0.8),
            tau_ms=100,
            step_ms=20,
        ),
        synthetic(rate_hz=1000, seconds=0.5, channels=4),
    )
    hum = 40 * np.sin(2 * np.pi * mains_hz * np.arange(len(clean)) / 1000)[:, None]
    settled, scaling, encoder = calibrated(recipe, replace(clean, signal=clean.signal + hum + 500))
    assert settled.mains_hz == mains_hz
    quiet = scaling.convert(np.tile(hum[:3000] + 520, 4))
    assert not make_encoder(encoder, 4, COMPILED)(quiet)[1500:].any()
