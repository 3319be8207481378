"""Arrays as the payloads of the gateware's streams, for any simulator."""

from typing import Any

import numpy as np
from amaranth.lib import data

from myospike.base.arrays import Bools, Ints
from myospike.chip.layout import GROUP_SIZE, USUAL_UNITS
from myospike_hw.interfaces import GROUP, MEMBRANE, SAMPLE


def pack(shape: Any, **fields: Any) -> int:
    """A payload's bits."""
    plain = {
        name: value if isinstance(value, dict | list) else int(value)
        for name, value in fields.items()
    }
    return int(shape.const(plain).as_bits())


def words(rows: Ints, shape: Any = SAMPLE) -> list[int]:
    """Rows of values as payloads, with each row's last marked."""
    return [pack(shape, value=v, last=i == len(row) - 1) for row in rows for i, v in enumerate(row)]


def groups(steps: Bools) -> list[int]:
    """Steps of spikes as payloads, with every group, silent or not."""
    masks = np.packbits(steps, axis=1, bitorder="little")
    last = masks.shape[1] - 1
    return [
        pack(GROUP, mask=m, index=i, last=i == last) for row in masks for i, m in enumerate(row)
    ]


def sparse(step: Bools) -> list[int]:
    """One step as the spike stack replays it."""
    masks = np.packbits(step, bitorder="little")
    kept = np.flatnonzero(masks).tolist() or [len(masks) - 1]
    return [pack(GROUP, mask=masks[index], index=index, last=index == kept[-1]) for index in kept]


def by_unit(amounts: Ints, units: int = USUAL_UNITS) -> Ints:
    """A number for each neuron, as cycles x units: the order in which the units finish them."""
    runs = np.pad(amounts, (0, -len(amounts) % GROUP_SIZE)).reshape(-1, units, GROUP_SIZE // units)
    return runs.transpose(0, 2, 1).reshape(-1, units)


def pairs(amounts: Ints, units: int = USUAL_UNITS) -> list[int]:
    """A layer's outputs as payloads."""
    shape = data.ArrayLayout(MEMBRANE, units)
    return [shape.const(row).as_bits() for row in by_unit(amounts, units).tolist()]
