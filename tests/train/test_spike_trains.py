"""Training with no encoder, on synthetic spike trains."""

import numpy as np
import pytest

from myospike.api import from_arrays, load_model
from myospike.base.errors import MyospikeError
from myospike.model.recipe import load_recipe
from myospike_train.api import evaluate, train
from support import QUICK, cli, refusal, write_table

LABELS = np.repeat([0, 1, 0, 2] * 5, 150)
RNG = np.random.default_rng(0)
CHANCES = RNG.uniform(0, 0.2, (3, 70)) * np.append([0, 0.01], np.ones(68))  # one never fires
SPIKES = RNG.random((len(LABELS), 70)) < CHANCES[LABELS]
SETTINGS = [word for setting in QUICK for word in ("--set", setting)]


@pytest.mark.parametrize("name", ["x.npz", "x.npy", "x.csv"])
def test_every_train_of_a_file_is_learned_from(name, tmp_path):
    np.savez(tmp_path / "x.npz", spikes=SPIKES, labels=LABELS)
    np.save(tmp_path / "x.npy", np.column_stack([SPIKES, LABELS]))
    write_table(
        tmp_path / "x.csv", {f"n{n}": 1 * x for n, x in enumerate(SPIKES.T)} | {"label": LABELS}
    )
    data = "--data", tmp_path / name, "--rate", 100, *["--label", 71] * (name == "x.npy"), "--json"
    assert cli("train", "spikes", *data, *SETTINGS, "--epochs", 1, "--out", tmp_path / "m.myo").json
    assert load_model(tmp_path / "m.myo").inputs == 70
    assert cli("eval", tmp_path / "m.myo", *data, "--quick").json["accuracy"] > 0.95


@pytest.mark.parametrize("method", ["stream", "slayer", "delta"])
def test_each_method_of_classes_takes_spikes(method):
    hidden = "[]" if method == "delta" else "[16]"
    recipe = load_recipe(
        "spikes",
        [
            f'training={{method="{method}"}}',
            f"network={{hidden={hidden}}}",
            *QUICK[: method == "stream"],
        ],
    )
    recordings = [from_arrays(SPIKES, 100, labels=LABELS, rest=0)]
    model = train(recipe, recordings, epochs={"slayer": 10}.get(method, 2), notify=print)
    assert evaluate(model, recordings, quick=True)["accuracy"] > 0.8


def test_what_is_not_spikes_or_would_be_resampled_is_refused(tmp_path):
    with pytest.raises(MyospikeError, match=r"is 2, but a recipe with no encoder takes spikes"):
        train("spikes", [from_arrays(2 * SPIKES, 100, labels=LABELS, rest=0)])
    np.savez(tmp_path / "x.npz", spikes=SPIKES, labels=LABELS)
    command = "train", "spikes", "--data", tmp_path / "x.npz", "--plan", "--rate"
    assert "of 2048 Hz or less" in refusal(*command, 10_000)
    assert "needs a recipe with an encoder" in refusal(*command, 100, "--armband", 7)
