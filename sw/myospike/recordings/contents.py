"""What a column's numbers say of it, whatever its heading."""

from dataclasses import dataclass

import numpy as np

from myospike.arrays import Floats
from myospike.recordings import counters

FEWEST_ROWS = 50  # in fewer, a signal may look like anything
_STRETCH, _STRETCHES = 4096, 8  # of a long column, for what needs no more
_LAGS = range(20, 46)  # they include a whole period of any hum, up to 2 kHz


@dataclass(frozen=True)
class Contents:
    """The shape of one column over time."""

    counts: bool  # it goes up in equal whole steps, and may wrap
    rises: bool
    pace: float  # the share of rows in which it changes
    held: bool  # it keeps each value for more than one row
    codes: bool  # it has a few levels, as a trigger or a class has
    roughness: float  # about 1 for noise, and near 0 for what moves slowly
    low: float
    high: float
    whole: bool

    @classmethod
    def of(cls, numbers: Floats) -> "Contents":
        """Measures a column, less its gaps."""
        values = np.asarray(numbers, np.result_type(numbers, np.float32))
        values = values if np.isfinite(values).all() else values[np.isfinite(values)]
        steps = np.diff(values)
        changes = np.flatnonzero(steps)
        runs = np.diff(changes)
        whole = bool((values == np.rint(values)).all())
        low, high = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
        held = bool((runs == 1).sum() <= 0.02 * len(runs))
        codes = False
        if len(changes) <= 0.15 * len(values):
            levels = len(np.unique(np.append(values[:1], values[changes + 1])))
            pulses = low == 0 and (values == 0).mean() > 0.9
            codes = levels <= 256 and (held or pulses) and (levels == 2 or (whole and low >= -1))
        return cls(
            counts=whole and counters.counts(steps[changes], runs, high - low),
            rises=len(changes) >= 25 and (steps < 0).sum() <= 0.05 * len(changes),
            pace=len(changes) / max(len(steps), 1),
            held=held,
            codes=codes,
            roughness=roughness(values),
            low=low,
            high=high,
            whole=whole,
        )

    @property
    def constant(self) -> bool:
        return not self.pace


def stretches(values: Floats) -> Floats:
    """A few unbroken stretches from all over a recording, side by side; or all of a short one."""
    if len(values) <= _STRETCH * _STRETCHES:
        return np.asarray(values, np.float64)[None]
    starts = np.linspace(0, len(values) - _STRETCH, _STRETCHES).astype(np.int64)
    return np.asarray([values[start : start + _STRETCH] for start in starts], np.float64)


def roughness(values: Floats) -> float:
    """How far it moves in one row, beside how far it moves in some tens of rows."""
    some = stretches(values)[:, :_STRETCH]
    if some.shape[1] < FEWEST_ROWS:
        return 1.0
    near, *far = (np.abs(some[:, lag:] - some[:, :-lag]).mean() for lag in (1, *_LAGS))
    return float(near / min(far)) if min(far) else 1.0
