"""One small network, both as our blocks and in stock lava-dl."""

from itertools import pairwise
from types import SimpleNamespace

import h5py
import numpy as np
import torch

from myospike.model.recipe import SlayerTraining
from myospike_train.network.lava import LavaEngine, load
from myospike_train.network.slayer import Block, FastEngine

SIZES = (21, 19, 33, 5)


def network(bits=8, **settings):
    rng = np.random.default_rng(0)
    blocks = [Block.random(a, b, 0.03, rng, delayed=b != SIZES[-1]) for a, b in pairwise(SIZES)]
    for block in blocks:
        block.lengths[:] *= 2
        block.lengths[0] = 20  # so that some weights are clipped
    for block in blocks[:-1]:
        block.delays[:5] = 0, 1.5, 62, 30.9, 7
    settings = SlayerTraining(**{"dropout": 0, "span": 1} | settings)
    inputs, labels = rng.random((20, 100, SIZES[0])) < 0.2, rng.integers(SIZES[-1], size=20)
    arguments = blocks, settings, bits, inputs.shape[1]
    return FastEngine(*arguments), LavaEngine(*arguments, 0), inputs, labels


def lava_spikes(lava, inputs):
    x, found = lava.tensor(inputs), []
    for block in lava.network:
        x = block(x)
        found.append(x.detach().cpu().numpy().transpose(0, 2, 1) > 0)
    return found


def from_file(path):
    """Stock Dense blocks with a file's weights, thresholds and each neuron's decays."""
    blocks = []
    with h5py.File(path) as file:
        for layer in (file["layer"][name] for name in sorted(file["layer"], key=int)):
            neuron, weights = layer["neuron"], torch.tensor(layer["weight"][()] / 64).float()
            settings = {"current_decay": 1, "voltage_decay": 1, "shared_param": False}
            settings["threshold"] = neuron["vThMant"][()] / 64
            block = load()[1].block.cuba.Dense(settings, *weights.shape[::-1])
            block(torch.zeros(1, weights.shape[1], 2))  # gives each neuron its own decays
            block.synapse.weight.data = weights[..., None, None, None]
            for name, key in (("current_decay", "iDecay"), ("voltage_decay", "vDecay")):
                getattr(block.neuron, name).data = torch.tensor(neuron[key][()]).float()
            blocks.append(block)
    return SimpleNamespace(network=blocks, tensor=lambda x: torch.tensor(x).float().mT)
