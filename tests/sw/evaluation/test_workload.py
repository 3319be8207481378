"""NeuroBench's figures, against its definitions worked out step by step."""

import numpy as np
import pytest
from campaigns.networks import random_model
from msgspec.structs import replace

from myospike.evaluation import workload
from myospike.golden.processor import Golden
from myospike.golden.readout.head import LearningHead
from myospike.model.modelfile import load_model
from support import layer, spiking


def measured(model, samples, judged=None):
    judged = np.ones(len(samples), bool) if judged is None else judged
    decisions, counts = workload.run(model, samples, judged)
    return decisions, workload.figures(model, [counts])


def test_a_network_that_can_be_counted_by_hand():
    first = layer([[100, 0], [100, 100], [0, 0]], decay=4096)
    model = spiking(first, layer([[1], [0]], threshold=2**23 - 1), score="membrane", hop=2)
    _, found = measured(model, np.array([[1, 0, 1], [0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 1]]))
    assert [own["spikes"] for own in found["layers"]] == [
        2,
        2,
        None,
    ]  # the last step decides nothing
    assert [own["effective_acs"] for own in found["layers"]] == [0, 2, 1.5]
    assert (found["dense_ops"], found["effective_macs"]) == (16, 0)
    assert (found["activation_sparsity"], found["connection_sparsity"]) == (0.5, 0.5)
    assert found["footprint_bytes"] == (6 + 10) + (2 + 5)  # a neuron has 24 + 13 bits


def test_four_bit_weights_take_half_the_bytes():
    model, samples = spiking(layer(np.ones((10, 8), int))), np.ones((1, 10), np.int16)
    wide, narrow = (measured(replace(model, weight_bits=bits), samples)[1] for bits in (8, 4))
    assert wide["footprint_bytes"] - narrow["footprint_bytes"] == 40


@pytest.mark.parametrize("name", ["db5-paper", "db5-tiny", "log_head", "reservoir"])
def test_only_judged_decisions_count_across_chunks(name):
    rng = np.random.default_rng(0)
    model = load_model(name) if "-" in name else random_model(name, rng)
    signal = rng.normal(0, 20 if "-" in name else 3000, (1300, len(model.input.channels)))
    samples, judged = model.input.convert(signal), np.arange(1300) > 900
    decisions, found = measured(model, samples, judged)
    golden = Golden(model)
    inputs, trace = golden.feed(samples)
    assert (decisions.table() == trace.decisions.table()).all()
    chosen = judged[decisions.samples]
    steps = np.flatnonzero(chosen.repeat(model.period))
    tables = [x.weights for x in model.layers] or [model.reservoir.masks]
    acs = sum(
        np.count_nonzero(table[spikes[step]])
        for table, spikes in zip(tables, (inputs, *trace.spikes), strict=False)
        for step in steps
    )
    assert found["effective_acs"] == pytest.approx(acs / chosen.sum())
    assert acs
    if model.head:
        head = LearningHead(model.head, classes=False)
        features = np.array([head.features(row) for row in golden.head_inputs])[chosen, None, :-1]
        macs = np.count_nonzero(features * model.head.weights[:, :-1])
        assert found["effective_macs"] == pytest.approx(macs / chosen.sum())
