"""Firing, synaptic operations and footprint, as NeuroBench defines them.

Its *model execution* is one decision. The encoder is what it calls preprocessing, and is left out.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from myospike.base.arrays import Bools, Ints
from myospike.golden.compiled import COMPILED
from myospike.golden.processor import Golden, chunks
from myospike.golden.readout.head import LearningHead
from myospike.model import Layer, Model
from myospike.model import arithmetic as ar
from myospike.model.decisions import Decisions

_SUMMED = "dense_ops", "effective_acs", "effective_macs", "footprint_bytes"
_NONE: dict[str, Any] = dict.fromkeys(_SUMMED, 0) | {
    "connections": 0,
    "zero_connections": 0,
    "spikes": None,
}


def run(model: Model, samples: Ints, judged: Bools) -> tuple[Decisions, list[Ints]]:
    """The golden model's decisions, and counts for those whose last sample is ``judged``.

    The counts are of those decisions, of each spike train of each stage, and of the times that each
    of a head's features is not 0.
    """
    golden, chosen = Golden(model, COMPILED), judged[model.decision_samples(len(samples))]
    head = model.head and LearningHead(model.head, classes=False)
    steps, done = np.append(chosen, False).repeat(model.period), 0
    made, counts = [], []
    for chunk in chunks(samples):
        inputs, trace = golden.feed(chunk)
        kept, done = steps[done : done + len(inputs)], done + len(inputs)
        own = judged[trace.decisions.samples]
        tables = [own[:, None], *(spikes[kept] for spikes in (inputs, *trace.spikes))]
        if head:
            features = [head.features(row)[:-1] != 0 for row in golden.head_inputs]
            tables.append(np.reshape(features, (len(own), tables[-1].shape[1]))[own])
        made.append(trace.decisions)
        counts.append([table.sum(axis=0, dtype=np.int32) for table in tables])
    return Decisions.join(made), _total(counts)


def _total(counts: Sequence[list[Ints]]) -> list[Ints]:
    return [np.sum(own, axis=0, dtype=np.int64) for own in zip(*counts, strict=True)]


def figures(model: Model, counts: Sequence[list[Ints]]) -> dict[str, Any]:
    """The whole model's and each of its ``layers``', from the counts of some runs."""
    (decisions,), *totals = _total(counts)
    layers = [_NONE | own for own in _stages(model, [x / max(decisions, 1) for x in totals])]

    def ratios(parts: list[dict[str, Any]]) -> dict[str, float | None]:
        fire = [part for part in parts if part["spikes"] is not None]
        spikes, neurons = (sum(part[key] for part in fire) for key in ("spikes", "neurons"))
        zeros, every = (sum(x[key] for x in parts) for key in ("zero_connections", "connections"))
        return {
            "spikes": spikes if fire else None,
            "activation_sparsity": 1 - spikes / neurons / model.period if fire else None,
            "connection_sparsity": zeros / every if every else None,
        }

    whole = {key: sum(layer[key] for layer in layers) for key in _SUMMED} | ratios(layers[1:])
    return whole | {"layers": [layer | ratios([layer]) for layer in layers]}


def _stages(model: Model, means: list[Any]) -> Iterator[dict[str, Any]]:
    def stage(name: str, weights: Ints, drive: Any, bits: int, **more: Any) -> dict[str, Any]:
        fixed = {"connections": weights.size, "zero_connections": int((weights == 0).sum())}
        spiking = name != "head"
        return fixed | more | {
            "name": name,
            "dense_ops": weights.size * (model.period if spiking else 1),
            "effective_acs" if spiking else "effective_macs": float(drive @ (weights != 0).sum(1)),
            "footprint_bytes": -(-bits // 8),
        }  # fmt: skip

    window = -(-model.window * model.inputs // 8)
    yield {"name": "input", "neurons": model.inputs, "spikes": float(means[0].sum())} | {
        "footprint_bytes": window
    }
    for n, layer in enumerate(model.layers):
        drive = np.concatenate(means[n : n + len(layer.sources)])
        bits = layer.all_weights.size * model.weight_bits + layer.neurons * _neuron_bits(layer)
        spikes = float(means[n + 1].sum()) if layer.fires else None
        yield stage(
            f"layer {n + 1}", layer.all_weights, drive, bits, neurons=layer.neurons, spikes=spikes
        )
    if model.reservoir:
        masks, spikes = model.reservoir.masks, float(means[1].sum())
        bits = masks.size * (1 + ar.ENCODER_FRACTION + 1)
        yield stage("reservoir", masks, means[0], bits, neurons=masks.size, spikes=spikes)
    if head := model.head:
        bits = head.weights.size * ar.HEAD_BITS + 2 * len(head.offsets) * ar.BIN_BITS
        yield stage("head", head.weights[:, :-1].T, means[-1], bits, neurons=model.outputs)


def _neuron_bits(layer: Layer) -> int:
    """Of its parameters, and of its state: a membrane, a current, and the spikes under way."""
    decay = ar.DECAY_ONE.bit_length()
    offsets = (layer.drops is not None) + (layer.threshold_offsets is not None)
    delays = int(layer.delays.any()) * ar.DELAY_BITS + int(layer.delays.max())
    current = (layer.current_decays is not None) * (decay + ar.MEMBRANE_BITS)
    always = ar.MEMBRANE_BITS + decay + ar.BIAS_BITS * bool(layer.biases.any())
    return always + current + offsets * ar.OFFSET_BITS + delays


def rows(found: dict[str, Any]) -> list[list[str]]:
    """The figures as a table."""
    columns = {
        "Spikes": ("spikes", ",.0f"),
        "Silent": ("activation_sparsity", ".1%"),
        "Zero weights": ("connection_sparsity", ".1%"),
        "Dense ops": ("dense_ops", ","),
        "ACs": ("effective_acs", ",.0f"),
        "MACs": ("effective_macs", ",.0f"),
        "Bytes": ("footprint_bytes", ","),
    }
    return [["For each decision", *columns]] + [
        [part.get("name", "network").capitalize()]
        + ["-" if part[key] is None else format(part[key], form) for key, form in columns.values()]
        for part in (*found["layers"], found)
    ]
