"""Files from other frameworks, through the command line and the RTL, against their own spikes."""

import numpy as np
import pytest
from campaigns.networks import check

from lava_support import from_file, lava_spikes
from myospike.golden.network.dense import DenseLayer
from myospike.golden.processor import Golden
from myospike.model.modelfile import load_model
from support import cli, refusal

SUBTRACT, ZERO = ["--reset", "subtract"], ["--reset", "zero"]


def imported(file, folder, *options):
    result = cli("import", file, "--out", folder / "x.myo", *options, "--json")
    assert result.status == 0, result.err
    return result


def on_the_rtl(inputs, folder):
    np.save(folder / "in.npy", inputs)
    options = "--backend", "rtl", "--spikes", folder / "out.npy"
    assert cli("run", folder / "x.myo", folder / "in.npy", *options).status == 0
    return np.load(folder / "out.npy")


def off(spikes, expected):
    return np.abs(spikes.sum(axis=0) - expected.sum(axis=0, dtype=int)).sum() / expected.sum()


@pytest.mark.parametrize(
    "name",
    ["current_decay_025", "current_decay_learnt", "flatten_block", "input_block", "no_delay_shift"],
)
def test_lava_files_give_their_spikes_exactly(name, networks, tmp_path):
    options = ["--no-delay-shift"] * (name == "no_delay_shift")
    result = imported(networks / f"made/lava_{name}.net", tmp_path, *options)
    assert ("--no-delay-shift" in result.err) == (not options)
    saved = np.load(networks / f"made/lava_{name}.npz")
    assert np.array_equal(on_the_rtl(saved["inputs"], tmp_path), saved["expected"])


def test_unshared_decays_give_lavas_spikes_for_the_numbers_in_the_file(networks, tmp_path):
    """The saved spikes are from decays of up to 1.01, which lava-dl then exported as 1."""
    imported(networks / "made/lava_unshared.net", tmp_path)
    saved = np.load(networks / "made/lava_unshared.npz")
    spikes = on_the_rtl(saved["inputs"], tmp_path)
    lava = from_file(networks / "made/lava_unshared.net")
    assert np.array_equal(spikes, lava_spikes(lava, saved["inputs"][None])[-1][0])
    assert off(spikes, saved["expected"]) < 0.01


def test_an_affine_block_gives_its_membranes_exactly(networks, tmp_path):
    imported(networks / "made/lava_affine_last.net", tmp_path)
    saved, model = np.load(networks / "made/lava_affine_last.npz"), load_model(tmp_path / "x.myo")
    hidden = check(model, saved["inputs"]).trace.spikes[0]
    assert np.array_equal(DenseLayer(model.layers[1]).feed(hidden)[1] / 4096, saved["expected"])
    labels = Golden(model).run(saved["inputs"]).decisions.labels
    assert labels.tolist() == saved["expected"][99::100].argmax(axis=1).tolist()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"snntorch_{x}", ZERO) for x in ("zero", "beta_one", "beta_over_one")),
        *((f"snntorch_{x}", ZERO) for x in ("one_low_threshold", "outlier_weight")),
        *((f"snntorch_{x}", SUBTRACT) for x in ("default_subtract", "synaptic", "rleaky")),
        ("sinabs_iaf_default", SUBTRACT),
        ("snntorch_reset_none", ["--reset", "none"]),
        ("norse_lifbox", []),
        ("sinabs_iaf_hard_reset", ZERO),
        ("sinabs_lif_hard_reset", ["--dt", "1", *ZERO]),
    ],
)
def test_nir_files_give_their_counts(name, options, networks, tmp_path):
    result = imported(networks / f"made/{name}.nir", tmp_path, *options)
    assert ("does not record the reset" in result.err) == ("--reset" not in options)
    assert "cannot reproduce" not in result.err
    saved = np.load(networks / f"made/{name}.npz")
    assert off(on_the_rtl(saved["inputs"], tmp_path), saved["expected"]) <= 0.03


@pytest.mark.parametrize("name", ["snntorch_default_subtract", "sinabs_iaf_default"])
def test_the_reset_of_a_framework_that_has_several_is_not_guessed(name, networks, tmp_path):
    line = "import", networks / f"made/{name}.nir", "--out", tmp_path / "x.myo"
    assert "add --reset subtract" in refusal(*line)


def test_the_check_counts_what_the_chip_gives(networks, tmp_path):
    saved = np.load(networks / "made/sinabs_iaf_default.npz")
    np.save(tmp_path / "in.npy", saved["inputs"])
    options = *SUBTRACT, "--data", tmp_path / "in.npy"
    result = imported(networks / "made/sinabs_iaf_default.nir", tmp_path, *options)
    last, spikes = result.json["agreement"][-1], on_the_rtl(saved["inputs"], tmp_path)
    assert (result.json["sizes"], spikes.shape) == ([20, 30, 6], saved["expected"].shape)
    assert (last["float_spikes"], last["integer_spikes"]) == (saved["expected"].sum(), spikes.sum())
    assert last["error"] == pytest.approx(off(spikes, saved["expected"]))


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        ("oxford.net", [], 0.01),
        ("braille_bias_zero.nir", ZERO, 0.2),
        ("braille_noBias_subtract.nir", SUBTRACT, 0.3),
    ],
)
def test_public_networks_run_whole(name, options, rate, networks, tmp_path):
    inputs = np.random.default_rng(0).random((1000, 200 if name == "oxford.net" else 12)) < rate
    np.save(tmp_path / "in.npy", inputs)
    result = imported(networks / "public" / name, tmp_path, *options, "--data", tmp_path / "in.npy")
    last, model = result.json["agreement"][-1], load_model(tmp_path / "x.myo")
    spikes = check(model, inputs.astype(int)).trace.spikes[-1]
    assert spikes.sum() == last["integer_spikes"] > 300
    assert last["error"] <= 0.05
    if name == "oxford.net":
        rows = cli("run", tmp_path / "x.myo", tmp_path / "in.npy", "--json").json["outputs"]
        assert rows == spikes.reshape(10, 100, 200).sum(axis=1).tolist()


@pytest.mark.parametrize(("name", "lender"), [("spiking", "db5-stream"), ("membrane", "db5-paper")])
def test_the_last_layer_picks_the_scoring_rule(name, lender, networks, tmp_path):
    imported(networks / f"made/like_{name}_last.nir", tmp_path, "--like", lender, *ZERO)
    found = cli("run", tmp_path / "x.myo", networks / "made/like_signal.npz", "--json").json
    assert set(found["outputs"][3:]) == {"7"}


def test_spike_trains_are_never_resampled(networks, tmp_path):
    imported(networks / "made/snntorch_zero.nir", tmp_path, *ZERO)
    table = networks / "made/spikes20_1khz.csv"
    assert cli("run", tmp_path / "x.myo", table, "--spikes", tmp_path / "out.npy").status == 0
    assert len(np.load(tmp_path / "out.npy")) == len(table.read_text().splitlines()) - 1


@pytest.mark.parametrize(
    ("name", "options"), [("snntorch_zero.nir", ZERO), ("lava_input_block.net", [])]
)
def test_weights_can_be_rounded_to_four_bits(name, options, networks, tmp_path):
    file = networks / "made" / name
    last = imported(file, tmp_path, *options, "--weight-bits", 4).json["agreement"][-1]
    model = load_model(tmp_path / "x.myo")
    assert model.weight_bits == 4
    assert all(5 < np.abs(layer.weights).max() <= 8 for layer in model.layers)
    assert 0 < last["error"] < 0.2
    assert "4, 8" in refusal("import", file, "--weight-bits", 5, "--out", tmp_path / "y.myo")
