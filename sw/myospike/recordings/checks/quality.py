"""Faults that a signal shows by itself: of electrodes, of the mains and of the logger."""

import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from myospike.base.arrays import Bools, Floats
from myospike.recordings import units
from myospike.recordings.checks import contact
from myospike.recordings.checks.envelopes import is_envelope, rectified
from myospike.recordings.formats import parts
from myospike.recordings.recording import Recording
from myospike.recordings.tables.contents import FEWEST_ROWS, stretches

_RAILED = 0.01  # of its samples
_HUM_SHARE, _HUM_PEAK = 0.05, 20  # of a channel's power; times the power of the frequencies around
_MOST_STRETCHES = 200


def warnings(recordings: Sequence[Recording]) -> Iterator[str]:
    """A sentence for each kind of fault in recordings that have the same channels."""
    stated = recordings[0].units
    factors = units.factors(stated, [max(stated, default="")] * len(stated))
    scale = 1 if factors is None else factors  # a channel in mV is not dead beside one in µV
    pieces = [scale * piece for recording in recordings for piece in stretches(recording.signal)]
    pieces = pieces[:: 1 + len(pieces) // _MOST_STRETCHES]
    signal, rate_hz = np.concatenate(pieces), recordings[0].rate_hz
    if len(signal) < FEWEST_ROWS or (signal.any() and np.isin(signal, (0, 1)).all()):  # spikes
        return
    names = np.array(recordings[0].channels, object)

    def listed(chosen: Bools) -> str:
        return parts.listed(names[chosen].tolist())

    steps = np.concatenate([np.diff(piece, axis=0) for piece in pieces])
    low = scale * np.min([recording.signal.min(axis=0) for recording in recordings], axis=0)
    high = scale * np.max([recording.signal.max(axis=0) for recording in recordings], axis=0)
    slow = rectified(signal, rate_hz)
    envelope = is_envelope(signal.T) or bool(slow.mean() > 0.5)

    still = low == high
    # An envelope too is bad if it is flat from start to end.
    faults = contact.faults(signal, min(rate_hz or np.inf, len(signal)), envelope=False)
    dead, stuck = (
        np.isin(range(len(names)), [f.channel for f in faults if (f.kind, f.share) == (kind, 1)])
        for kind in ("flat", "railed")
    )
    at_ends = (signal == high) | ((signal == low) & (not envelope))
    levels = np.array([len(np.unique(column)) for column in signal.T])
    railed = stuck | (~still & (at_ends.sum(axis=0) > 4 + _RAILED * len(signal)) & (levels > 16))
    railed |= (levels == 2) & (high - low >= 0.9 * (high - low).max()) & (levels.max() > 16)
    if dead.any():
        yield f"Dead, with no signal: {listed(dead)}. Check the electrodes."
    if railed.any():
        yield (
            f"Railed, at an end of the converter's range for {at_ends[:, railed].mean():.0%} of "
            f"the time: {listed(railed)}. Check the contact, or lower the gain."
        )
    if pairs := _twins(steps, ~still):
        found = ", ".join(f"{names[later]} repeats {names[first]}" for first, later in pairs[:8])
        yield f"Repeated channels, which add nothing: {found}."
    if (found_hum := hum(pieces, rate_hz))[1].any():
        yield (
            f"Mains hum{found_hum[0]} in {listed(found_hum[1])}. "
            "The recipes gestures and regression filter it; better contact would remove it."
        )
    if envelope:
        yield (
            "The signal looks like an envelope, not raw EMG. A model trained on it must be given "
            "an envelope on the chip too."
        )
    elif slow.any():
        yield (
            f"Unlike the other channels, these seem to be envelopes: {listed(slow)}. To leave "
            f"them out, add --channels {shlex.quote(','.join(names[~slow]))}."
        )
    same = (steps[:, ~still] == 0).all(axis=1).mean() if not still.all() else 0
    by_chance = np.prod([_collisions(column) for column in signal.T[~still]])
    if same > max(0.2, 3 * by_chance):
        real = f", so the true rate is about {rate_hz * (1 - same):.3g} Hz" if rate_hz else ""
        yield f"{same:.0%} of the rows only repeat the one before{real}."
    if (telling := _telling(recordings)).any():
        yield (
            f"{listed(telling)} gives the label away: one sample of it tells the class. "
            "If it is not EMG, leave it out with --channels."
        )


def _collisions(values: Floats) -> float:
    """The chance that two samples are equal."""
    return float(((np.unique(values, return_counts=True)[1] / len(values)) ** 2).sum())


def _twins(steps: Floats, alive: Bools) -> list[tuple[int, int]]:
    """Pairs of channels that are equal but for their gain and offset."""
    unit = steps / np.maximum(np.linalg.norm(steps, axis=0), 1e-300)
    alike = np.triu(np.abs(unit.T @ unit) > 0.9999, 1) & alive
    return [(int(alike[:, i].argmax()), int(i)) for i in np.flatnonzero(alike.any(axis=0))]


def hum(pieces: list[Floats], rate_hz: float | None) -> tuple[str, Bools]:
    """The mains frequency, and the channels with a line at it. With no rate, any line counts."""
    length = min(round(rate_hz or 512), max(map(len, pieces)))
    if length < FEWEST_ROWS:
        return "", np.zeros(pieces[0].shape[1], np.bool_)
    power = np.zeros((length // 2 + 1, pieces[0].shape[1]))
    for piece in pieces:
        cut = piece[: len(piece) // length * length].reshape(-1, length, piece.shape[1])
        cut = (cut - cut.mean(axis=1, keepdims=True)) * np.hanning(length)[:, None]
        power += (np.abs(np.fft.rfft(cut, axis=1)) ** 2).sum(axis=0)
    lines = {" or another steady tone": [int(power[8:].sum(axis=1).argmax()) + 8]}
    if rate_hz:
        bins = {hz: round(hz * length / rate_hz) for hz in (50, 60) if hz < 0.49 * rate_hz}
        lines = {f" at {hz} Hz": [at] for hz, at in bins.items() if at >= 2}
    found = {"": np.zeros(power.shape[1], np.bool_)}
    for name, (at,) in lines.items():
        line, around = power[at - 1 : at + 2], power[max(at - 10, 2) : at + 11]
        above_drift = power[max(at // 3, 1) :].sum(axis=0)
        found[name] = (line.max(axis=0) > _HUM_PEAK * np.median(around, axis=0)) & (
            line.sum(axis=0) > _HUM_SHARE * above_drift
        )
    return max(found.items(), key=lambda entry: entry[1].sum())


def _telling(recordings: Sequence[Recording]) -> Bools:
    """Channels whose range in each class is clear of that in every other. EMG's always overlap."""
    samples: dict[str, list[Floats]] = {}
    for recording in recordings:
        if recording.labels is not None:
            some = slice(None, None, 1 + len(recording) // 20_000)
            for index, name in enumerate(recording.classes):
                rows = recording.signal[some][recording.labels[some] == index]
                samples.setdefault(name, []).append(rows)
    tables = [table for rows in samples.values() if len(table := np.concatenate(rows))]
    if len(tables) < 2:
        return np.zeros(len(recordings[0].channels), np.bool_)
    low, high = np.sort([np.percentile(t, [1, 99], axis=0) for t in tables], axis=0).swapaxes(0, 1)
    return np.asarray((low[1:] > high[:-1]).all(axis=0))
