"""Importing the .net files that lava-dl exports."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.model import Layer
from myospike.model import arithmetic as ar
from myospike_train.network.fused import BLOCK_DELAY
from myospike_train.network.slayer import THRESHOLD_STEP

_BLOCK_KEYS = {"type", "shape", "inFeatures", "outFeatures", "weight", "bias", "delay", "neuron"}
_NEURON_KEYS = {"type", "iDecay", "vDecay", "vThMant", "refDelay", "gradedSpike"}
_NEVER = (1 << 18) - 1  # the vThMant of an Affine block
_ONE = 64  # a weight of 1, in a file


def read_layers(path: Path, file: Any, delay_shift: bool | None, notify: Notify) -> list[Layer]:
    """Gives an open file's layers, or names the first thing in it that the chip cannot run."""
    blocks = [file["layer"][str(index)] for index in range(len(file.get("layer", ())))]
    shift, layers = BLOCK_DELAY * (delay_shift is not False), list[Layer]()
    for index, block in enumerate(blocks):
        try:
            if (kind := text(block["type"])) == "flatten":
                continue
            if layers and not layers[-1].fires:
                raise MyospikeError("it follows an Affine block, which gives no spikes.")
            layers.append(_input(block, shift) if kind == "input" else _dense(block, kind, shift))
            if len(layers) == 2 and _passes_on(layers[0], layers[1]):
                layers = [replace(layers[1], delays=layers[1].delays + layers[0].delays[0])]
        except MyospikeError as error:
            raise MyospikeError(f"Cannot import layer {index} of {path}: {error}") from error
    if not layers:
        raise MyospikeError(f"{path} is not a lava-dl .net file or a NIR graph: it has no layers.")
    if delay_shift is None:
        words = (
            "The file does not record delay_shift. Each block was assumed to delay its output by "
            "a step, lava-dl's default. For delay_shift=False, give --no-delay-shift."
        )
        notify(Notice("assumed", words, key="delay_shift"))
    return layers


def _passes_on(first: Layer, second: Layer) -> bool:
    """Whether a layer only delays its inputs, all alike, so that the next can do that instead."""
    gains = np.diagonal(first.weights)
    return bool(
        first.plain
        and first.inputs == first.neurons
        and np.array_equal(first.weights, np.diag(gains))
        and (gains << ar.WEIGHT_SHIFT > first.threshold).all()
        and not (first.biases.any() or np.ptp(first.delays))
        and (second.fires or not first.delays[0])
        and second.delays.max() + first.delays[0] <= ar.MAX_DELAY
    )


def _input(block: Any, shift: int) -> Layer:
    """A neuron for each input, with one weight and one bias for them all."""
    count = int(np.prod(block["shape"][()]))
    _fits(count, "inputs")
    weights, zeros = np.eye(count, dtype=np.int64), np.zeros(count, np.int64)
    if "neuron" not in block:
        return Layer(weights, zeros, zeros, zeros + shift, 0)
    gain = _weights(block, "weight") if "weight" in block else _ONE // 2
    bias = _whole(block, "bias", -1024, 1023) if "bias" in block else 0
    biases = zeros + (bias << ar.WEIGHT_SHIFT - 1 - ar.BIAS_SHIFT)
    return replace(_neurons(block, weights * gain, zeros + shift), biases=biases)


def _dense(block: Any, kind: str, shift: int) -> Layer:
    if kind not in ("dense", "dense_rec"):
        raise MyospikeError(
            f"it is of type {kind!r}, and the chip runs only Input, Flatten, Dense, Recurrent and "
            "Affine blocks."
        )
    if unknown := sorted(set(block) - _BLOCK_KEYS - {"weight_rec" * (kind == "dense_rec")}):
        raise MyospikeError(f"it has {', '.join(unknown)}, which the chip cannot run.")
    _expect(block, "bias", 0, "bias for lava-dl's normalised currents", "Train with norm=None.")
    if (weights := _weights(block, "weight").T).ndim != 2:
        raise MyospikeError("its weights are not a matrix.")
    _fits(len(weights), "inputs")
    _fits(count := weights.shape[1], "neurons")
    zeros = np.zeros(count, np.int64)
    if "neuron" not in block:  # an Affine block with dynamics=False
        return Layer(weights, zeros, zeros + ar.DECAY_ONE, zeros, ar.MEMBRANE_MAX)
    delays = _whole(block, "delay", 0, ar.MAX_DELAY - shift) if "delay" in block else zeros
    layer = _neurons(block, weights, _each(delays, count, "delay") + shift)
    return replace(layer, recurrent=_weights(block, "weight_rec").T) if kind != "dense" else layer


def _neurons(block: Any, weights: Ints, delays: Ints) -> Layer:
    neuron, count = block["neuron"], len(delays)
    if (kind := text(neuron["type"])) != "CUBA":
        raise MyospikeError(f"its neurons are {kind}, and the chip runs only CUBA neurons.")
    if unknown := sorted(set(neuron) - _NEURON_KEYS):
        raise MyospikeError(f"it has {', '.join(unknown)}, which the chip cannot run.")
    _expect(neuron, "gradedSpike", 0, "graded spikes", "Train with graded_spike=False.")
    _expect(neuron, "refDelay", 1, "refractory time in its layers", "Train with a CUBA neuron.")
    if np.all(neuron["vThMant"][()] == _NEVER):
        threshold, delays = ar.MEMBRANE_MAX, 0 * delays
    else:
        mantissas = np.unique(_whole(neuron, "vThMant", 0, ar.MEMBRANE_MAX // THRESHOLD_STEP))
        if len(mantissas) != 1:
            raise MyospikeError("its vThMant differs between neurons; lava-dl has one for a layer.")
        threshold = int(mantissas[0]) * THRESHOLD_STEP
        # lava-dl fires at a hundredth above its threshold, which float32 loses on a large one.
        threshold -= int(np.float32(threshold + 0.01) == threshold)
    decays, currents = (
        _each(_whole(neuron, key, 0, ar.DECAY_ONE), count, key) for key in ("vDecay", "iDecay")
    )
    lasting = (currents < ar.DECAY_ONE).any()
    return Layer(weights, 0 * decays, decays, delays, threshold, currents if lasting else None)


def _fits(count: int, what: str) -> None:
    if count > ar.MAX_WIDTH:
        raise MyospikeError(f"it has {count:,} {what}, and the chip takes {ar.MAX_WIDTH}.")


def _weights(block: Any, key: str) -> Ints:
    if isinstance(block[key], h5py.Group):
        raise MyospikeError("it has complex weights, and the chip has only real ones.")
    weights = _whole(block, key, 2 * ar.WEIGHT_MIN, 2 * ar.WEIGHT_MAX)
    if (weights % 2).any():
        raise MyospikeError(
            "its weights are not all even numbers, so they do not fit in 8 bits. "
            "Train with lava-dl's default pre_hook_fx."
        )
    return weights // 2


def text(dataset: Any) -> str:
    """A string in an HDF5 file."""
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
