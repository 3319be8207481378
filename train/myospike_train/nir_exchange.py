"""Import from and export to NIR: chains of Linear or Affine nodes, each with its neurons.

NIR's time is continuous. As snnTorch does, we step it by Euler's rule: a membrane keeps
1 - dt / tau of itself, and gains dt / tau x r of its input.
"""

import io
from pathlib import Path
from typing import Any

import nir
import numpy as np

from myospike import arithmetic as ar
from myospike.errors import MyospikeError
from myospike.model import Layer, Model, Spikes
from myospike.recordings.prepare import Notify

DT = 1e-4
_NEURONS = (nir.LIF, nir.IF, nir.LI, nir.I)
_SYNAPSES = (nir.Linear, nir.Affine)
_ONE = 1 << ar.WEIGHT_SHIFT
_STEP = "weight_step"


def read_layers(path: Path, dt: float) -> tuple[tuple[Layer, ...], list[float]]:
    """Gives the layers, and each one's RMS weight error as a share of its RMS weight."""
    if not dt > 0:
        raise MyospikeError(f"--dt must be above 0, not {dt:g}.")
    nodes = _chain(nir.read(path, type_check=False))
    layers, errors = [], []
    while nodes:
        name, synapses = nodes.pop(0)
        if not (isinstance(synapses, _SYNAPSES) and nodes and isinstance(nodes[0][1], _NEURONS)):
            raise _refusal(
                name, synapses, "is not a Linear or Affine node that is followed by neurons"
            )
        name, neurons = nodes.pop(0)
        delay = nodes.pop(0)[1].delay if nodes and isinstance(nodes[0][1], nir.Delay) else 0
        if nodes and not hasattr(neurons, "v_threshold"):
            raise _refusal(name, neurons, "does not fire, so it can only be the last layer")
        try:
            layer, error = _layer(synapses, neurons, np.asarray(delay) / dt, dt)
        except MyospikeError as reason:
            raise _refusal(
                name, neurons, f"cannot run on the chip: {reason}".rstrip(".")
            ) from reason
        layers.append(layer)
        errors.append(error)
    if not layers:
        raise MyospikeError(f"The NIR graph {path} has no layers.")
    return tuple(layers), errors


def _refusal(name: str, node: Any, reason: str) -> MyospikeError:
    return MyospikeError(f"The NIR node {name!r} ({type(node).__name__}) {reason}.")


def _chain(graph: Any) -> list[tuple[str, Any]]:
    known = (nir.Input, nir.Output, nir.Flatten, nir.Delay, *_SYNAPSES, *_NEURONS)
    following: dict[str, str] = {}
    for name, node in graph.nodes.items():
        if not isinstance(node, known):
            raise _refusal(name, node, "is of a kind that the chip cannot run")
    for source, target in graph.edges:
        if source in following or target in following.values():
            name = source if source in following else target
            raise _refusal(name, graph.nodes[name], "branches or recurs, and the chip runs a chain")
        following[source] = target
    order = [name for name, node in graph.nodes.items() if isinstance(node, nir.Input)][:1]
    while order and order[-1] in following and len(order) <= len(graph.nodes):
        order.append(following[order[-1]])
    if len(order) != len(graph.nodes):
        raise MyospikeError("The NIR graph is not one chain from an Input to an Output.")
    plain = (nir.Input, nir.Output, nir.Flatten)
    return [(name, graph.nodes[name]) for name in order if not isinstance(graph.nodes[name], plain)]


def _layer(synapses: Any, neurons: Any, delays: Any, dt: float) -> tuple[Layer, float]:
    count = len(synapses.weight)

    def each(value: Any) -> Any:
        values = np.broadcast_to(np.ravel(np.asarray(value, np.float64)), count)
        if not np.isfinite(values).all():
            raise MyospikeError("a parameter is not a finite number")
        return values

    reset = getattr(neurons, "v_reset", None)
    if reset is not None and each(reset).any():
        raise MyospikeError("it resets to a v_reset other than 0")
    lost = dt / each(neurons.tau) if hasattr(neurons, "tau") else each(0)
    if ((lost < 0) | (lost > 1.0001)).any():
        raise MyospikeError("its tau is shorter than the time step; give --dt")
    gain = each(neurons.r) * (lost if hasattr(neurons, "tau") else dt)
    fires = hasattr(neurons, "v_threshold")
    thresholds = each(neurons.v_threshold if fires else 1)
    if (thresholds <= 0).any():
        raise MyospikeError("its v_threshold is not above 0")
    # In units of each neuron's own threshold, the layer needs only one.
    weights = np.asarray(synapses.weight, np.float64).T * gain / thresholds
    biases = (
        each(getattr(synapses, "bias", 0)) * gain + lost * each(getattr(neurons, "v_leak", 0))
    ) / thresholds
    largest_bias = (ar.BIAS_MAX << ar.BIAS_SHIFT) / _ONE
    unit = max(
        np.abs(weights).max() / ar.WEIGHT_MAX,
        np.abs(biases).max() / largest_bias,
        2 * _ONE / ar.MEMBRANE_MAX,
    )
    # Weights that we exported are already on a grid, and go back onto the same one.
    if (step := float(synapses.metadata.get(_STEP, 0))) > 0.99 * unit:
        unit = step
    if not np.isfinite(unit) or not np.allclose(each(delays), np.rint(each(delays)), atol=1e-3):
        raise MyospikeError("a weight is not finite, or a delay is not a whole number of steps")
    whole = np.rint(weights / unit)
    layer = Layer(
        weights=whole.astype(np.int64),
        biases=np.rint(biases / unit * _ONE / (1 << ar.BIAS_SHIFT)).astype(np.int64),
        decays=np.rint(np.minimum(lost, 1) * ar.DECAY_ONE).astype(np.int64),
        delays=np.rint(each(delays)).astype(np.int64),
        threshold=round(_ONE / unit) if fires else ar.MEMBRANE_MAX,
    )
    return layer, float(np.linalg.norm(whole * unit - weights) / (np.linalg.norm(weights) or 1))


def to_nir(model: Model, notify: Notify) -> bytes:
    """The layers as a NIR graph with steps of DT, and thresholds of 1."""
    if model.head:
        raise MyospikeError(
            "NIR has no node for a readout that learns. Train with --set readout.learn=false."
        )
    if not isinstance(model.encoder, Spikes):
        notify("NIR has no node for the encoder, so the graph's input is the encoder's spikes.")
    nodes: list[Any] = []
    for layer in model.layers:
        fires, ones = layer.threshold < ar.MEMBRANE_MAX, np.ones(layer.neurons)
        unit = max(layer.threshold, 1) if fires else ar.WEIGHT_MAX * _ONE
        weights, biases = layer.weights.T * _ONE / unit, (layer.biases << ar.BIAS_SHIFT) / unit
        nodes.append(nir.Affine(weights, biases, metadata={_STEP: _ONE / unit}))
        lost = np.maximum(layer.decays / ar.DECAY_ONE, 1e-9)  # a LIF node must leak a little
        leaky = {"tau": DT / lost, "r": 1 / lost, "v_leak": 0 * ones}
        nodes.append(
            nir.LIF(**leaky, v_threshold=ones, v_reset=0 * ones) if fires else nir.LI(**leaky)
        )
        if layer.delays.any():
            nodes.append(nir.Delay(layer.delays * DT))
    buffer = io.BytesIO()
    nir.write(buffer, nir.NIRGraph.from_list(*nodes))
    return buffer.getvalue()
