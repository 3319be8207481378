"""Episodes: a small calibration of one wearing, and later trials of it, as they are really made."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from myospike.app import blank
from myospike.base.arrays import Bools, Floats, Ints
from myospike.base.jit import compiler
from myospike.evaluation.protocol import runs
from myospike.golden.compiled import COMPILED
from myospike.model import Input, Logarithmic
from myospike.model import arithmetic as ar
from myospike.recordings.recording import Recording

CLASSES = 8
# Times are in steps of 10 ms. An asked trial is these pieces of a real one, end to end.
_BEFORE, _START, _MIDDLE, _STOP, _AFTER = 56, 70, 40, 25, 79
STEPS = _BEFORE + _START + _MIDDLE + _STOP + _AFTER
_SHOWN = STEPS // 2  # of each of two trials, in the calibration
_REACTION = 100  # after a prompt, by which most people have followed it
_RISE = 30  # after its start, by which a gesture is steady
_LATE = 250  # and the slowest
_GRACE = 17  # after a change, in which the old label, the new one and rest are all right
_SPLICED, _LEFT_OUT, _MOVED, _DEAD = 0.4, 0.05, 0.3, 0.15  # chances
_OCTAVE = 1 << ar.LOG_FRACTION


@dataclass(frozen=True)
class Wearing:
    """A recording as the encoder's levels above rest, and where each class is made in it."""

    levels: Ints  # steps x channels x sources
    trials: list[Ints]  # for each class, rest first: rows of a first step and an end

    @classmethod
    def of(cls, recording: Recording, scaling: Input, encoder: Logarithmic) -> "Wearing":
        """A gesture's label is moved from its prompt to where the muscles start and stop."""
        recording = recording.relabel(("rest", *sorted(set(recording.classes) - {"rest"})))
        assert recording.labels is not None
        assert recording.repetitions is not None
        running = COMPILED.log(encoder)
        running.feed(scaling.convert(recording.signal))
        marks = (recording.labels << 8 | recording.repetitions)[1 :: encoder.decimation]
        prompts = [(marks[run.start] >> 8, run.start, run.stop) for run in runs(marks)]
        rests = [(first + _REACTION, end) for label, first, end in prompts if not label]
        levels = running.levels.swapaxes(1, 2)
        levels = levels - np.concatenate([levels[slice(*own)] for own in rests]).mean(axis=0)
        found: list[list[tuple[int, int]]] = [[] for _ in recording.classes]
        stopped = 0
        for label, first, end in prompts:
            if label:
                lag = _LATE * (marks[end : end + _LATE] >> 8 == 0).all()
                on, off = _worked(levels[first : end + lag], end - first)
                found[label].append((first + on, stopped := first + off))
            else:
                found[0].append((max(first, stopped) + _REACTION - _RISE, end))
        trials = [np.array([x for x in own if x[1] - x[0] > _SHOWN + _RISE]) for own in found]
        return cls(np.rint(levels).astype(np.int8), [own for own in trials if len(own) > 2])


def _worked(levels: Floats, prompted: int) -> tuple[int, int]:
    """The stretch that is more like the gesture than like rest."""
    levels = levels.reshape(len(levels), -1)
    pattern = levels[prompted * 2 // 5 : prompted * 7 // 10].mean(axis=0)
    gained = np.cumsum(levels @ pattern - 0.6 * pattern @ pattern)
    off = int((gained - np.minimum.accumulate(gained)).argmax())
    return int(gained[: off + 1].argmin()), off


class Episode(NamedTuple):
    """The first rows of ``spikes`` calibrate a class each, from rest on. The others are asked."""

    spikes: Bools  # rows x steps x inputs
    right: Bools  # asked rows x steps x calibrated classes


def episode(wearing: Wearing, rng: np.random.Generator) -> Episode:
    """A gesture may be left out of the calibration. The right answer to it is then rest.

    So it is to the last row, which is rest under synthetic interference.
    """
    chosen = [0, *1 + rng.permutation(len(wearing.trials) - 1)[: CLASSES - 1], 0]
    trials, count = [rng.permutation(wearing.trials[label])[:3] for label in chosen], len(chosen)
    known = np.array([True, True, *(rng.random(count - 3) > _LEFT_OUT), False])
    labels = (known.cumsum() - 1) * known

    def crop(trial: Ints, steps: int) -> Ints:
        return np.arange(steps) + rng.integers(trial[0] + _RISE, trial[1] - steps + 1)

    shown = [np.concatenate([crop(trial, _SHOWN) for trial in own[:2]]) for own in trials]
    steps, owners = np.zeros((count, STEPS), np.int64), np.indices((count, STEPS))[0]
    right, stop = np.zeros((count, STEPS, known.sum()), np.bool_), STEPS - _AFTER
    right[:, : _BEFORE + _GRACE, 0] = right[:, stop - _STOP :, 0] = True
    for row, (*_, trial) in enumerate(trials):
        start, end = np.arange(-_BEFORE, _START) + trial[0], np.arange(-_STOP, _AFTER) + trial[1]
        steps[row] = np.concatenate([start, crop(trial, _MIDDLE), end])
        right[row, _BEFORE : stop + _GRACE, labels[row]] = True
        if not chosen[row]:
            steps[row] = np.concatenate([crop(trial, _SHOWN), crop(trial, _SHOWN)])
        if rng.random() < _SPLICED:  # straight after another class, and perhaps at full effort
            other = rng.integers(count - 1)
            steps[row, :_BEFORE], owners[row, :_BEFORE] = crop(trials[other][2], _BEFORE), other
            right[row, : _BEFORE + _GRACE + 5, [0, labels[other]]] = True
            if rng.integers(2):
                steps[row, _BEFORE : _BEFORE + _START] = crop(trial, _START)
    steps = np.vstack([np.array(shown)[known], steps]).clip(0, len(wearing.levels) - 1)
    owners = np.vstack([np.flatnonzero(known).repeat(STEPS).reshape(-1, STEPS), owners])
    efforts = np.exp(rng.normal(-0.03, 0.1, len(steps)))
    efforts[: known.sum() + 1] = 1
    channels, gains, offsets = _another_arm(count, rng)
    offsets = np.repeat(offsets[None], count, axis=0)
    offsets[-1] += _interference(rng)
    return Episode(
        _encoded(wearing.levels, steps, owners, efforts, channels, gains, offsets), right
    )


def _interference(rng: np.random.Generator) -> Floats:
    """What lifts the whole ring alike is no muscle. A slow one lifts a channel's change less."""
    lifts = np.full((blank.RING, blank.SOURCES), rng.uniform(0.5, 6))
    lifts[:, 1] -= rng.uniform(0, 3) * rng.integers(2)
    lifts[:, 2:] += rng.uniform(-1, 0.5, (blank.RING, 2)) * rng.integers(2)
    return np.asarray(lifts.clip(0) * _OCTAVE)


def _another_arm(classes: int, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
    """Gives the channel that each class's sources come from, and each source's gain and offset."""
    shape, moves = (blank.RING, blank.SOURCES), rng.random() < _MOVED
    turns = rng.integers(blank.RING, size=classes if moves else 1) + np.zeros(classes, np.int64)
    places = np.indices(shape)[0]
    if rng.random() < 0.5:  # the other arm, on which a pair belongs to its other channel
        places = (np.arange(blank.SOURCES) >= 2) - places
    gains = np.exp(rng.normal(0.05, 0.15) + rng.normal(0, 0.08, blank.SOURCES)) * np.ones(shape)
    spreads = {(): 0.3, (blank.RING, 1): 0.2, (blank.SOURCES,): 0.2}  # octaves
    offsets = sum((rng.normal(0, x * _OCTAVE, own) for own, x in spreads.items()), 0 * gains)
    if rng.random() < _DEAD:  # a bad electrode, whose sources are left out
        dead = rng.integers(blank.RING)
        offsets[dead] = offsets[(dead + 1) % blank.RING, 2:] = -ar.LOG_MAX
    return (places + turns[:, None, None]) % blank.RING, gains, offsets


@compiler(nogil=True, fastmath=True)
def _encoded(
    levels: Ints,
    steps: Ints,
    owners: Ints,
    efforts: Floats,
    channels: Ints,
    gains: Floats,
    offsets: Floats,
) -> Bools:
    """The log encoder's last stage, on levels that are moved round the ring and rescaled."""
    spikes = np.empty((*steps.shape, gains.size * blank.SPIKES), np.bool_)
    for row in range(len(steps)):
        remainders = np.zeros(gains.shape, np.int64)
        for time in range(steps.shape[1]):
            owner = owners[row, time]
            own, places, train = levels[steps[row, time]], channels[owner], 0
            for place in range(blank.RING):
                for source in range(blank.SOURCES):
                    level = own[places[place, source], source] * efforts[row]
                    above = max(level * gains[place, source] + offsets[owner, place, source], 0)
                    total = remainders[place, source] + int(above + 0.5)
                    remainders[place, source] = total & (1 << ar.SPIKE_SHIFT) - 1
                    for count in range(blank.SPIKES):
                        spikes[row, time, train + count] = total >> ar.SPIKE_SHIFT > count
                    train += blank.SPIKES
    return spikes
