"""What a column's numbers say of it, whatever its heading."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from myospike.base.arrays import Floats
from myospike.recordings.tables import counters

FEWEST_ROWS = 50  # in fewer, a signal may look like anything
_STRETCH, _STRETCHES = 4096, 8  # of a long column, for what needs no more
_LAGS = np.array([range(20, 46), range(60, 86)])  # each row has a whole period of any hum


@dataclass(frozen=True)
class Contents:
    """The shape of one column over time."""

    counts: bool  # it goes up in equal whole steps, and may wrap
    rises: bool
    pace: float  # the share of rows in which it changes
    held: bool  # it keeps each value for more than one row
    codes: bool  # it has a few levels, as a trigger or a class has
    low: float
    high: float
    whole: bool
    values: Floats

    @classmethod
    def of(cls, numbers: Floats) -> "Contents":
        """Measures a column, less its gaps. Of a long and lively one, the start is enough."""
        start = numbers[: _STRETCH * _STRETCHES]
        lively = len(start) < len(numbers) and (start[1:] != start[:-1]).mean() > 0.5
        values = np.asarray(start if lively else numbers, np.result_type(numbers, np.float32))
        values = values[np.isfinite(values)]
        steps = values[1:] - values[:-1]
        (changes,) = steps.nonzero()
        runs = changes[1:] - changes[:-1]
        whole = bool((values == np.rint(values)).all())
        low, high = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
        held = bool(np.count_nonzero(runs == 1) <= 0.02 * len(runs))
        # A clock falls only when it wraps or starts again; a channel that drifts falls a little.
        rises = len(changes) >= 25 and bool(np.count_nonzero(steps < 0) <= 0.05 * len(changes))
        rises = rises and bool(low > 1e8 or (-steps[steps < 0] > 10 * np.abs(steps).mean()).all())
        codes = False
        if 0 < len(changes) <= 0.15 * len(values):
            levels = len(np.unique(np.append(values[:1], values[changes + 1])))
            pulses = low == 0 and (values == 0).mean() > 0.9
            codes = levels <= 256 and (held or pulses) and (levels == 2 or (whole and low >= -1))
        return cls(
            counts=whole and counters.counts(steps[changes], runs, high - low),
            rises=rises,
            pace=len(changes) / max(len(steps), 1),
            held=held,
            codes=codes or _has_two_levels(values, low, high),
            low=low,
            high=high,
            whole=whole,
            values=numbers if lively and np.isfinite(numbers[-1]) else values,
        )

    @cached_property
    def roughness(self) -> float:
        """About 1 for noise, and near 0 for what moves slowly."""
        return roughness(self.values)


def _has_two_levels(values: Floats, low: float, top: float) -> bool:
    """Whether it is a trigger that was recorded, with noise, on an analogue input."""
    high = values > low / 2 + top / 2
    if not 4 <= np.count_nonzero(high[1:] != high[:-1]) <= len(values) / 40:
        return False
    share = (values - low) / (top - low)
    return bool((np.abs(share - 0.5) > 0.4).mean() > 0.99 and 0.02 < high.mean() < 0.98)


def stretches(values: Floats) -> Floats:
    """A few unbroken stretches from all over a recording, side by side; or all of a short one."""
    if len(values) <= _STRETCH * _STRETCHES:
        return np.asarray(values, np.float64)[None]
    starts = np.linspace(0, len(values) - _STRETCH, _STRETCHES).astype(np.int64)
    return np.asarray([values[start : start + _STRETCH] for start in starts], np.float64)


def roughness(values: Floats) -> float:
    """How far it moves in one row, beside how far in some tens of rows, less any steady drift."""
    some = stretches(values)[:, :_STRETCH]
    if some.shape[1] < 2 * _LAGS.max():
        return 1.0
    some = some - np.linspace(some[:, 0], some[:, -1], some.shape[1], axis=1)
    starts = np.arange(0, some.shape[1] - _LAGS.max(), 1 + some.size // 512)
    near = np.abs(np.diff(some)).mean()
    far = np.abs(some[:, starts + _LAGS[..., None]] - some[:, None, None, starts])
    far = far.mean(axis=(0, 3)).min(axis=1).max()
    return float(near / far) if near < far else 1.0
