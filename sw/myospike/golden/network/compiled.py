"""The one compiled form of a layer, for training and bulk runs alike.

It is the chip's integer arithmetic, held exactly in floats. Arrays are batch x steps x neurons.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from myospike.base.arrays import Bools, Floats, Ints
from myospike.base.jit import compiler
from myospike.golden.network.dense import Advance
from myospike.model import Layer
from myospike.model import arithmetic as ar

# numba's cache notices a change only in a kernel's own file, so kernels call none from another.
exact = compiler(nogil=True, error_model="numpy")

_GATHER = np.uint64(0x0102040810204080)  # times eight flags, puts them in the top byte as bits
SPARE = 4  # entries in a list beyond one for each input


@exact
def events(spikes: Bools) -> Ints:
    """Lists the inputs that fire in each step: first their number, then their indices.

    Each list is padded to a multiple of four with the index one past the last input.
    """
    batch, steps, inputs = spikes.shape
    lists = np.empty((batch, steps, inputs + SPARE), np.uint16)
    flags = np.zeros((inputs + 63) // 64 * 64, np.uint8)
    words = flags.view(np.uint64)
    for example in range(batch):
        for step in range(steps):
            row, found, end = spikes[example, step], lists[example, step], np.uint64(1)
            for source in range(inputs):
                flags[source] = row[source]
            for first in range(0, len(words), 8):
                mask = np.uint64(0)
                for k in range(8):
                    mask |= (
                        words[np.uint64(first + k)] * _GATHER >> np.uint64(56) << np.uint64(8 * k)
                    )
                while mask:
                    found[end] = 8 * first + np.int64(trailing_zeros(mask))
                    mask &= mask - np.uint64(1)
                    end += np.uint64(1)
            found[0] = end - np.uint64(1)
            for k in range(3):
                found[end + np.uint64(k)] = inputs
    return lists


def padded(weights: Floats | Ints) -> Ints:
    """Whole weights as bytes, with the row of zeros that ``events`` pads its lists with."""
    rows = np.zeros((weights.shape[0] + 1, weights.shape[1]), np.int8)
    rows[:-1] = weights
    return rows


class Neurons(NamedTuple):
    """A layer's constants, in the forms that ``fire`` takes."""

    weights: Ints  # as ``padded`` gives them
    biases: Floats  # in membrane counts
    retain: Floats  # share of the membrane kept each step
    threshold: int

    @classmethod
    def of(
        cls, weights: Floats | Ints, biases: Floats | Ints, decays: Floats | Ints, threshold: int
    ) -> "Neurons":
        """From whole numbers in a ``Layer``'s units."""
        return cls(
            padded(weights),
            (biases * (1 << ar.BIAS_SHIFT)).astype(np.float32),
            (1 - decays / ar.DECAY_ONE).astype(np.float32),
            threshold,
        )


@exact
def fire(lists: Ints, layer: Neurons, start: Ints | None) -> tuple[Floats, Bools]:
    """Gives a layer's membranes before reset, and its spikes before any delay.

    Each example begins at rest, unless ``start`` has membranes to go on from and update in place.
    """
    weights, biases, retain, threshold = layer
    (batch, steps, _), neurons = lists.shape, weights.shape[1]
    membranes = np.empty((batch, steps, neurons), np.float32)
    spikes = np.empty((batch, steps, neurons), np.bool_)
    state, sums = np.empty(neurons, np.float64), np.zeros(neurons, np.int32)
    unit = float(1 << ar.WEIGHT_SHIFT)
    for example in range(batch):
        for n in range(neurons):
            state[n] = 0 if start is None else start[n]
        for step in range(steps):
            found = lists[example, step]
            for k in range(1, found[0] + 1, 4):
                a, b, c, d = found[k], found[k + 1], found[k + 2], found[k + 3]
                for n in range(neurons):
                    sums[n] += weights[a, n] + weights[b, n] + weights[c, n] + weights[d, n]
            values, fired = membranes[example, step], spikes[example, step]
            for n in range(neurons):
                value = np.trunc(state[n] * retain[n]) + sums[n] * unit + biases[n]
                value = min(max(value, ar.MEMBRANE_MIN), ar.MEMBRANE_MAX)
                values[n], fired[n], sums[n] = value, value > threshold, 0
                state[n] = 0 if value > threshold else value
        if start is not None:
            for n in range(neurons):
                start[n] = state[n]
    return membranes, spikes


class Extras(NamedTuple):
    """What a layer that is not plain has beside its ``Neurons``, as ``fire_fully`` takes it."""

    recurrent: Ints  # no rows if there are none
    current_retain: Floats
    drops: Floats  # in membrane counts, as the offsets are
    threshold_offsets: Floats
    keeps: bool  # the membrane, after a spike
    holds: bool

    @classmethod
    def of(cls, layer: Layer) -> "Extras":
        """From the layer's whole numbers."""
        zeros = np.zeros(layer.neurons)
        recurrent = np.zeros((0, layer.neurons)) if layer.recurrent is None else layer.recurrent
        return cls(
            np.ascontiguousarray(recurrent, np.int8),
            zeros if layer.current_decays is None else 1 - layer.current_decays / ar.DECAY_ONE,
            zeros if layer.drops is None else zeros + (layer.drops << ar.BIAS_SHIFT),
            zeros + layer.thresholds - layer.threshold,
            layer.reset == "subtract",
            layer.reset == "hold",
        )


@exact
def fire_fully(lists: Ints, layer: Neurons, extras: Extras, states: Ints) -> tuple[Floats, Bools]:
    """``fire`` for any layer, and slower. Each example's row of ``states`` is updated in place."""
    weights, biases, retain, threshold = layer
    recurrent, current_retain, drops, threshold_offsets, keeps, holds = extras
    (batch, steps, _), neurons = lists.shape, weights.shape[1]
    membranes = np.empty((batch, steps, neurons), np.float32)
    spikes = np.empty((batch, steps, neurons), np.bool_)
    sums = np.zeros(neurons, np.int32)
    for example in range(batch):
        membrane, current, spiked = states[example, 0], states[example, 1], states[example, 2]
        for step in range(steps):
            found = lists[example, step]
            for k in range(1, found[0] + 1):
                source = found[k]
                for n in range(neurons):
                    sums[n] += weights[source, n]
            for own in range(len(recurrent)):
                if spiked[own]:
                    for n in range(neurons):
                        sums[n] += recurrent[own, n]
            for n in range(neurons):
                drive = np.trunc(current[n] * current_retain[n]) + biases[n]
                drive += sums[n] * (1 << ar.WEIGHT_SHIFT)
                current[n], sums[n] = min(max(drive, ar.MEMBRANE_MIN), ar.MEMBRANE_MAX), 0
                value = np.trunc(membrane[n] * np.float64(retain[n])) + drive - drops[n] * spiked[n]
                value = min(max(value, ar.MEMBRANE_MIN), ar.MEMBRANE_MAX)
                value = 0 if holds and spiked[n] else value
                fired = value > threshold + threshold_offsets[n]
                membranes[example, step, n], spikes[example, step, n] = value, fired
                membrane[n], spiked[n] = 0 if fired and not keeps else value, fired
    return membranes, spikes


@exact
def _delayed(
    charged: Floats, fired: Bools, keeps: bool, delays: Ints, history: Bools
) -> tuple[Bools, Ints]:
    (steps, neurons), depth = fired.shape, len(history)
    line = np.empty((depth + steps, neurons), np.bool_)
    membranes = np.empty((steps, neurons), np.int64)
    for age in range(depth):
        for n in range(neurons):
            line[depth - 1 - age, n] = history[age, n]
    for step in range(steps):
        for n in range(neurons):
            line[depth + step, n] = fired[step, n]
            membranes[step, n] = np.int32(charged[step, n]) * (keeps or not fired[step, n])
    spikes = np.empty((steps, neurons), np.bool_)
    for n in range(neurons):
        late = line[depth - delays[n] :]
        for step in range(steps):
            spikes[step, n] = late[step, n]
    for age in range(depth):
        for n in range(neurons):
            history[age, n] = line[depth + steps - 1 - age, n]
    return spikes, membranes


@exact
def _run(
    layer: Any, delays: Ints, inputs: Bools, state: Ints, history: Bools
) -> tuple[Bools, Ints]:
    lists, neurons = events(inputs[None]), Neurons(*layer)
    charged, fired = fire(lists, neurons, state[0])
    return _delayed(charged[0], fired[0], False, delays, history)


def advance(layer: Layer) -> Advance:
    """The twin of ``dense.advance``."""
    neurons = Neurons.of(layer.weights, layer.biases, layer.decays, layer.threshold)
    extras, plain = Extras.of(layer), tuple(neurons)

    def run(inputs: Bools, state: Ints, history: Bools) -> tuple[Bools, Ints]:
        charged, fired = fire_fully(events(inputs[None]), neurons, extras, state[None])
        return _delayed(charged[0], fired[0], extras.keeps, layer.delays, history)

    return partial(_run, plain, layer.delays) if layer.plain else run
