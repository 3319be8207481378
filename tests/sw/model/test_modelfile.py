import hashlib
import json
import zlib
from pathlib import Path

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from myospike.base import shipped
from myospike.base.errors import MyospikeError
from myospike.chip import image, limits
from myospike.golden.processor import Golden
from myospike.model import modelfile
from myospike.model.modelfile import load_model, save_model
from myospike.model.recipe import load_recipe

RELEASED = Path(__file__).parents[1] / "released"


@pytest.mark.parametrize("name", shipped.names("model"))
def test_shipped_models_fit_carry_their_credit_and_survive_a_round_trip(name, tmp_path):
    model = load_model(name)
    limits.check(model)
    assert ("Kanoga" if name.startswith("ready") else "Pizzolato") in model.origin.credit
    save_model(model, tmp_path / "copy.myo")
    assert modelfile.to_bytes(load_model(tmp_path / "copy.myo")) == modelfile.to_bytes(model)


@pytest.mark.parametrize("name", ["windows", "learning"])
def test_format_1_still_means_the_same(name):
    """Random models and synthetic samples. They are never made again: later releases read them."""
    model = load_model(RELEASED / f"{name}.myo")
    with np.load(RELEASED / f"{name}.npz") as saved:
        assert (
            Golden(model).run(saved["samples"]).decisions.table().tolist()
            == saved["decisions"].tolist()
        )
    assert image.flash_image(model) == (RELEASED / f"{name}.bin").read_bytes()


@pytest.mark.parametrize("name", ["stream", "tiny"])
def test_a_model_that_was_once_shipped_keeps_its_decisions(name):
    """They are what its own release gave for a synthetic signal."""
    model, saved = load_model(RELEASED / f"db5-{name}.myo"), np.load(RELEASED / "db5.npz")
    found = Golden(model).run(model.input.convert(saved["signal"])).decisions
    assert np.c_[found.samples, found.labels, found.scores].tolist() == saved[name].tolist()
    successor = load_model(f"db5-{name}")
    assert successor.input.channels == model.input.channels
    assert (successor.readout.names, successor.inputs) == (model.readout.names, model.inputs)


def test_a_format_1_recipe_still_opens():
    recipe = load_recipe(RELEASED / "recipe.toml")
    assert (recipe.encoder.gains, recipe.network.hidden, recipe.readout.learn) == (
        (6, 2, 0.8),
        (128, 64),
        True,
    )


@given(st.data())
def test_any_damage_is_refused(tmp_path_factory, data):
    content = bytearray((RELEASED / "windows.myo").read_bytes())
    at = data.draw(st.integers(0, len(content) - 1))
    if data.draw(st.booleans()):
        del content[at:]
    else:
        content[at] ^= data.draw(st.integers(1, 255))
    path = tmp_path_factory.mktemp("damaged") / "model.myo"
    path.write_bytes(content)
    with pytest.raises(MyospikeError, match=r"damaged|not a myospike model|empty"):
        load_model(path)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    fields = (3).to_bytes(2) + bytes(2)
    (tmp_path / "new.myo").write_bytes(b"MYOSPIKE" + fields + hashlib.sha256(fields).digest())
    with pytest.raises(MyospikeError, match=r"format 3.*Upgrade"):
        load_model(tmp_path / "new.myo")


def test_all_that_a_released_model_says_of_its_origin_is_kept():
    """Trained and adapted on a synthetic signal by the release of format 1, and never again."""
    content = (RELEASED / "adapted.myo").read_bytes()
    saved = json.loads(zlib.decompress(content[44:]))["origin"]
    origin = load_model(RELEASED / "adapted.myo").origin
    assert (origin.adapted.passes, origin.baseline.classes) == (1, [0, 1, 2])
    assert json.loads(msgspec.json.encode(origin)) == saved | {"levels": [*origin.levels]}


def test_four_bit_weights_are_checked_and_kept(tmp_path):
    model = load_model("db5-tiny")
    assert model.weight_bits == 8
    with pytest.raises(MyospikeError, match="A weight of 4 bits must be from -8 to 7"):
        replace(model, weight_bits=4)
    with pytest.raises(MyospikeError, match="4 or 8 bits, not 6"):
        replace(model, weight_bits=6)
    layers = tuple(replace(layer, weights=layer.weights >> 4) for layer in model.layers)
    save_model(replace(model, layers=layers, weight_bits=4), tmp_path / "small.myo")
    assert load_model(tmp_path / "small.myo").weight_bits == 4
