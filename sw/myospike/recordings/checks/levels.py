"""Noticing a signal that is far weaker or stronger than the one that a model learned from."""

from collections.abc import Sequence

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.notices import Notice
from myospike.model import Model
from myospike.recordings.checks.drift import blocks_of

_BLOCK_S, _MOST_BLOCKS = 0.25, 2000
_FAR, _FAR_ABOVE, _FAR_BELOW = 4, 30, 300  # times the training data's level


def span(signals: Sequence[Floats], rate_hz: float) -> tuple[float, float] | None:
    """How far the channels swing in a quiet moment, and in a loud one."""
    if not len(blocks := blocks_of(signals, rate_hz, _BLOCK_S, _MOST_BLOCKS)):
        return None
    levels = np.median(blocks.std(axis=1, dtype=np.float64), axis=1)
    quiet, loud = (float(f"{level:.3g}") for level in np.percentile(levels, [5, 95]))
    return quiet, loud


def doubt(model: Model, signal: Floats, name: str) -> Notice | None:
    """A warning, if this signal at the model's rate is probably in another unit."""
    trained = model.origin.levels
    if not (trained and trained[1] and (found := span([signal], model.input.rate_hz)) and found[1]):
        return None
    least = trained[0] / _FAR
    if model.input.envelope:  # a long rest is far below its loud moments, but not its quiet ones
        least = trained[1] / _FAR_BELOW * (found[0] < least or not least)
    within = least <= found[1] <= _FAR_ABOVE * trained[1] and found[0] <= _FAR * trained[1]
    # Another gain moves the quiet moments and the loud ones alike.
    both = [*zip(found, trained, strict=True)]
    moved = all(_FAR * a < b for a, b in both) or all(a > _FAR * b for a, b in both)
    if within and not (moved and not model.input.envelope):
        return None
    return Notice(
        "level",
        f"The level of {name} is {found[0]:g} to {found[1]:g}, and that of the model's training "
        f"data was {trained[0]:.3g} to {trained[1]:.3g}. If the unit or the gain differs, the "
        "decisions are wrong. State the unit in the headings of both, as in `flexor (mV)`.",
        found=found,
        trained=trained,
    )
