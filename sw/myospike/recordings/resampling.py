"""Changing the rate of a signal as it comes, with the same result for chunks of any size."""

from fractions import Fraction

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice

_REACH = 10  # samples of the slower rate, to either side
_CHUNK = 1 << 16  # rows, so that a long recording is never all in 64-bit floats


def differs(found_hz: float, wanted_hz: float, name: str) -> bool:
    """Whether a signal must be resampled. One that is far too slow is refused."""
    if found_hz < 0.5 * wanted_hz:
        raise MyospikeError(
            f"{name} was sampled at {found_hz:g} Hz, under half the model's {wanted_hz:g} Hz. "
            "Train a model at that rate."
        )
    return abs(found_hz / wanted_hz - 1) > 0.005


def notice(name: str, from_hz: float, to_hz: float) -> Notice:
    """What a user is told of it."""
    text = f"Resampling {name} from {from_hz:g} Hz to {to_hz:g} Hz."
    return Notice("resampled", text, from_hz=from_hz, to_hz=to_hz)


def assumed(name: str, rate_hz: float, whose: str) -> Notice:
    """What a user is told of a signal that gives no rate."""
    text = f"{name} gives no rate, so {rate_hz:g} Hz is assumed, as for {whose}."
    return Notice("rate", f"{text} Give any other with --rate.", rate_hz=rate_hz)


def ratio_of(to_hz: float, from_hz: float) -> Fraction:
    """The factor by which a signal is resampled."""
    return Fraction(to_hz / from_hz).limit_denominator(max(1024, round(4 * from_hz / to_hz)))


class Resampler:
    """The filter of scipy's ``resample_poly``. A sample is given once all its inputs have come."""

    def __init__(self, from_hz: float, to_hz: float) -> None:
        from scipy.signal import firwin  # slow to import

        self._up, self._down = ratio_of(to_hz, from_hz).as_integer_ratio()
        most = max(self._up, self._down)
        self._half = _REACH * most
        taps = self._up * firwin(2 * self._half + 1, 1 / most, window=("kaiser", 5.0))
        self._taps = np.pad(taps, (-self._half % self._down, 0))
        self._held: Floats | None = None  # less the first sample, so that an offset makes no step
        self._start = self._given = 0  # the first row that is held, and the samples given so far

    def last_rows(self, samples: Ints) -> Ints:
        """For each of these samples at the new rate, the last row that went into it."""
        return (samples * self._down + self._half) // self._up

    def feed(self, rows: Floats, *, last: bool = False) -> Floats:
        """Gives the samples that these rows complete. The ``last`` row is taken to go on."""
        parts = [self._filtered(rows[n : n + _CHUNK]) for n in range(0, len(rows), _CHUNK)]
        if last and self._held is not None:
            left = -(-(self._start + len(self._held)) * self._up // self._down) - self._given
            parts.append(self._filtered(rows[-1:].repeat(self._half // self._up + 1, 0))[:left])
        return np.concatenate(parts or [rows])

    def _filtered(self, rows: Floats) -> Floats:
        from scipy.signal import upfirdn

        if self._held is None:
            self._first, self._held = rows[0].astype(np.float64), np.zeros((0, rows.shape[1]))
        up, down, held = self._up, self._down, np.concatenate([self._held, rows - self._first])
        ready = max(-((self._half - (self._start + len(held)) * up) // down), self._given)
        shift = -(-self._half // down) - self._start * up // down
        found = held[:0]
        if ready > self._given:
            found = upfirdn(self._taps, held, up, down, axis=0)[self._given + shift : ready + shift]
        start = max((ready * down - self._half) // up // down * down, self._start)
        self._held, self._start, self._given = held[start - self._start :], start, ready
        return np.asarray(found + self._first, np.float32)
