from dataclasses import replace

import numpy as np
import pytest

from myospike.base.errors import MyospikeError
from myospike.evaluation import splits
from myospike.golden.processor import make_encoder
from myospike.model.recipe import LogRecipe
from myospike.recordings.synthetic import synthetic
from myospike_train.encoder import kinds, logarithmic

CLEAN = synthetic(rate_hz=1000, seconds=0.5, channels=4)


def calibrated(signal=CLEAN.signal, decimation=10, **settings):
    parted = splits.split([replace(CLEAN, signal=signal)], "all")
    _, scaling, encoder = kinds.calibrate(LogRecipe(**settings), parted, decimation)
    return scaling, encoder, make_encoder(encoder, 4)(scaling.convert(signal))


def test_a_crop_that_is_not_varied_has_the_golden_models_spikes():
    scaling, encoder, expected = calibrated()
    table = kinds.levels(CLEAN, scaling, encoder).reshape(len(CLEAN), -1)
    own, found = np.arange(table.shape[1]), np.empty_like(expected)
    factors = np.array([1 + 0 * own, 0 * own], np.float32)
    kinds.encode(encoder, table, (np.arange(len(CLEAN)), np.array([own, own]), factors), found)
    assert 0.1 < expected.mean() < 0.6
    assert np.array_equal(found, expected)


@pytest.mark.parametrize(("factor", "decimation"), [(1e-6, 10), (3000, 10), (1, 40)])
def test_units_and_steps_do_not_change_the_rates(factor, decimation):
    rates = calibrated(CLEAN.signal * factor, decimation)[2].mean(axis=0)
    assert rates == pytest.approx(calibrated()[2].mean(axis=0), abs=0.13)


def test_rest_is_silent_below_a_raised_floor_and_a_dead_channel_always_is():
    _, encoder, spikes = calibrated(CLEAN.signal * [1, 1, 0, 1], quiet=1.5)
    resting = np.convolve(CLEAN.labels[9::10], np.ones(15))[: len(spikes)] == 0
    assert spikes[resting].mean() < 0.02 * spikes[~resting].mean()
    assert not spikes[:, encoder.trains[:2, 2]].any()


@pytest.mark.parametrize(
    ("mains_hz", "size", "comb"), [(0, 0, 1), (50, 40, 20), (60, 4, 17), (60, 40, 50)]
)
def test_hum_gets_a_comb_that_is_as_exact_as_it_needs(mains_hz, size, comb):
    hum = size * np.sin(2 * np.pi * mains_hz * np.arange(len(CLEAN)) / 1000)[:, None]
    _, encoder, spikes = calibrated(CLEAN.signal + hum + 500, mains_hz="auto")
    assert encoder.comb == comb
    assert spikes.mean() == pytest.approx(calibrated()[2].mean(), abs=0.03)


@pytest.mark.parametrize("setting", [{"mains_hz": 500}, {"mains_hz": 5}, {"comb_ms": 100}])
def test_a_comb_that_cannot_be_is_refused_by_name(setting):
    with pytest.raises(MyospikeError, match=f"encoder.{next(iter(setting))} is"):
        calibrated(**setting)


@pytest.mark.parametrize(
    ("mains_hz", "rate_hz", "comb"),
    [
        (60, 200, 10),
        (50, 200, 4),
        (50, 1000, 20),
        ("any", 200, 20),
        ("any", 500, 50),
        ("any", 1000, 1),
    ],
)
def test_the_comb_is_ready_for_hum_that_the_training_data_lack(mains_hz, rate_hz, comb):
    signal = np.random.default_rng(0).normal(size=(4, 10 * rate_hz))
    settled = logarithmic.settle(LogRecipe(mains_hz=mains_hz), signal, rate_hz, envelope=False)
    assert settled.comb_ms == pytest.approx(1000 * comb / rate_hz)
