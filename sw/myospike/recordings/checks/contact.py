"""What the host calls a bad electrode, from the signal alone. The chip's monitor has its own."""

from dataclasses import dataclass

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints
from myospike.base.jit import on_first_call
from myospike.recordings.checks.envelopes import is_envelope

BLOCK_S = 0.25
_FLAT_BLOCKS, _LOUD_BLOCKS = 4, 24  # in a row. A gesture can be loud on one channel for a while
SHORTEST_S = (_FLAT_BLOCKS + 1) * BLOCK_S  # of a recording that can fail in part
LOUDER, DENSE = 8, 6  # times both neighbours; and the channels from which that means anything
_FAINT = 0.005  # of the typical channel's level in its quietest moment
_AT_ONCE = 1 << 18  # numbers
_RAIL_S = 0.05  # for which a sound signal never stays at its highest value
_LAG_S, _HANG_S, _BAND = 0.02, 0.5, 1 / 128  # of its height, within which a rail's noise lies
SUSPECT, FLAT, RAILED = 1, 2, 3  # marks. A suspect sample may yet prove to be sound
KINDS = {FLAT: "flat", RAILED: "railed"}


@on_first_call
def marks(signal: Floats, ranges: Floats, rate_hz: float, envelope: bool, state: Floats) -> Ints:
    """Marks each sample of each channel, by what came before it. ``state`` is 7 x channels.

    ``ranges`` has each channel's zero, a height that gestures pass, the least change that
    counts, and the lowest height at which it may rest without moving. The converter's range is not
    known, so a rail is a highest value that does not move. An envelope that leaps to its top is
    suspect until it moves.
    """
    found = np.zeros(signal.shape, np.int8)
    block, hang = max(BLOCK_S * rate_hz // 1, 8), max(_HANG_S * rate_hz, 16)
    brief = max(_RAIL_S * rate_hz, 3 if envelope else 8)
    for channel in range(signal.shape[1]):
        (zero, strong, least, lowest), own = ranges[:, channel], state[:, channel]
        value, same, level, near, sudden, highest, lagging = own
        for time in range(len(signal)):
            x, first = signal[time, channel] - zero, same == 0
            height, rise = x if envelope else abs(x), 0 if first else x - lagging
            highest, lagging = max(highest, height), x - rise / (1 + 1 / (_LAG_S * rate_hz))
            top = height >= max(strong, highest * (1 - _BAND))
            # A signal that runs into its top, unlike a smooth peak, is spared most of the wait.
            if first or abs(x - value) >= least:
                value, same = x, (block - brief) * (top and (rise > 4 * _BAND * x or not envelope))
            if first or abs(x - level) > _BAND * abs(level):
                leaps = rise > max(x / 2, strong)
                level, near, sudden = x, (hang - brief) * leaps, 1.0 * (first or leaps)
            same, near = same + 1, near + envelope
            if (same >= block and not lowest < x < strong / 4) or (top and near >= hang):
                found[time, channel] = RAILED if top else FLAT
            elif top and sudden and envelope:
                found[time, channel] = SUSPECT
        own[:] = value, same, level, near, sudden, highest, lagging
    return found


@dataclass(frozen=True)
class Fault:
    """A channel that is flat, railed or noisy."""

    channel: int
    kind: str
    start_s: float
    share: float  # of the recording

    def in_words(self, channels: tuple[str, ...]) -> str:
        when = f" from {self.start_s:g} s on, for {self.share:.0%} of the time" * (self.share < 1)
        return f"{channels[self.channel]} is {self.kind}{when}"


def faults(
    signal: Floats, rate_hz: float, *, envelope: bool | None = None, at_s: float = 0
) -> list[Fault]:
    """The faults that last, at most one for each channel. An envelope may be loud alone.

    ``at_s`` is the time at which this signal starts.
    """
    size = max(round(BLOCK_S * rate_hz), 8)
    if not (count := len(signal) // size):
        return []
    levels = block_levels(signal, rate_hz)
    some = signal[:: 1 + len(signal) // 20_000]
    envelope = is_envelope(some.T) if envelope is None else envelope
    own: Ints = np.zeros((count, channels := signal.shape[1]), np.int8)
    if envelope or not levels.all():
        middle = np.median(some)
        ranges = np.tile([[middle], [np.abs(some - middle).max() / 2], [1e-30], [np.inf]], channels)
        if envelope:
            ranges[0] = np.minimum(some.min(axis=0), middle)
            ranges[3] = np.minimum(-ranges[1] / 32, -ranges[0] / 2)
        each = marks(signal, ranges, float(rate_hz), envelope, np.zeros((7, channels)))
        own = each[size - 1 :: size]
    faint = (some.std(axis=0) < _FAINT * np.median(levels.min(axis=0))) & (not envelope)
    lasts = _FLAT_BLOCKS * (1 + 5 * envelope)
    kinds = {"railed": (own == RAILED, lasts), "flat": ((own == FLAT) | faint, lasts)}
    if not envelope and signal.shape[1] >= DENSE:
        kinds["noisy"] = loud_alone(levels), _LOUD_BLOCKS
    found: dict[int, Fault] = {}
    for kind, (marked, least) in kinds.items():
        least = min(least, count) if kind != "noisy" and not envelope else least
        if marked.sum() < least:
            continue
        totals = np.pad(marked.cumsum(axis=0), ((1, 0), (0, 0)))
        lasting = totals[least:] - totals[:-least] == least
        for channel in np.flatnonzero(lasting.any(axis=0)).tolist():
            start_s, share = (
                lasting[:, channel].argmax() * size / rate_hz,
                marked[:, channel].mean(),
            )
            found.setdefault(channel, Fault(channel, kind, at_s + float(start_s), float(share)))
    return sorted(found.values(), key=lambda fault: fault.channel)


def block_levels(signal: Floats, rate_hz: float) -> Floats:
    """Blocks x channels: the mean step from one sample to the next."""
    count = len(signal) // (size := max(round(BLOCK_S * rate_hz), 8))
    blocks = signal[: count * size].reshape(count, size, -1)
    some_blocks = np.array_split(blocks, 1 + blocks.size // _AT_ONCE)
    evenly = np.full(size - 1, 1 / (size - 1), np.float32)
    return np.concatenate([evenly @ np.abs(np.diff(own, axis=1)) for own in some_blocks])


def loud_alone(levels: Floats) -> Bools:
    """Where a channel is far louder than both its neighbours."""
    around = np.maximum(np.roll(levels, 1, axis=-1), np.roll(levels, -1, axis=-1))
    return np.asarray((levels > LOUDER * around) & (around > 0))


def in_words(found: list[Fault], channels: tuple[str, ...]) -> str:
    """The first few, as one sentence with no full stop."""
    more = f"; and {len(found) - 4} more" * (len(found) > 4)
    return "; ".join(fault.in_words(channels) for fault in found[:4]) + more
