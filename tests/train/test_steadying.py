"""A readout is steadied in one way: by a carry, or by a time constant longer than in training."""

from itertools import groupby

import numpy as np
import pytest
from msgspec.structs import replace

from myospike import arithmetic as ar
from myospike.api import run
from myospike.recordings.synthetic import synthetic
from myospike_train.api import load_recipe, train
from support import QUICK, RECORDING


def quiet(message):
    pass


def trained(*settings, **options):
    recipe = load_recipe("gestures", [*QUICK, *settings])
    return train(recipe, [RECORDING], epochs=2, notify=quiet, **options)


def head_tau_ms(model):
    return -50 / np.log(model.head.retain / (1 << ar.BIN_FRACTION))


def test_a_carry_keeps_the_short_time_constant_and_the_label_changes_less_often(gestures):
    assert gestures.head.smoothing > 0
    assert head_tau_ms(gestures) == pytest.approx(60, rel=0.1)
    plain = replace(gestures, head=replace(gestures.head, smoothing=0))
    unknown = synthetic(channels=8, seed=3)
    noisy = unknown.select(np.random.default_rng(0).permutation(len(unknown)))
    steady, restless = (
        len(list(groupby(run(model, noisy, notify=quiet).outputs))) for model in (gestures, plain)
    )
    assert steady < 0.6 * restless


def test_a_rejection_gets_the_long_time_constant_and_a_doubt_in_place_of_a_carry():
    model = trained(reject=0.9)
    assert model.head.smoothing == 0
    assert head_tau_ms(model) == pytest.approx(167, rel=0.1)
    assert model.rejection.most_penalty == pytest.approx(4 * model.rejection.doubling, rel=0.02)
    assert trained("readout.penalty=0", reject=0.9).rejection.penalty == 0


def test_leaky_sums_are_lengthened_after_training():
    common = ["readout.learn=false", "readout.carry=0"]
    long = trained(*common)
    short = trained(
        *common, "training.tau_share=1", "training.output_gain=0.6", "readout.tau_ms=60"
    )
    ratio = short.layers[-1].decays.mean() / long.layers[-1].decays.mean()
    assert 2.2 < ratio < 3.2


def test_the_recipe_in_a_model_trains_that_model_again(gestures):
    used = gestures.origin.recipe
    settings = [
        f"readout.tau_ms={used['readout']['tau_ms']}",
        f"training.tau_share={used['training']['tau_share']}",
        f"training.output_gain={used['training']['output_gain']}",
    ]
    assert np.array_equal(trained(*settings).head.weights, trained().head.weights)
