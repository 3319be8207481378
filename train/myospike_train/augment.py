"""Random crops of the training data, varied and encoded afresh for every batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Bools, Floats, Ints, Truth
from myospike.evaluation.protocol import by_subject, runs, trial_numbers
from myospike.model import Cochlea, Input
from myospike.recipe import StreamTraining
from myospike.recordings.recording import Part, Recording
from myospike_train import armband
from myospike_train.encoder.cochlea import levels
from myospike_train.network.kernels import exact

i32 = np.int32
_BACKGROUND_S = 1.5  # in one fragment


@dataclass(frozen=True)
class Crops:
    """One batch, before encoding."""

    positions: Ints  # batch x samples, into the training data
    # A level is the sum of two recorded ones, times factors: batch x 2 x (bands x channels).
    sources: Ints
    factors: Floats


@exact
def _gather(table: Ints, positions: Ints, sources: Ints, factors: Floats) -> Ints:
    found = np.empty((len(positions), table.shape[1]), i32)
    near, far = factors[0], factors[1]
    turned = far.any() or sources[0, 0] != 0
    for time in range(len(positions)):
        recorded, row = table[positions[time]], found[time]
        if turned:
            for s in range(len(row)):
                level = near[s] * np.float32(recorded[sources[0, s]]) + np.float32(0.5)
                level += far[s] * np.float32(recorded[sources[1, s]])
                row[s] = min(i32(level), i32(ar.LEVEL_MAX))
        else:  # the same, in a loop that vectorises
            for s in range(len(row)):
                level = near[s] * np.float32(recorded[s]) + np.float32(0.5)
                row[s] = min(i32(level), i32(ar.LEVEL_MAX))
    return found


@exact
def _encode(
    found: Ints, gains: Ints, retain: int, reset: int, refractory: int, spikes: Bools
) -> None:
    """The encoder's neurons, with the gains as neurons x sources so that the loop vectorises."""
    neurons, sources = gains.shape
    decimation = len(found) // len(spikes)
    state = np.empty((3, sources), i32)
    membrane, resting, fired = state[0], state[1], state[2]
    for neuron in range(neurons):
        state[:] = 0
        gain = gains[neuron]
        for step in range(len(spikes)):
            for time in range(step * decimation, (step + 1) * decimation):
                level = found[time]
                for s in range(sources):
                    drive = i32(np.uint32(level[s] * gain[s]) >> ar.GAIN_FRACTION)
                    value = i32((i32(membrane[s] * retain) >> ar.ENCODER_FRACTION) + drive)
                    value = membrane[s] if resting[s] > 0 else value
                    over = value > ar.ENCODER_THRESHOLD
                    membrane[s] = i32(reset) if over else value
                    resting[s] = i32(refractory) if over else i32(max(resting[s] - 1, 0))
                    fired[s] |= over
            for s in range(sources):
                spikes[step, s * neurons + neuron] = fired[s]
                fired[s] = 0


class Cropper:
    """Holds the training part's rectified levels, and cuts crops from shuffled splices of it."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        scaling: Input,
        encoder: Cochlea,
        settings: StreamTraining,
        *,
        ring: int = 0,
        background: Sequence[Recording] = (),
    ) -> None:
        self._ring, self._scales = ring, np.array(scaling.scales)
        self._encoder, self._settings, self._rate_hz = encoder, settings, scaling.rate_hz
        self._gains = np.ascontiguousarray(encoder.gains.reshape(-1, encoder.gains.shape[2]).T, i32)
        self.steps = max(4, round(settings.crop_ms * scaling.rate_hz / 1000 / encoder.decimation))
        tables, truths = [], []
        self._trials: list[list[range]] = []  # for each subject
        total = 0
        for group in by_subject(recordings).values():
            self._trials.append([])
            for recording in group:
                chosen = recording.parts == Part.TRAIN
                truth = recording.targets if recording.labels is None else recording.labels
                assert truth is not None
                tables.append(
                    levels(recording, scaling, encoder.bands, encoder.differences)[chosen]
                )
                truths.append(truth[chosen])
                for run in runs(trial_numbers(recording)[chosen]):
                    self._trials[-1].append(range(total + run.start, total + run.stop))
                total += len(tables[-1])
        self._background = range(total, total + sum(map(len, background)))
        for recording in background:
            tables.append(levels(recording, scaling, encoder.bands, encoder.differences))
            truths.append(np.zeros(len(recording), truths[0].dtype))
        self._table = np.concatenate(tables).reshape(self._background.stop, -1)
        self.truth = np.concatenate(truths)
        self._order = np.arange(total)

    def shuffle(self, rng: np.random.Generator) -> None:
        """Splices each subject's trials, or random fragments of them, in a new order."""
        fragment = self._settings.fragment_ms * self._rate_hz / 1000
        order = []
        for trials in self._trials:
            pieces: list[Ints] = []
            for trial in trials:
                cuts = rng.poisson(len(trial) / fragment) if fragment else 0
                places = np.sort(rng.integers(len(trial), size=cuts))
                pieces += np.split(np.arange(trial.start, trial.stop), places)
            if self._background:
                pieces = self._with_background(pieces, rng)
            order += [pieces[index] for index in rng.permutation(len(pieces))]
        self._order = np.concatenate(order)

    def _with_background(self, pieces: list[Ints], rng: np.random.Generator) -> list[Ints]:
        """Repeats the pieces until their share of the time leaves room for all the background."""
        share, held = self._settings.background_share, sum(map(len, pieces))
        everyones = len(self._background) / len(self._trials)
        repeats = max(1, round(everyones * (1 - share) / share / held))
        length = min(round(_BACKGROUND_S * self._rate_hz), len(self._background))
        count = max(1, round(repeats * held * share / (1 - share) / length))
        starts = rng.integers(self._background.start, self._background.stop - length + 1, count)
        return [*pieces * repeats, *(starts[:, None] + np.arange(length))]

    def draw(self, rng: np.random.Generator) -> Crops:
        """Chooses a batch of crops, and how each is varied."""
        settings = self._settings
        batch, shape = settings.batch, (settings.batch, self._encoder.gains.shape[1])
        speeds = np.exp(rng.normal(0, settings.speed_spread, (batch, 1)))
        offsets = (np.arange(self.steps * self._encoder.decimation) * speeds).astype(np.int64)
        starts = rng.integers(len(self._order), size=(batch, 1))
        positions = self._order.take(starts + offsets, mode="wrap")
        gains = rng.normal(0, settings.gain_spread, shape)
        gains += rng.normal(0, settings.effort_spread, (batch, 1))
        factors = np.exp(gains)
        reach = settings.turn if self._ring else settings.slip
        turns = rng.uniform(-reach, reach, batch) if reach else np.zeros(batch)
        channels, shares = armband.neighbours(shape[1], self._ring or shape[1], turns)
        shares *= factors[:, None] * (self._scales / self._scales[channels])
        bands = len(self._encoder.gains)
        return Crops(
            positions=positions,
            sources=np.concatenate([channels + band * shape[1] for band in range(bands)], axis=2),
            factors=np.tile(shares, bands).astype(np.float32),
        )

    def encode(self, crops: Crops, shard: slice) -> tuple[Bools, Truth]:
        """Gives some crops' input spikes, and the truth at the end of each step."""
        encoder = self._encoder
        fields = (crops.positions, crops.sources, crops.factors)
        rows = list(zip(*(field[shard] for field in fields), strict=True))
        spikes = np.empty((len(rows), self.steps, encoder.gains.size), np.bool_)
        for row, out in zip(rows, spikes, strict=True):
            found = _gather(self._table, *row)
            _encode(found, self._gains, encoder.retain, encoder.reset, encoder.refractory, out)
        ends = crops.positions[shard, encoder.decimation - 1 :: encoder.decimation]
        return spikes, self.truth[ends]
