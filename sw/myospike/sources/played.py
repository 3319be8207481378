"""Sources that this program makes itself, in real time: a recording, and a synthetic arm."""

import time
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, cycle, repeat
from pathlib import Path

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.model.origin import SYNTHETIC
from myospike.recordings.recording import Recording
from myospike.sources.base import Batch, Source
from myospike.sources.timeline import LATE_S

_TICK_S = 0.01
# Where round the forearm each usual gesture's muscles lie, in turns.
_MUSCLES = {
    "fist": (0.0, 0.12), "close": (0.0, 0.12), "open": (0.5, 0.62), "pinch": (0.25,),
    "point": (0.8,), "flexion": (0.12, 0.38), "extension": (0.62, 0.88), "thumbs up": (0.38, 0.88),
}  # fmt: skip
_REACTION_S = 0.25
_FOLLOWING_S = 0.06  # the muscles' time constant


class _Paced(Source):
    """It pauses while the program is held up, so that nothing is late and nothing is lost."""

    timed = False

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = self._rate_hz = rate_hz
        self._start_s: float | None = None
        self._given, self._paused_s = 0, 0.0

    def _due(self, wait_s: float) -> int:
        """Waits a moment, and gives the number of samples whose time has come."""
        self._start_s = self._start_s or time.monotonic()
        time.sleep(
            min(max(max(1 / self._rate_hz, _TICK_S) + self._paused_s - self.lag_s, 0), wait_s)
        )
        self._paused_s = max(self._paused_s, (lag_s := self.lag_s) - LATE_S - 1 / self._rate_hz)
        return max(int((lag_s - self._paused_s) * self._rate_hz), 0)

    @property
    def lag_s(self) -> float:
        """By how much the reader is behind."""
        return (
            time.monotonic() - self._start_s - self._given / self._rate_hz if self._start_s else 0
        )


class Player(_Paced):
    """A recording, or the pieces into which its gaps have split it."""

    reads_options, heeds = True, False

    def __init__(self, path: Path, pieces: list[Recording], expected_hz: float | None) -> None:
        self.name, self._pieces = str(path), pieces
        first, *others = self._pieces
        if any((r.channels, r.rate_hz) != (first.channels, first.rate_hz) for r in others):
            raise MyospikeError(f"The recordings in {path} differ in channels or rate. Name one.")
        super().__init__(first.rate_hz or expected_hz or first.rate)
        self.rate_hz = first.rate_hz
        self.channels, self.units, self.credit = first.channels, first.units, first.credit
        self._row = 0
        if first.labels is not None:
            self.labels = np.concatenate([np.array([*r.classes, ""])[r.labels] for r in pieces])

    def read(self, wait_s: float) -> Batch:
        """Gives the samples whose time has come."""
        if not self._pieces:
            return Batch(np.zeros((0, 0)), ended=True)
        rows = self._pieces[0].signal[self._row :][: self._due(wait_s)]
        restarts = bool(len(rows) and self._given and not self._row)
        self._row, self._given = self._row + len(rows), self._given + len(rows)
        if self._row == len(self._pieces[0]):
            self._pieces, self._row = self._pieces[1:], 0
        return Batch(rows, restarts=restarts)


class SyntheticArm(_Paced):
    """Noise on a ring of electrodes, whose levels follow the gesture that it is asked for.

    A gesture's pattern depends only on its name. Until it is prompted, it follows its ``tour``.
    """

    name, credit = "the synthetic arm", SYNTHETIC

    def __init__(
        self,
        channels: int,
        rate_hz: float,
        tour: Sequence[tuple[str | None, float]] = (),
        intro: Sequence[tuple[str | None, float]] = (),
    ) -> None:
        super().__init__(rate_hz)
        self._places, self._rng = np.arange(channels) / channels, np.random.default_rng()
        self._tour: Iterator[tuple[str | None, float]] | None
        self._tour = chain(intro, cycle(tour)) if tour else None
        self._asked: str | None = ""
        self._turn_at = 0
        self._wanted: Floats = np.zeros(channels)
        self._levels = self._wanted
        self.faults: dict[int, str] = {}  # by channel: flat, noisy or hum

    def prompt(self, gesture: str | None) -> None:
        """Follows after a moment, as a wearer does."""
        if gesture != self._asked:
            self._asked, self._tour = gesture, repeat((gesture, 1.0))
            self._turn_at = self._given + round(_REACTION_S * self._rate_hz)

    def make(self, gesture: str | None, effort: float = 1) -> None:
        """Makes this gesture at once, or rests."""
        self._asked, self._tour, self._wanted = "", None, effort * self._pattern(gesture)

    def _pattern(self, gesture: str | None) -> Floats:
        if gesture is None:
            return 0 * self._places
        chance = np.random.default_rng(zlib.crc32(gesture.casefold().encode()))
        if len(self._places) < 6:
            levels = chance.random(len(self._places))
            return np.asarray(40 * (levels / levels.max()) ** 3)
        muscles = _MUSCLES.get(gesture.casefold()) or tuple(chance.random(2))
        turns = 2 * np.pi * (self._places[:, None] - muscles)
        return np.asarray(40 * np.exp(5 * (np.cos(turns) - 1)).max(axis=1))

    def read(self, wait_s: float) -> Batch:
        """Gives the samples whose time has come."""
        count = self._due(wait_s)
        if self._tour and self._given >= self._turn_at:
            gesture, seconds = next(self._tour)
            self._wanted = self._pattern(gesture)
            self._turn_at = self._given + round(seconds * self._rate_hz)
        fading = np.exp(-np.arange(count + 1) / self._rate_hz / _FOLLOWING_S)[:, None]
        levels = self._wanted + (self._levels - self._wanted) * fading
        self._levels = levels[-1]
        # Every electrode hears a little of the whole arm.
        levels = 2 + levels[1:] + 0.25 * levels[1:].mean(axis=1, keepdims=True)
        rows = self._rng.normal(size=levels.shape) * levels
        hum = 25 * np.sin(2 * np.pi * 50 * (self._given + np.arange(count)) / self._rate_hz)
        for channel, kind in self.faults.items():
            noise = self._rng.normal(0, 90, count)
            rows[:, channel] = {"flat": 0, "noisy": noise, "hum": rows[:, channel] + hum}[kind]
        self._given += count
        return Batch(np.rint(rows).clip(-128, 127).astype(np.float32))
