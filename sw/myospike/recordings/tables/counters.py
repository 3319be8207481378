"""Columns that count samples or packets, and the samples that they show to be lost."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints

_LONGEST_PACKET = 64  # rows; what changes more seldom counts trials, not samples


class Loss(NamedTuple):
    """Samples that are missing before a row."""

    row: int
    samples: int
    at_wrap: bool


def _commonest(values: Floats | Ints) -> float:
    """Of equally common values, the smallest."""
    found, counts = np.unique(values[:100_000], return_counts=True)
    return float(found[counts.argmax()])


def counts(changes: Floats, runs: Ints, span: float) -> bool:
    """Whether whole numbers that change like this are a counter's, also one that wraps."""
    if len(changes) < 20 or len(set(changes[:100].tolist())) > 15:
        return False
    usual = np.median(runs)  # a counter keeps its pace, and a slow signal does not
    if usual > _LONGEST_PACKET or (np.abs(runs - usual) > 1 + usual / 8).mean() > 0.1:
        return False
    step = _commonest(np.abs(changes))
    if span == step:  # 0, 1, 0, 1 counts only if it keeps time; a very quiet channel does not
        return bool(runs.max() == runs.min() <= 2)
    return any(
        ((changes == sign * step) | (changes == -sign * span)).mean() >= 0.9
        and (step == 1 or (changes == -sign * span).any())
        for sign in (1, -1)
    )


def losses(numbers: Floats, seams: Bools, *, of_packets: bool) -> Iterator[Loss]:
    """Where a counter skips.

    A counter of rows may jump at a seam, or start again. One ``of_packets`` wraps at one count.
    """
    values = np.asarray(numbers, np.float64)
    rows = np.flatnonzero(np.diff(values)) + 1
    before, after = values[rows - 1], values[rows]
    if not (after > before).any() or not np.isfinite(values).all():
        return
    step, runs = _commonest((after - before)[after > before]), np.diff(rows)
    packet = _commonest(runs) if len(runs) else 1
    low, high, falls = values.min(), values.max(), after < before
    if (runs != packet).sum() > max(2, 0.1 * len(runs)) or falls.mean() > 0.4 or high - low == step:
        return  # it counts something else, such as a camera's frames
    # One wrap cannot be compared with others, but most counters run from 0 to a power of two.
    is_round = high % 50 == 0 or (high + step) % 50 == 0
    wrapped = of_packets or _is_power(high + step) or (after[falls] != low).any()
    if falls.sum() == 1 and wrapped and not is_round:
        low, high = (low if low <= 1 else 0), 2 ** np.ceil(np.log2(high + step)) - step
    wraps = (before == high) & (after == low)
    of_packets |= bool(wraps.sum() > falls.sum() / 2 and _is_power(high + step))
    odd = ~(wraps | (after - before == step))
    at_seams = odd & seams[rows - 1]
    if not of_packets or 2 * at_seams.sum() >= seams.sum():  # the trials were cut out and joined
        odd &= ~at_seams
    if not of_packets:
        odd &= after != low
    for index in np.flatnonzero(odd):
        same = before == before[index]
        if same.sum() > 1 and (after[same] == after[index]).all():
            continue  # it does this in every round
        skipped = (after[index] - before[index]) % (high - low + step) / step - 1
        yield Loss(int(rows[index]), max(round(skipped * packet), 1), bool(falls[index]))


def _is_power(count: float) -> bool:
    return count >= 4 and float(np.log2(count)).is_integer()
