from unittest import mock

import numpy as np
import pytest
from msgspec.structs import replace

from myospike.base.errors import MyospikeError
from myospike.evaluation import splits
from myospike.golden.processor import Golden, make_encoder
from myospike.model import arithmetic as ar
from myospike.model.modelfile import load_model
from myospike.recordings.synthetic import synthetic
from myospike_sim import random_models as rm
from myospike_train.api import evaluate, load_recipe, train
from myospike_train.data.augment import Cropper, Crops
from myospike_train.methods import losses
from myospike_train.network.streaming import UNIT, FloatLayer, Pass
from support import QUICK, RECORDING


def test_training_sees_the_chips_own_integers():
    model = load_model("db5-stream")
    (recording,) = splits.split([synthetic()], "all")
    samples = model.input.convert(recording.signal[:600])
    cropper = Cropper([recording], model.input, model.encoder, load_recipe("db5-stream").training)
    sources, factors = np.tile(np.arange(48), (1, 2, 1)), np.zeros((1, 2, 48), np.float32)
    factors[:, 0] = 1
    spikes, _ = cropper.encode(Crops(np.arange(600)[None], sources, factors), slice(1))
    assert np.array_equal(spikes[0], make_encoder(model.encoder, 16)(samples))
    _, membranes = Pass([FloatLayer.from_integers(layer) for layer in model.layers]).forward(spikes)
    decided = membranes[-1][0, model.hop - 1 :: model.hop].max(axis=1)
    assert decided.tolist() == Golden(model).run(samples).decisions.scores[:, 0].tolist()


def test_the_general_gradient_is_the_plain_one_for_a_layer_that_uses_nothing_more():
    rng = np.random.default_rng(0)
    layers = [
        rm.layer(rng, 12, 9, biases=True),
        replace(rm.layer(rng, 9, 3), threshold=ar.MEMBRANE_MAX),
    ]
    idle = {"current_decays": np.full(9, ar.DECAY_ONE), "recurrent": np.zeros((9, 9), int)}
    inputs = rng.random((2, 30, 12)) < 0.4
    plain, full = (
        Pass([FloatLayer.from_integers(x) for x in network]).gradients(
            inputs, lambda y: (0, y), 0.1
        )[1]
        for network in (layers, [replace(layers[0], **idle), layers[1]])
    )
    assert full[0][12:].any()
    for ours, theirs in zip([full[0][:12], *full[1:]], plain, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    "setting", ["current_ms=30", "reset=subtract", "reset=none", "recurrent=true"]
)
def test_a_recipe_trains_each_setting_of_a_layer(setting):
    recipe = load_recipe("db5-stream", [*QUICK, "training.epochs=4", f"network.{setting}"])
    model = train(recipe, [RECORDING])
    hidden = model.layers[0]
    assert not hidden.plain
    assert hidden.recurrent is None or hidden.recurrent.any()
    assert evaluate(model, [RECORDING], quick=True)["accuracy"] > 0.85


def test_recurrence_cannot_blow_the_gradient_up():
    """Unbounded, it grows by a factor in each of these steps, and ends as NaN."""
    rng = np.random.default_rng(0)
    loop = {"current_decays": np.full(32, 1000), "recurrent": rng.integers(-127, 127, (32, 32))}
    hidden = replace(rm.layer(rng, 12, 32), **loop, threshold=UNIT)
    hidden = replace(hidden, reset="subtract", drops=np.full(32, UNIT >> ar.BIAS_SHIFT))
    layers = [hidden, replace(rm.layer(rng, 32, 3), threshold=ar.MEMBRANE_MAX)]
    network = Pass([FloatLayer.from_integers(layer) for layer in layers])
    _, found = network.gradients(rng.random((2, 500, 12)) < 0.4, lambda y: (0, 0 * y + 1), 0)
    assert 0 < np.abs(found[0]).max() < 1e9


def test_a_training_that_diverges_says_so_and_not_that_a_number_is_out_of_range():
    recipe = load_recipe("db5-stream", [*QUICK, "network.reset=subtract"])
    endless = lambda logits, *_: (1.0, logits + np.nan)  # noqa: E731
    with (
        mock.patch.object(losses, "cross_entropy", endless),
        pytest.raises(MyospikeError, match=r"^The training diverged in epoch 1.*learning_rate"),
    ):
        train(recipe, [RECORDING])


@pytest.mark.parametrize(
    ("name", "settings", "key", "least"),
    [
        (
            "db5-stream",
            [*QUICK, "network.reset=subtract", "training.spike_cost=0.01"],
            "accuracy",
            0.85,
        ),
        ("db5-glove", QUICK, "r2", 0.6),
        ("db8-cochlea", [], "r2", 0.6),
    ],
)
def test_each_kind_of_readout_learns_at_four_bits(name, settings, key, least):
    recipe = load_recipe(name, [*settings, "network.weight_bits=4"])
    model = train(recipe, [RECORDING], epochs=4 if settings else None)
    assert model.weight_bits == 4
    assert 3 < max(np.abs(layer.weights).max() for layer in model.layers) <= 8
    assert evaluate(model, [RECORDING], quick=True)[key] > least
