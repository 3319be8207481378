import nir
import numpy as np
import pytest
import snntorch
import torch
from snntorch.export_nir import export_to_nir

from myospike.golden import Golden
from myospike.modelfile import load_model
from myospike.recordings.synthetic import synthetic
from myospike_train.api import import_network
from support import cli, refusal

pytestmark = pytest.mark.slow


def test_a_network_from_snntorch(tmp_path):
    torch.manual_seed(0)

    def leaky(size):
        return snntorch.Leaky(
            torch.linspace(0.5, 0.95, size),
            torch.linspace(0.5, 1, size),
            reset_mechanism="zero",
            init_hidden=True,
        )

    network = torch.nn.Sequential(
        torch.nn.Linear(20, 30), leaky(30), torch.nn.Linear(30, 6), leaky(6)
    )
    network[2].weight.data = network[2].weight.data.abs()
    nir.write(tmp_path / "x.nir", export_to_nir(network, torch.zeros(20)))
    inputs = np.random.default_rng(0).random((400, 20)) < 0.4
    snntorch.Leaky.reset_hidden()
    expected = (
        np.array([network(torch.from_numpy(step).float()).detach().numpy() for step in inputs]) > 0
    )

    result = cli("import", tmp_path / "x.nir", "--out", tmp_path / "x.myo")
    assert "Layer 1: quantisation error 0." in result.out
    spikes = Golden(load_model(tmp_path / "x.myo")).run(inputs, spikes=True).spikes[-1]
    assert expected.sum() > 200
    assert spikes.sum(axis=0) == pytest.approx(expected.sum(axis=0), rel=0.06, abs=1)
    assert np.array_equal(spikes[:8], expected[:8])


@pytest.mark.parametrize("name", ["db5-paper", "db5-stream"])
def test_export_and_import_give_the_same_integers(name, tmp_path):
    assert cli("export", name, "--nir", "--out", tmp_path).status == 0
    model = load_model(name)
    again = import_network(tmp_path / "model.nir", like=model)
    samples = model.input.convert(synthetic().signal[:1000])
    for ours, theirs in zip(model.layers, again.layers, strict=True):
        assert np.array_equal(ours.weights, theirs.weights)
        assert np.array_equal(ours.delays, theirs.delays)
    assert (
        Golden(again).run(samples).decisions.table().tolist()
        == Golden(model).run(samples).decisions.table().tolist()
    )


ONES = np.ones(2)
LIF = {"tau": ONES / 100, "r": ONES, "v_leak": 0 * ONES, "v_threshold": ONES}


@pytest.mark.parametrize(
    ("node", "message"),
    [
        (
            nir.CubaLIF(ONES, ONES, ONES, 0 * ONES, ONES),
            "(CubaLIF) is of a kind that the chip cannot run",
        ),
        (nir.LIF(**LIF, v_reset=ONES / 2), "v_reset other than 0"),
        (nir.LIF(**LIF | {"tau": ONES * 1e-6}), "--dt"),
        (nir.Linear(np.eye(2)), "followed by neurons"),
    ],
)
def test_unsupported_nodes_are_refused_by_name(node, message, tmp_path):
    nir.write(tmp_path / "x.nir", nir.NIRGraph.from_list(nir.Linear(np.eye(2)), node))
    assert message in refusal("import", tmp_path / "x.nir", "--out", tmp_path / "x.myo")
