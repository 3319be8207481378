"""Telling a sensor's envelope from raw EMG."""

from collections.abc import Sequence

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints
from myospike.base.jit import on_first_call
from myospike.recordings.recording import Recording
from myospike.recordings.tables.contents import roughness, stretches

_SURE_S, _MEAN_S, _KEPT_S = 0.25, 2, 30  # the last: after a sign of the wrong kind of signal
_BRIEF_S, _RISE = 0.05, 2.2
_FEW = 12  # samples, which are too few to judge a level by


def is_envelope(signal: Floats) -> bool:
    """Whether the sensor has rectified these channels x samples, which then only rise from rest."""
    low, middle, high = np.percentile(signal, [1, 50, 99], axis=1)
    moving = high > low
    return bool(moving.any() and np.median((middle - low)[moving] / (high - low)[moving]) < 0.2)


def rises_from_rest(recordings: Sequence[Recording]) -> bool:
    """The same for labelled recordings, however little of them is rest."""
    some = [own.select(slice(None, None, 1 + len(own) // 20_000)) for own in recordings]
    signal = np.concatenate([own.signal for own in some])
    rest = np.concatenate([own.signal[np.flatnonzero(own.labels == 0)] for own in some])
    return is_envelope(np.vstack([signal, *[rest] * (3 * len(signal) // max(len(rest), 1))]).T)


def rectified(signal: Floats, rate_hz: float | None) -> Bools:
    """Which of these samples x channels are smooth, and come near 0 but never below it.

    Raw EMG on a drifting voltage is smooth too, but stays far from 0.
    """
    smooth = np.array([roughness(column) for column in signal.T]) < 0.15
    low, high = signal.min(axis=0), signal.max(axis=0)
    return np.asarray(smooth & (low >= 0) & (low < 0.25 * high) & ((rate_hz or 0) <= 2500))


def is_rectified(recording: Recording) -> bool:
    """Whether most channels are. That holds however little of it is rest."""
    signal = np.concatenate(stretches(recording.signal))
    alive = np.ptp(signal, axis=0) > 0  # a dead channel has no say
    return bool(2 * rectified(signal, recording.rate_hz).sum() > alive.sum())


@on_first_call
def raw_marks(signal: Floats, ranges: Floats, rate_hz: float, state: Floats) -> Ints:
    """Marks the samples at which what should be envelopes is raw EMG: 1 if in doubt, 2 if sure.

    ``ranges`` has each channel's zero, a height that gestures pass, and a floor that no envelope
    passes. Raw EMG keeps crossing that floor. Or else its channels start at one level, the
    converter's middle, or leap to it, and are rough there. A real envelope cannot leap.
    """
    found, sure = np.zeros(len(signal), np.int8), max(_SURE_S * rate_hz, 16)
    zeros, strong, floors = ranges[0], ranges[1], ranges[2]
    means, steps, strays, last = state[0], state[1], state[2], state[3]
    age, count, swings = state[4:7, 0]
    wary = state[7, 0]  # samples for which the channels' level is still examined
    for time, row in enumerate(signal):
        age, swings, wary, raw = age + 1, max(swings - 1, 0), wary - 1, False
        for channel, x in enumerate(row):
            if x < floors[channel] <= last[channel]:
                swings = min(swings + 2 * sure, 8 * sure)
            if age > 1 and abs(x - last[channel]) > max(strong[channel], x - zeros[channel]) / 2:
                wary = 4 * sure
        if age == 1 or count or wary > 0:
            count += 1
            share = 1 / min(count, 4 * sure)
            means += share * (row - means)
            steps += share * (np.abs(row - last) * (count > 1) - steps)
            strays += share * (np.abs(row - means) - strays)
            alike = np.ptp(means) <= means.mean() / 5 + 2 * steps.mean() / np.sqrt(count)
            high = (means - zeros > strong / 2).all()
            rough = count == 1 or steps.mean() > 0.75 * strays.mean()
            raw = high and ((alike and rough) or age == count < _FEW)
            count *= raw or (high and count < _FEW)
        last[:] = row
        found[time] = (swings > 0 or raw) + (swings > 2 * sure or count > sure)
    state[4:8, 0] = age, count, swings, wary
    return found


@on_first_call
def rectified_marks(signal: Floats, strong: Floats, rate_hz: float, state: Floats) -> Ints:
    """The same, where what should be raw EMG is rectified.

    Raw EMG that rises to over twice its mean also falls below 0. Once it has, it is trusted until
    all its channels step far from their means at once, and stay above 0. A drift is slower.
    """
    found, sure = np.zeros(len(signal), np.int8), max(_SURE_S * rate_hz, 8)
    brief = max(_BRIEF_S * rate_hz, 32 / signal.shape[1])
    means, counts, last, gone = state[0], state[1], state[2], state[3]
    trusted, away, left, signs = state[4:8, 0]  # away: samples for which all have been far
    for time, row in enumerate(signal):
        falls = rises = near = moved = False
        for channel, x in enumerate(row):
            mean = abs(means[channel])
            falls |= x < -mean / 2
            if x != last[channel]:  # a channel that is stuck says nothing of its mean
                stays = counts[channel] < 8 or x < 0 or mean / _RISE <= x <= mean * _RISE
                rises |= x > mean and not stays
                near |= stays or abs(x - mean) < strong[channel] / 2
                moved, gone[channel] = True, 0 if stays else gone[channel] + 1
                counts[channel], last[channel] = min(counts[channel] + 1, _MEAN_S * rate_hz), x
                means[channel] += (x - means[channel]) / counts[channel]
        away, left = 0 if near else away + moved, max(left - 1, 0)
        if falls:
            trusted, left, signs = 1, 0, 0
        elif away >= brief and gone.max() <= 2 * brief:
            trusted = 0
        if not trusted and (rises or (moved and away >= brief)):
            left, signs = _KEPT_S * rate_hz, signs + 1
        found[time] = (left > 0) * (1 + (signs > sure))
    state[4:8, 0] = trusted, away, left, signs
    return found
