"""The Signal view: each channel's trace and level, and what the survey of them finds."""

from typing import Any

import numpy as np

from myospike.app.survey import KEPT_S, Survey
from myospike.base.arrays import Floats

_COLUMNS_HZ = 100
_LEVEL_S, _CHECK_S = 0.2, 0.5


class Scope:
    """Raw EMG is drawn about its middle, and an envelope from 0."""

    def __init__(self, rate_hz: float, channels: int, envelope: bool = False) -> None:
        self._rate_hz, self._width = rate_hz, max(round(rate_hz / _COLUMNS_HZ), 1)
        self._kept: Floats = np.zeros((0, channels), np.float32)
        self._new: list[Floats] = []
        self._undrawn = self._unchecked = 0
        self._survey = Survey(rate_hz, channels, envelope)

    def take(self, rows: Floats) -> None:
        """Notes samples."""
        self._new.append(rows)

    def _last(self, seconds: float) -> Floats:
        return self._kept[-max(round(seconds * self._rate_hz), 2) :]

    def frame(self) -> dict[str, Any]:
        """``trace`` has the columns since the last frame: each channel's least and most."""
        count, survey = sum(map(len, self._new)), self._survey
        self._kept, self._new = np.concatenate([self._last(KEPT_S), *self._new]), []
        self._undrawn = min(self._undrawn + count, len(self._kept))
        columns = self._undrawn // self._width
        rows = self._kept[len(self._kept) - self._undrawn :][: columns * self._width]
        self._undrawn -= len(rows)
        self._unchecked += count
        if self._unchecked >= _CHECK_S * self._rate_hz:
            self._unchecked = 0
            survey.check(self._last(KEPT_S))
        zero = 0 if survey.envelope else np.median(self._last(1), axis=0)
        rows = (rows - zero).reshape(columns, self._width, rows.shape[1])
        sizes = np.sort(np.abs(self._last(_LEVEL_S) - zero), axis=0)
        return {
            "trace": np.stack([rows.min(axis=1), rows.max(axis=1)], axis=2).tolist(),
            "columns_hz": self._rate_hz / self._width,
            "levels": sizes[len(sizes) * 7 // 10].tolist(),  # noise's deviation, but no spike's
            "marks": [*survey.marks],
            "doubt": survey.doubt,
            "envelope": survey.envelope,
        }
