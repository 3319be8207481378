"""Reading the processor's spike probe."""

import numpy as np

from myospike.base.arrays import Bools, Ints
from myospike.chip import layout
from myospike.chip.capacity import is_pipelined, width_of
from myospike.model import Model


def layer_spikes(model: Model, groups: Ints, steps: int) -> tuple[Bools, ...]:
    """Turns the probe's groups into each layer's spikes, on the golden model's time axis."""
    widths = [model.reservoir.masks.size] if model.reservoir else [x.neurons for x in model.layers]
    tile = width_of(model).tile
    counts = [layout.groups(width + -width % tile) for width in widths]
    steps = min(steps, len(groups) // max(sum(counts), 1))
    masks = groups[: steps * sum(counts)].astype(np.uint8).reshape(steps, sum(counts))
    found = []
    for index, part in enumerate(np.split(masks, np.cumsum(counts, dtype=int), axis=1)[:-1]):
        spikes = np.unpackbits(part, axis=1, bitorder="little")[:, : widths[index]].astype(np.bool_)
        if is_pipelined(model) and index < len(widths) - 1:
            # The probe sees a spike as it enters the stack, where it waits for one more step.
            spikes = np.roll(spikes, 1, axis=0)
            spikes[:: model.window or max(steps, 1)] = False
        found.append(spikes)
    return tuple(found)
