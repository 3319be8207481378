import numpy as np
import pytest
from msgspec.structs import replace

from lava_support import SIZES, lava_spikes, network
from myospike_train.network.slayer import FastEngine, Pass

pytestmark = pytest.mark.slow


def test_the_fast_engine_gives_lavas_spikes_exactly():
    blocks, settings, lava, inputs, _ = network()
    kept = [np.ones((len(inputs), size), bool) for size in SIZES[1:]]
    _, ours = Pass(blocks, settings).forward(inputs, kept)
    for mine, theirs in zip(ours, lava_spikes(lava, inputs), strict=True):
        assert 0.01 < theirs.mean() < 0.5
        assert np.array_equal(mine, theirs)


@pytest.mark.parametrize("dropout", [0, 0.5])
def test_and_its_gradients_to_rounding(dropout):
    blocks, settings, lava, inputs, labels = network(dropout)
    torch, rng = pytest.importorskip("torch"), np.random.default_rng(1)
    kept = [rng.random((len(inputs), size)) >= dropout * (size != SIZES[-1]) for size in SIZES[1:]]
    for block, mask in zip(lava.network[:-1], kept, strict=False):
        del block.neuron.drop
        scale = torch.from_numpy(mask[..., None] / np.float32(1 - dropout)).float()
        block.neuron.drop = lambda spikes, scale=scale: spikes * scale
    loss, ours = FastEngine(blocks, settings).gradients(inputs, labels, kept)
    theirs = lava.loss(lava.network(lava.tensor(inputs)), torch.from_numpy(labels))
    theirs.backward()
    assert loss == pytest.approx(theirs.item(), rel=1e-5)
    for mine, (_, parameter) in zip(ours, lava.pairs(), strict=False):
        expected = parameter.grad.numpy().reshape(mine.T.shape).T
        assert np.abs(mine - expected).max() < 1e-4 * np.abs(expected).max()


@pytest.mark.parametrize("dropout", [0, 0.5])
def test_gradients_over_spans_of_steps_point_the_same_way_and_are_as_large(dropout):
    blocks, settings, _, inputs, labels = network(dropout)
    kept = [np.random.default_rng(1).random((len(inputs), size)) >= dropout for size in SIZES[1:]]
    exact, coarse = (
        FastEngine(blocks, replace(settings, span=span)).gradients(inputs, labels, kept)[1]
        for span in (1, 10)
    )
    for index in range(0, len(exact), 4):
        ours, theirs = (found[index] / np.linalg.norm(found[index]) for found in (coarse, exact))
        assert 0.9 < (ours * theirs).sum() < 1
        assert 0.7 < np.linalg.norm(coarse[index]) / np.linalg.norm(exact[index]) < 1.3


def test_both_engines_take_the_same_steps():
    blocks, settings, lava, inputs, labels = network()
    fast, before = FastEngine(blocks, settings), blocks[0].directions.copy()
    for engine in (fast, lava):
        engine.step(inputs, labels, 1e-3, np.random.default_rng(0), map)
    lava.layers()
    moved = lava.pairs()[0][0] - before
    assert np.abs(moved).max() == pytest.approx(1e-3, rel=0.01)
    assert np.mean(np.abs(blocks[0].directions - before - moved) < 1e-5) > 0.99
