"""Fused loops over time for training a stream. Arrays are batch x steps x neurons.

The neurons' forward pass and the lists of events are those of ``myospike.golden.network.compiled``.
"""

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.jit import compiler
from myospike.golden.network.compiled import SPARE, Extras
from myospike.model import arithmetic as ar

exact = compiler(nogil=True, error_model="numpy")
fast = compiler(nogil=True, error_model="numpy", fastmath=True)
f32 = np.float32


@fast
def weight_gradient(lists: Ints, gradient: Floats) -> Floats:
    """The gradient of the weights, from that of the drive. Only spikes add to it."""
    batch, steps, neurons = gradient.shape
    total = np.zeros((lists.shape[2] - SPARE, neurons), f32)
    for example in range(batch):
        for step in range(steps):
            for k in range(1, lists[example, step, 0] + 1):
                source = lists[example, step, k]
                for n in range(neurons):
                    total[source, n] += gradient[example, step, n]
    return total


@fast
def stream_backward(
    gradient: Floats, membranes: Floats, retain: Floats, threshold: float, unit: float, cost: float
) -> tuple[Floats, Floats]:
    """Turns the outputs' gradient, in place, into the drive's, for membranes in ``unit``s.

    A reset stops the gradient. Each spike costs ``cost``. A layer that cannot fire outputs its
    membranes. Gives the gradients of the biases and of ``retain``.
    """
    batch, steps, neurons = gradient.shape
    centre, per_unit, price = f32(threshold), f32(1 / unit), f32(cost)
    spiking = threshold < ar.MEMBRANE_MAX
    of_biases, of_retain = np.zeros(neurons, f32), np.zeros(neurons, f32)
    carried = np.empty(neurons, f32)
    for example in range(batch):
        carried[:] = 0
        for step in range(steps - 1, -1, -1):
            row, value = gradient[example, step], membranes[example, step]
            for n in range(neurons):
                kept = carried[n] * f32(value[n] <= centre)
                of_retain[n] += kept * value[n] * per_unit
                distance = f32(1) + f32(2) * abs(value[n] - centre) * per_unit
                slope = f32(1) / (distance * distance) if spiking else f32(1)
                carried[n] = retain[n] * kept + (row[n] + price) * slope + f32(1e-20)
                row[n] = carried[n]
                of_biases[n] += carried[n]
    return of_biases, of_retain


@fast
def full_backward(
    gradient: Floats,
    membranes: Floats,
    retain: Floats,
    threshold: float,
    unit: float,
    cost: float,
    extras: Extras,
) -> tuple[Floats, Floats, Floats]:
    """``stream_backward`` for any layer. Also gives the gradient of the recurrent weights.

    The gradient goes back through the current and the recurrence, but not through a drop.
    Recurrence would multiply it in every step without limit, so may add only as much as it finds.
    """
    batch, steps, neurons = gradient.shape
    per_unit, spiking = f32(1 / unit), threshold < ar.MEMBRANE_MAX
    centres = (threshold + extras.threshold_offsets).astype(f32)
    flowing = extras.current_retain.astype(f32)
    own = extras.recurrent.astype(f32) * f32((1 << ar.WEIGHT_SHIFT) / unit)
    of_biases, of_retain = np.zeros(neurons, f32), np.zeros(neurons, f32)
    of_own = np.zeros_like(own)
    carried, of_current = np.empty(neurons, f32), np.empty(neurons, f32)
    fed_back = np.zeros(neurons, f32)
    for example in range(batch):
        carried[:] = of_current[:] = 0
        for step in range(steps - 1, -1, -1):
            row, value = gradient[example, step], membranes[example, step]
            direct = looped = f32(1e-30)
            for source in range(len(own)):
                total = f32(0)
                for n in range(neurons):
                    total += own[source, n] * of_current[n]
                fed_back[source] = total
                direct, looped = direct + row[source] ** 2, looped + total**2
                if value[source] > centres[source]:
                    for n in range(neurons):
                        of_own[source, n] += of_current[n]
            share = min(f32(1), np.sqrt(direct / looped))
            for n in range(neurons):
                row[n] += share * fed_back[n]
                kept = carried[n] * f32(extras.keeps or value[n] <= centres[n])
                of_retain[n] += kept * value[n] * per_unit
                distance = f32(1) + f32(2) * abs(value[n] - centres[n]) * per_unit
                slope = f32(1) / (distance * distance) if spiking else f32(1)
                carried[n] = retain[n] * kept + (row[n] + f32(cost)) * slope + f32(1e-20)
                row[n] = of_current[n] = carried[n] + flowing[n] * of_current[n]
                of_biases[n] += row[n]
    return of_biases, of_retain, of_own


def input_gradient(gradient: Floats, weights: Floats) -> Floats:
    """The gradient of a layer's input. It is dense, so it goes to BLAS, in one call."""
    return (gradient.reshape(-1, gradient.shape[2]) @ weights.T).reshape(*gradient.shape[:2], -1)
