import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from lava_support import SIZES, lava_spikes, network
from myospike.base.errors import MyospikeError
from myospike_train.api import load_recipe, train
from myospike_train.network import fused
from myospike_train.network.lava import load, prepare_gpu
from support import RECORDING, slayer_spikes

pytestmark = pytest.mark.slow


def learn(engine, inputs, labels, rate=0.0, parallel=map):
    spikes = np.pad(np.vstack(inputs), ((0, 0), (0, -SIZES[0] % fused.TILE)))
    windows = fused.Windows(spikes, inputs.shape[1] * np.arange(len(inputs)), labels)
    return engine.learn(windows, rate, np.random.default_rng(1), parallel)


def gradients(engine):
    """After one step, Adam's first moment is a tenth of the gradient."""
    return [10 * array for block in engine.blocks(moment=1) for array in block.arrays()]


def test_the_fast_engine_gives_lavas_spikes_exactly():
    fast, lava, inputs, _ = network()
    ours = zip(*(slayer_spikes(fast, window) for window in inputs), strict=True)
    for mine, theirs in zip(ours, lava_spikes(lava, inputs), strict=True):
        assert 0.01 < theirs.mean() < 0.5
        assert np.array_equal(mine, theirs)


@pytest.mark.parametrize(("dropout", "cost"), [(0, 0), (0.5, 0), (0.5, 1)])
def test_and_its_gradients_to_rounding(dropout, cost):
    fast, lava, inputs, labels = network(dropout=dropout, spike_cost=cost)
    kept = fast.dropout(len(inputs), np.random.default_rng(1))
    for index, block in enumerate(lava.network[:-1]):
        del block.neuron.drop
        scale = torch.from_numpy(kept[:, index, : SIZES[index + 1], None] / (1 - dropout)).float()
        block.neuron.drop = lambda spikes, scale=scale: spikes * scale
    loss, theirs = learn(fast, inputs, labels), lava.cost(inputs, labels)
    theirs.backward()
    assert loss == pytest.approx(theirs.item(), rel=1e-5)
    for mine, (_, parameter) in zip(gradients(fast), lava.pairs(), strict=False):
        expected = parameter.grad.numpy().reshape(-1, *mine.T.shape[1:]).T
        assert np.abs(mine - expected).max() < 1e-4 * np.abs(expected).max()


@pytest.mark.parametrize("dropout", [0, 0.5])
def test_gradients_over_spans_of_steps_point_the_same_way_and_are_as_large(dropout):
    found = []
    for span in (1, 10):
        fast, _, inputs, labels = network(dropout=dropout, span=span)
        learn(fast, inputs, labels)
        found.append(gradients(fast)[::4])
    for exact, coarse in zip(*found, strict=True):
        assert 0.9 < (exact * coarse).sum() / np.linalg.norm(exact) / np.linalg.norm(coarse) < 1
        assert 0.7 < np.linalg.norm(coarse) / np.linalg.norm(exact) < 1.3


@pytest.mark.parametrize(("bits", "alike"), [(8, 0.99), (4, 0.95)])
def test_both_engines_take_the_same_steps(bits, alike):
    """At four bits, lava-dl's membranes are finer than the chip's, so a few spikes differ."""
    fast, lava, inputs, labels = network(bits)
    before = fast.blocks()[0].directions.copy()
    for engine in (fast, lava):
        learn(engine, inputs, labels, 1e-3)
    ours, theirs = (engine.blocks()[0].directions - before for engine in (fast, lava))
    assert np.abs(theirs).max() == pytest.approx(1e-3, rel=0.01)
    assert np.mean(np.abs(ours - theirs) < 1e-5) > alike
    assert max(layer.weights.max() for layer in lava.layers()) == 2 ** (bits - 1) - 1


@pytest.mark.parametrize("threads", [2, 16])
def test_any_number_of_threads_gives_the_same_bits(threads):
    (one, _, inputs, labels), (many, *_) = (network(dropout=0.1, batch=33, span=5) for _ in "12")
    inputs, labels = np.tile(inputs, (10, 1, 1)), np.tile(labels, 10)
    with ThreadPoolExecutor(threads) as pool:
        assert learn(one, inputs, labels, 1e-2) == learn(many, inputs, labels, 1e-2, pool.map)
    assert np.array_equal(one.values, many.values)


def test_a_gradient_that_overflows_is_called_divergence():
    recipe = load_recipe("db5-paper", ["training.scale_grad=1e9", "network.hidden=[16,16,16,16]"])
    with pytest.raises(MyospikeError, match=r"scale_grad=1e\+09.*diverged in epoch 1"):
        train(recipe, [RECORDING], epochs=1)


def test_lava_compiles_for_the_gpu_that_is_there(monkeypatch):
    """With a stand-in for the GPU and for the compiler."""
    dynamics, notices = load()[1].neuron.dynamics.leaky_integrator, []
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda: (9, 0))
    monkeypatch.setattr(dynamics.jitconfig, "TORCH_CUDA_ARCH_LIST", "8.0")
    monkeypatch.setattr(dynamics.Accelerated, "module", None)
    monkeypatch.setattr(dynamics, "load", lambda **_: os.environ["TORCH_CUDA_ARCH_LIST"])
    monkeypatch.setenv("TORCH_CUDA_ARCH_LIST", "")
    prepare_gpu(notices.append)
    assert dynamics.Accelerated.leaky_integrator == "9.0"
    assert "minutes" in notices[0]
