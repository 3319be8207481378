"""Taking off the electrodes' own voltage, which can be a thousand times the signal."""

from collections.abc import Sequence

import numpy as np

from myospike.base.arrays import Bools, Floats
from myospike.base.notices import Notice, Notify
from myospike.model import Input
from myospike.model import arithmetic as ar
from myospike.recordings.checks.envelopes import is_envelope
from myospike.recordings.recording import Part, Recording

_BLOCK_S, _MOST_BLOCKS = 0.1, 4000
_RISES = 0.3  # the correlation of a level with its noise, from which it is an envelope
_LEAP = 0.2  # of its range, within half a second
_TELLS, _CLEARER = 0.2, 3  # of a level's variance; times as much as of its ripple's
_SHARE = 2.0**-ar.BASELINE_SHIFT
FAR = ar.SAMPLE_MAX / 4  # from a model's zero, in the chip's counts
_LOOK_S, _LOOKS = 0.25, 32  # a baseline is looked at this often, and judged by this many looks
NOTICE = Notice(
    "drift",
    "The electrodes' voltage drifts by more than the signal, so the drifting baseline is "
    "subtracted, as it is on the chip.",
)
OTHER_SIGNAL = Notice(
    "other_signal",
    "The labels or targets follow the signal's level, as they do not in EMG. So the level is kept, "
    "and no electrode is checked.",
)


class Follower:
    """The chip's baseline, in floats. It starts at the first sample.

    One that starts ``midway`` through a signal fades in, since a step would look like a gesture.
    """

    def __init__(self, scaling: Input | None = None, *, midway: bool = False) -> None:
        self._zero: Floats | float = 0
        if scaling:  # a model may expect its signal far from 0, as in the middle of a converter
            offsets = np.array(scaling.offsets)
            self._zero = offsets * (np.abs(offsets * scaling.scales) > FAR)
        self._state = np.atleast_2d(self._zero) if midway else None

    def feed(self, signal: Floats) -> Floats:
        """Gives one sample or more, less their baselines."""
        from scipy.signal import lfilter  # slow to import

        state = signal[:1].astype(np.float64) if self._state is None else self._state
        baselines, self._state = lfilter([0, _SHARE], [1, _SHARE - 1], signal, 0, state)
        return np.asarray(signal - baselines + self._zero, np.float32)


def blocks_of(
    signals: Sequence[Floats], rate_hz: float, block_s: float = _BLOCK_S, most: int = _MOST_BLOCKS
) -> Floats:
    """Short stretches from all over, as blocks x samples x channels."""
    size = max(round(block_s * rate_hz), 4)
    stride = 1 + sum(map(len, signals)) // size // most
    signals = [signal[: len(signal) - len(signal) % size] for signal in signals]
    return np.concatenate([s.reshape(-1, size, s.shape[1])[::stride] for s in signals])


def drifts(signals: Sequence[Floats], rate_hz: float, scaling: Input | None = None) -> bool:
    """Whether a baseline strays beyond the signal's own peaks, or far from a model's zero."""
    blocks = blocks_of(signals, rate_hz)
    if len(blocks) < 2:
        return False
    levels, noise = blocks.mean(axis=1, dtype=np.float64), np.abs(np.diff(blocks, axis=1))
    # A channel that sticks at a rail has left its level, but it does not drift.
    stuck = ~noise.any(axis=1)
    stuck |= np.roll(stuck, 1, axis=0) | np.roll(stuck, -1, axis=0)
    live = np.where(stuck, levels[(~stuck).argmax(axis=0), np.arange(levels.shape[1])], levels)
    strays = np.ptp(live, axis=0) > 2 * noise.max(axis=(0, 1))
    if scaling:
        away = np.abs(live - scaling.offsets).max(axis=0)
        strays = (away * scaling.scales > FAR) & (away > noise.max(axis=(0, 1)))
    if not (strays & noise.any(axis=(0, 1))).any():
        return False
    ranks = [
        x.argsort(axis=0).argsort(axis=0) - (len(x) - 1) / 2 for x in (levels, noise.mean(axis=1))
    ]
    rises = np.median((ranks[0] * ranks[1]).sum(axis=0) / (ranks[0] ** 2).sum(axis=0)) > _RISES
    # Hum hides that rise. But an envelope also crosses its range in a moment, and a drift does not.
    lag = 1 + min(len(levels) // 100, 4)
    leaps = np.percentile(np.abs(levels[lag:] - levels[:-lag]), 99, axis=0)
    quick = (leaps > _LEAP * np.ptp(levels, axis=0)).mean() >= 0.5
    return not ((rises or quick) and is_envelope(levels.T))


def level_tells(recordings: Sequence[Recording]) -> bool:
    """Whether the level tells the truth and the ripple on it does not, as with a tilt.

    In EMG it is the other way round, however it drifts.
    """
    signals, truths, rate_hz = [], [], recordings[0].rate
    for own in recordings:
        truth = (
            own.targets if own.labels is None else own.labels[:, None] == range(len(own.classes))
        )
        rows = slice(None) if own.parts is None else own.parts != Part.TEST
        signals.append(own.signal[rows])
        truths.append(np.asarray(truth)[rows])
    blocks, known = blocks_of(signals, rate_hz), blocks_of(truths, rate_hz).mean(axis=1)
    levels, steps = blocks.mean(axis=1, dtype=np.float64), np.diff(blocks, axis=1)
    if len(levels) <= 10 * known.shape[1]:
        return False
    ripples = np.sqrt(np.maximum(-steps[:, 1:] * steps[:, :-1], 0)).mean(axis=1)  # where it turns

    def explained(values: Floats) -> float:
        centred, causes = values - values.mean(axis=0), known - known.mean(axis=0)
        fitted = causes @ np.linalg.lstsq(causes, centred, rcond=1e-6)[0]
        return float(np.max(fitted.var(axis=0) / np.maximum(centred.var(axis=0), 1e-300)))

    return explained(levels) > max(_TELLS, _CLEARER * explained(ripples.astype(np.float64)))


class Steadier:
    """Takes a model's signal as it comes, and its baseline off from the moment that it drifts.

    A signal that starts far from the model's zero is held back until its baseline is known.
    """

    def __init__(self, scaling: Input, notify: Notify) -> None:
        self._scaling, self._notify = scaling, notify
        self._size = max(round(_LOOK_S * scaling.rate_hz), 8)
        self._recent = np.zeros((0, len(scaling.channels)), np.float32)  # ends with the open look
        self._later: list[Floats] = []  # the same look goes on in these
        self._wanted = 0  # samples, until it is whole
        self._offsets, self._scales = np.array(scaling.offsets), np.array(scaling.scales)
        self._started = False
        self._follower: Follower | None = None

    def _is_far(self, levels: Floats) -> Bools:
        return np.asarray(np.abs(levels - self._offsets) * self._scales > FAR)

    def _follows(self, signal: Floats, *, midway: bool) -> bool:
        if drifts([signal], self._scaling.rate_hz, self._scaling):
            self._follower = Follower(self._scaling, midway=midway)
            self._notify(NOTICE)
        return bool(self._follower)

    def feed(self, signal: Floats, *, last: bool = False) -> Floats:
        """Gives what is known of these samples. The ``last`` ones are not held back."""
        if not len(signal):
            return signal
        if self._follower:
            return self._follower.feed(signal)
        self._wanted -= len(signal)
        if self._wanted > 0:
            self._later.append(signal.copy())
            return signal
        past, self._later = [self._recent, *self._later], []
        size, before = self._size, sum(map(len, past))
        seen = np.concatenate([*past, signal]) if before else signal
        if not self._started:
            away = self._is_far(seen[0]).any()
            if away and len(seen) < size and not last:
                self._recent = seen.copy()
                return signal[:0]
            self._started, signal, before = True, seen, 0
            if away and self._follows(seen[:size], midway=False):
                return self.feed(signal)
        first, whole = before // size, len(seen) // size
        looks = seen[first * size : whole * size].reshape(-1, size, seen.shape[1])
        far = self._is_far(np.einsum("lsc->lc", looks, dtype=np.float64) / size)
        for look in sorted({*(first + far.nonzero()[0]).tolist()}):
            end = (look + 1) * size
            if self._follows(seen[max(end - _LOOKS * size, 0) : end], midway=True):
                return np.concatenate([seen[before:end], self.feed(seen[end:])])
        self._recent = seen[max(whole - _LOOKS, 0) * size :].copy()
        self._wanted = size - len(seen) % size
        return signal
