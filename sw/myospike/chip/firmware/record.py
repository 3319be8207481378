"""A calibration as the board keeps it: a stamp, a number, words for the memories, and a CRC-16."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from myospike.chip import layout
from myospike.chip.capacity import layer_rows
from myospike.chip.layout import WORD_BITS, Memory
from myospike.model import Logarithmic, Model
from myospike.model import arithmetic as ar

STAMP, NUMBER = 0, 1  # of the model that was programmed; and of the save, counted from 1
MOST_WORDS = layout.SECTOR_BYTES // 2
SPEED_WORDS = 2 * layout.DETAIL_ROW.words  # of one class


class Segment(NamedTuple):
    """A run of words that goes to one memory."""

    start: int  # in the record
    address: int  # in the memory
    words: int


def segments(model: Model) -> dict[Memory, Segment]:
    """All that a calibration changes."""
    assert isinstance(model.encoder, Logarithmic)
    assert model.head
    sources, row = model.encoder.floors.size, model.head.weights.shape[1]
    runs = {
        Memory.SOURCES: (0, sources),
        Memory.MONITOR: (0, sources),
        Memory.SETTINGS: (-(-layout.SETTINGS.bits // WORD_BITS), 1),  # left_out
        Memory.DETAILS: (SPEED_WORDS, SPEED_WORDS * (model.outputs - 1)),
        Memory.WEIGHTS: (
            offsets_address(model) + (1 + model.steady) * row,
            model.head.weights.size,
        ),
    }
    found, start = {}, NUMBER + 1
    for memory, (address, words) in runs.items():
        found[memory], start = Segment(start, address, words), start + words
    return found


def offsets_address(model: Model) -> int:
    """Where the head's offsets are in the weight memory. Any limit and its weights follow."""
    return layer_rows(model) * layout.WEIGHT_ROW.words


def length(model: Model) -> int:
    """Words in a record."""
    return NUMBER + 1 + sum(segment.words for segment in segments(model).values()) + 1


def tables(model: Model, memories: Mapping[Memory, Sequence[int]]) -> list[int]:
    """The words between the number and the weights, from those of the model's memories."""
    return [
        word
        for memory, (_, address, words) in segments(model).items()
        if memory != Memory.WEIGHTS
        for word in memories[memory][address : address + words]
    ]


def to_model(model: Model, words: Sequence[int]) -> Model:
    """The model with this record's calibration."""
    assert isinstance(model.encoder, Logarithmic)
    assert model.head
    assert model.speed
    assert model.monitor
    found = {
        memory: np.array(words[start : start + count], np.int64)
        for memory, (start, _, count) in segments(model).items()
    }
    bands = len(model.encoder.floors)
    floors = (found[Memory.SOURCES] & ar.FLOOR_MAX).reshape(-1, bands).T
    rests = (found[Memory.MONITOR] & ar.LOG_MAX).reshape(-1, bands).T
    lows, spans = (found[Memory.DETAILS].reshape(-1, 2, 2) @ [1, 1 << WORD_BITS]).T
    weights = found[Memory.WEIGHTS].astype(np.int16).astype(np.int64).reshape(model.outputs, -1)
    return replace(
        model,
        encoder=replace(model.encoder, floors=floors),
        monitor=replace(model.monitor, rests=rests),
        speed=replace(model.speed, lows=lows >> ar.SPEED_BITS, spans=spans),
        head=replace(model.head, weights=weights),
    )
