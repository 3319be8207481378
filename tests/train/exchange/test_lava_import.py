"""Our importer and golden model against stock lava-dl."""

from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import torch

from lava_support import lava_spikes, network
from myospike.chip import cycles
from myospike.evaluation import protocol
from myospike.golden.processor import Golden, make_encoder
from myospike.model import Delta
from myospike.model.modelfile import load_model
from myospike.recordings.recording import Part
from myospike_sim import rtl
from myospike_train.api import evaluate, import_network
from myospike_train.network.lava import load
from support import cli, refusal

pytestmark = pytest.mark.slow


def export(lava, path):
    with h5py.File(path, "w") as file:
        for index, block in enumerate(lava.network):
            block.export_hdf5(file.create_group(f"layer/{index}"))
    return path


@pytest.mark.parametrize("backend", ["golden", "rtl"])
def test_an_export_with_long_delays_runs_as_it_did_in_lava(backend, tmp_path):
    _, lava, inputs, _ = network()
    recording = np.concatenate(inputs[:3])[:287]
    expected = lava_spikes(lava, recording[None])[-1][0]
    np.save(tmp_path / "in.npy", recording)
    assert cli("import", export(lava, tmp_path / "x.net"), "--out", tmp_path / "x.myo").status == 0
    result = cli(
        "run",
        tmp_path / "x.myo",
        tmp_path / "in.npy",
        "--backend",
        backend,
        "--spikes",
        tmp_path / "out.npy",
    )
    assert np.array_equal(np.load(tmp_path / "out.npy"), expected)
    winners = [expected[start : start + 100].sum(axis=0).argmax() for start in (0, 100)]
    assert result.out == f"sample,label\n99,{winners[0]}\n199,{winners[1]}\n"


@pytest.mark.parametrize("shift", [True, False])
@pytest.mark.parametrize("weight", [None, 0.75, 2])
def test_the_tutorials_blocks_run_as_they_did_in_lava(weight, shift, tmp_path):
    torch.manual_seed(0)
    cuba = load()[1].block.cuba
    neurons = {
        "threshold": 1.25,
        "current_decay": 0.5,
        "voltage_decay": 0.03,
        "shared_param": False,
    }
    first = neurons | {"current_decay": 1, "shared_param": True}
    blocks = [
        cuba.Input(first, weight=weight, bias=0.125 if weight == 0.75 else None, delay_shift=shift),
        cuba.Dense(dict(neurons), 20, 16, weight_scale=2, delay=True, delay_shift=shift),
        cuba.Recurrent(dict(neurons), 16, 6, weight_scale=2, delay_shift=shift),
    ]
    lava = SimpleNamespace(network=blocks, tensor=lambda x: torch.tensor(x).float().mT)
    inputs = np.random.default_rng(0).random((1, 200, 20)) < 0.3
    expected = lava_spikes(lava, inputs)[-1][0]
    model = import_network(export(lava, tmp_path / "x.net"), delay_shift=shift)
    assert expected.sum() > 50
    assert np.array_equal(Golden(model).run(inputs[0], spikes=True).spikes[-1], expected)


@pytest.mark.parametrize("steps", [1, 10, 21, 40])
def test_a_short_recording_of_spikes_is_steps_by_inputs_and_gets_one_decision(steps, tmp_path):
    _, lava, inputs, _ = network()
    expected = lava_spikes(lava, inputs[:1])[-1][0, :steps]
    np.save(tmp_path / "in.npy", inputs[0, :steps])
    cli("import", export(lava, tmp_path / "x.net"), "--out", tmp_path / "x.myo")
    result = cli("run", tmp_path / "x.myo", tmp_path / "in.npy", "--spikes", tmp_path / "out.npy")
    assert result.out.splitlines()[1].startswith(f"{steps - 1},")
    assert np.array_equal(np.load(tmp_path / "out.npy"), expected)
    np.save(tmp_path / "in.npy", inputs[0].T)
    assert "has 100 channels, but the model has 21" in refusal(
        "run", tmp_path / "x.myo", tmp_path / "in.npy"
    )


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("type", [b"conv"], "of type 'conv'"),
        ("neuron/type", "RF", "neurons are RF"),
        ("neuron/iDecay", 5000, "iDecay of 5000"),
        ("weight", np.zeros((600, 19)), "600 neurons, and the chip takes 512"),
        ("neuron/gradedSpike", True, "graded spikes"),
        ("bias", np.ones(33), "bias is 1.0"),
        ("weight_rec", np.ones((33, 33)), "weight_rec"),
        ("weight", np.full((33, 19), 300), "weight of 300"),
        ("weight", np.full((33, 19), 3), "even numbers"),
        ("delay", np.full(33, 63), "delay of 63"),
    ],
)
def test_what_the_chip_cannot_run_is_refused_by_name(key, value, message, tmp_path):
    _, lava, inputs, _ = network()
    lava_spikes(lava, inputs[:1, :5])
    with h5py.File(export(lava, tmp_path / "x.net"), "r+") as file:
        file["layer/1"].pop(key, None)
        file["layer/1"][key] = value
    found = refusal("import", tmp_path / "x.net", "--out", tmp_path / "x.myo")
    assert "layer 1" in found
    assert message in found
    assert not (tmp_path / "x.myo").exists()


def test_the_reference_network_in_every_layer_and_in_fewer_cycles(lava_reference):
    model = import_network(lava_reference / "db5.net", delay_shift=True)
    with np.load(lava_reference / "db5_spikes.npz") as saved:
        stages = [
            saved[key].transpose(0, 2, 1) for key in ("input", *(f"layer{i}" for i in range(4)))
        ]
    ours = theirs = 0
    for inputs, *expected in zip(*stages, strict=True):
        simulated = rtl.simulate(model, inputs.astype(int), spikes=True)
        for trace in (simulated.trace, Golden(model).run(inputs, spikes=True)):
            assert all(map(np.array_equal, trace.spikes, expected))
        ours += simulated.busy.sum()
        theirs += cycles.authors_cycles(model, [inputs, *expected])
    assert round(theirs / len(stages[0])) == 89_236
    assert theirs / ours >= 2.5


def test_our_encoder_and_windows_are_the_references(lava_reference, db5):
    windows = []
    for episode in protocol.as_recorded(db5, Part.TEST):
        spikes = make_encoder(Delta(15), 16)(episode.recording.signal.astype(int))
        windows += [spikes[end - 99 : end + 1].T for end in episode.ends]
    assert np.array_equal(windows[::40], np.load(lava_reference / "db5_spikes.npz")["input"])
    scores = evaluate(
        import_network(lava_reference / "db5.net", delay_shift=True, like=load_model("db5-paper")),
        db5,
        quick=True,
    )
    unvoted = scores["without_voting"]
    assert (
        unvoted["accuracy"],
        unvoted["balanced_accuracy"],
        unvoted["macro_f1"],
    ) == pytest.approx((0.865, 0.655, 0.689), abs=6e-4)
