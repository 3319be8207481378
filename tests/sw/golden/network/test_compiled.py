"""Every form of the layer's update, against the golden model's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from myospike.golden.compiled import COMPILED
from myospike.golden.network.dense import DenseLayer, at_rest, update
from myospike.model import Layer
from myospike.model import arithmetic as ar
from myospike.model.recipe import SlayerTraining
from myospike_sim import random_models as rm
from myospike_sim import rtl
from myospike_train.network import slayer, streaming
from support import slayer_spikes, spiking

STEPS = 120


def any_layer(rng):
    """Tiny weights land exactly on the threshold, and large ones of one sign reach the bounds."""
    inputs, neurons = rng.integers(1, 70), rng.integers(3, 20)
    largest = rng.choice([2, ar.WEIGHT_MAX])
    weights = rng.integers(-largest, largest + 1, (inputs, neurons))
    decays = rng.choice([0, 1, ar.DECAY_ONE, *rng.integers(ar.DECAY_ONE, size=3)], neurons)
    biases = rng.integers(-ar.BIAS_MAX - 1, ar.BIAS_MAX + 1, neurons) >> rng.integers(13)
    weights[:, :2], decays[:2] = (ar.WEIGHT_MIN, ar.WEIGHT_MAX), 0
    threshold = rng.integers(3 * largest) << ar.WEIGHT_SHIFT
    fields = {
        "weights": weights,
        "biases": biases * rng.integers(2, size=neurons),
        "decays": decays,
        "delays": rng.choice([0, 1, 7, ar.MAX_DELAY], neurons),
        "threshold": int(rng.choice([threshold, threshold, ar.MEMBRANE_MAX])),
    }
    extras = "current_decays", "recurrent", "reset", "drops", "threshold_offsets"
    assert (*fields, *extras) == Layer.__struct_fields__, "A new field needs random values here."
    return rm.elaborated(rng, Layer(**fields), rng.choice([0, 0.5, 1]))


# A form gives the nearest layer that it can hold, then its spikes, and membranes if it shows them.


def in_bulk(layer, inputs):
    dense = DenseLayer(layer, COMPILED.advance)
    chunks = [dense.feed(chunk) for chunk in np.split(inputs, [1, 1, 50])]
    return layer, *map(np.concatenate, zip(*chunks, strict=True))


def in_stream_training(layer, inputs):
    floats = streaming.FloatLayer.from_integers(layer)
    held = floats.integers()
    _, ((_, charged),) = streaming.Pass([floats]).forward(np.stack([~inputs, inputs]))
    fired = charged > held.thresholds
    return held, fired, np.where(fired & (held.reset != "subtract"), 0, charged)


def in_slayer_training(layer, inputs):
    directions = (layer.weights + 0.1).astype(np.float32) / (slayer.STATE_SCALE >> ar.WEIGHT_SHIFT)
    arrays = np.linalg.norm(directions, axis=0), layer.decays[-1:], layer.delays
    block = slayer.Block(directions, *(array.astype(np.float32) for array in arrays))
    threshold = min(layer.threshold + 64, 1 << 16) / slayer.STATE_SCALE
    engine = slayer.FastEngine([block], SlayerTraining(threshold=threshold, span=1), 8, len(inputs))
    return engine.layers()[0], slayer_spikes(engine, inputs)[0]


def in_floats(layer, inputs):
    """With all of a membrane kept or none, nothing rounds; with small weights, nothing is cut."""
    decays = layer.decays % 2 * ar.DECAY_ONE
    small = {"weights": layer.weights >> 5, "biases": layer.biases >> 5}
    layer = replace(layer, **small, decays=decays, delays=0 * layer.delays)
    layer, state = replace(layer, current_decays=None, recurrent=None), at_rest(layer, float)
    if layer.drops is not None:
        layer = replace(layer, drops=layer.drops % 1000)
    steps = [(update(layer, state, active), state[0].copy()) for active in inputs]
    return layer, *map(np.array, zip(*steps, strict=True))


def in_the_rtl(layer, inputs):
    layer.delays[0] = layer.biases[0] = 1  # so that every example needs the same build
    rng = np.random.default_rng(0)
    every = rm.elaborated(rng, rm.layer(rng, layer.neurons, 2), 1)
    model = spiking(layer, every)
    return layer, rtl.simulate(model, inputs.astype(int), spikes=True).trace.spikes[0]


@pytest.mark.parametrize(
    "form",
    [
        in_bulk,
        in_stream_training,
        in_slayer_training,
        in_floats,
        pytest.param(in_the_rtl, marks=pytest.mark.slow),
    ],
)
@given(seed=st.integers(0, 10_000))
def test_a_layer_does_the_same(form, seed):
    rng = np.random.default_rng(seed)
    layer = any_layer(rng)
    inputs = rng.random((STEPS, layer.inputs)) < rng.choice([0, 0.05, 0.5, 1], (STEPS, 1))
    layer, *found = form(layer, inputs)
    for ours, golden in zip(found, DenseLayer(layer).feed(inputs), strict=False):
        assert np.array_equal(ours, golden)
