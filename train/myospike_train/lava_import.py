"""Importing the .net files that lava-dl exports."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Ints
from myospike.errors import MyospikeError
from myospike.model import Layer
from myospike_train.network.slayer import BLOCK_DELAY, MAX_AXONAL_DELAY, THRESHOLD_STEP

_BLOCK_KEYS = {"type", "shape", "inFeatures", "outFeatures", "weight", "bias", "delay", "neuron"}
_NEURON_KEYS = {"type", "iDecay", "vDecay", "vThMant", "refDelay", "gradedSpike"}


def read_layers(path: Path, file: Any) -> tuple[Layer, ...]:
    """Gives an open file's layers, or names the first thing in it that the chip cannot run."""
    if not len(file.get("layer", ())):
        raise MyospikeError(f"{path} is not a lava-dl .net file or a NIR graph: it has no layers.")
    layers = []
    for index in range(len(file["layer"])):
        try:
            layers.append(_layer(file["layer"][str(index)]))
        except MyospikeError as error:
            raise MyospikeError(f"Cannot import layer {index} of {path}: {error}") from error
    return tuple(layers)


def _layer(block: Any) -> Layer:
    if (kind := _text(block["type"])) != "dense":
        raise MyospikeError(f"it is of type {kind!r}, and the chip runs only dense blocks.")
    if "neuron" not in block:
        raise MyospikeError("it has no neurons (an affine block), and the chip needs CUBA neurons.")
    neuron = block["neuron"]
    if (kind := _text(neuron["type"])) != "CUBA":
        raise MyospikeError(f"its neurons are {kind}, and the chip runs only CUBA neurons.")
    if unknown := sorted((set(block) - _BLOCK_KEYS) | (set(neuron) - _NEURON_KEYS)):
        raise MyospikeError(f"it has {', '.join(unknown)}, which the chip cannot run.")
    if isinstance(block["weight"], h5py.Group):
        raise MyospikeError("it has complex weights, and the chip has only real ones.")
    _expect(neuron, "iDecay", ar.DECAY_ONE, "synaptic current", "Train with current_decay=1.")
    _expect(neuron, "gradedSpike", 0, "graded spikes", "Train with graded_spike=False.")
    _expect(neuron, "refDelay", 1, "refractory time in its layers", "Train with a CUBA neuron.")
    _expect(block, "bias", 0, "bias for lava-dl's normalised currents", "Train with norm=None.")

    weights = _whole(block, "weight", 2 * ar.WEIGHT_MIN, 2 * ar.WEIGHT_MAX)
    if weights.ndim != 2 or (weights % 2).any():
        raise MyospikeError(
            "its weights are not a matrix of even numbers, so they do not fit in 8 bits. "
            "Train with lava-dl's default pre_hook_fx."
        )
    neurons = len(weights)
    mantissas = np.unique(_whole(neuron, "vThMant", 0, ar.MEMBRANE_MAX // THRESHOLD_STEP))
    if len(mantissas) != 1:
        raise MyospikeError("its vThMant differs between neurons; the chip has one for a layer.")
    threshold = int(mantissas[0]) * THRESHOLD_STEP
    # lava-dl fires at a hundredth above its threshold, which float32 loses on a large one.
    threshold -= int(np.float32(threshold + 0.01) == threshold)
    delays = _whole(block, "delay", 0, MAX_AXONAL_DELAY) if "delay" in block else np.zeros(1, int)
    return Layer(
        weights=weights.T // 2,
        biases=np.zeros(neurons, np.int64),
        decays=_each(_whole(neuron, "vDecay", 0, ar.DECAY_ONE), neurons, "vDecay"),
        delays=_each(delays, neurons, "delay") + BLOCK_DELAY,
        threshold=threshold,
    )


def _text(dataset: Any) -> str:
    value = np.ravel(dataset[()])[0]
    return value.decode() if isinstance(value, bytes) else str(value)


def _expect(group: Any, key: str, wanted: int, feature: str, cure: str) -> None:
    values = np.ravel(group[key][()]) if key in group else np.array([wanted])
    if (values != wanted).any():
        found = values[values != wanted][0]
        raise MyospikeError(f"its {key} is {found}, and the chip has no {feature}. {cure}")


def _whole(group: Any, key: str, low: int, high: int) -> Ints:
    values = np.asarray(group[key][()], np.float64)
    wrong = values[~((values == np.rint(values)) & (values >= low) & (values <= high))]
    if wrong.size:
        raise MyospikeError(
            f"it has a {key} of {wrong.flat[0]:g}; the chip takes whole numbers "
            f"from {low} to {high}."
        )
    return values.astype(np.int64)


def _each(values: Ints, neurons: int, key: str) -> Ints:
    if values.size not in (1, neurons):
        raise MyospikeError(f"it has {values.size} values of {key} for {neurons} neurons.")
    return np.broadcast_to(values.ravel(), neurons).copy()
