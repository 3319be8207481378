"""Random crops of the training data, varied and encoded afresh for every batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints, Truth
from myospike.evaluation.protocol import by_subject, runs, trial_numbers
from myospike.model import Input, Rectifying, Spikes, encoder_outputs
from myospike.model import arithmetic as ar
from myospike.model.recipe import StreamTraining
from myospike.recordings.recording import Part, Recording
from myospike_train.data import armband
from myospike_train.encoder.kinds import encode, levels

_BACKGROUND_S = 1.5  # in one fragment
# A share of the fragments is a moment of background, drawn out from short runs of its samples.
# Everyday activity is mostly brief, and a model would learn that whatever lasts is a gesture.
_DRAWN_OUT, _MOMENT_S, _RUN_S = 0.15, 0.25, 0.02
_VARIED_S = 3  # of background that is varied alike
_OTHER_GAINS, _OTHER_EFFORTS = 0.5, (0.3, 0.55)  # of its logarithm: a spread; a mean and a spread
_OTHER_TURNS = 1.5  # electrodes: a spread


@dataclass(frozen=True)
class Crops:
    """One batch, before encoding."""

    positions: Ints  # batch x samples, into the training data
    # A level is the sum of two recorded ones, times factors: batch x 2 x (bands x channels).
    sources: Ints
    factors: Floats


class Cropper:
    """Holds the training part's rectified levels, and cuts crops from shuffled splices of it."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        scaling: Input,
        encoder: Rectifying | Spikes,
        settings: StreamTraining,
        *,
        ring: int = 0,
        background: Sequence[Recording] = (),
    ) -> None:
        self._ring, self._scales = ring, np.array(scaling.scales)
        self._encoder, self._settings, self._rate_hz = encoder, settings, scaling.rate_hz
        self._step = encoder.decimation if isinstance(encoder, Rectifying) else 1
        self.steps = max(4, round(settings.crop_ms * scaling.rate_hz / 1000 / self._step))
        tables, truths = [], []
        self._trials: list[list[range]] = []  # for each subject
        total = 0
        for group in by_subject(recordings).values():
            self._trials.append([])
            for recording in group:
                chosen = recording.parts == Part.TRAIN
                truth = recording.targets if recording.labels is None else recording.labels
                assert truth is not None
                tables.append(levels(recording, scaling, encoder)[chosen])
                truths.append(truth[chosen])
                for run in runs(trial_numbers(recording)[chosen]):
                    self._trials[-1].append(range(total + run.start, total + run.stop))
                total += len(tables[-1])
        self._background = range(total, total + sum(map(len, background)))
        for recording in background:
            tables.append(levels(recording, scaling, encoder))
            truths.append(np.zeros(len(recording), truths[0].dtype))
        self._table = np.concatenate(tables).reshape(self._background.stop, -1)
        self._everyday = self._table[total:].reshape(-1, *tables[0].shape[1:]).copy()
        self.truth = np.concatenate(truths)
        self._order = np.arange(total)

    def shuffle(self, rng: np.random.Generator) -> None:
        """Splices each subject's trials, or random fragments of them, in a new order."""
        fragment = self._settings.fragment_ms * self._rate_hz / 1000
        order = []
        self._vary_background(rng)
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

    def _vary_background(self, rng: np.random.Generator) -> None:
        """Makes many arms of the few that there are: turned, and most of them a little stronger.

        Turns are by whole electrodes, since blending two would blunt the patterns to be rejected.
        """
        size, channels = round(_VARIED_S * self._rate_hz), len(self._scales)
        for start in range(0, len(self._everyday), size):
            moved = armband.turned(channels, self._ring, round(rng.normal(0, _OTHER_TURNS)))
            piece = self._everyday[start : start + size][..., moved]
            gains = rng.normal(0, _OTHER_GAINS, channels) + rng.normal(*_OTHER_EFFORTS)
            factors = (np.exp(gains) * self._scales / self._scales[moved]).astype(np.float32)
            varied = np.minimum(piece * factors + 0.5, ar.LEVEL_MAX)
            self._table[self._background.start + start :][:size] = varied.reshape(len(piece), -1)

    def _with_background(self, pieces: list[Ints], rng: np.random.Generator) -> list[Ints]:
        """Repeats the pieces until their share of the time leaves room for all the background."""
        share, held = self._settings.background_share, sum(map(len, pieces))
        everyones = len(self._background) / len(self._trials)
        repeats = max(1, round(everyones * (1 - share) / share / held))
        length = min(round(_BACKGROUND_S * self._rate_hz), len(self._background))
        count = max(1, round(repeats * held * share / (1 - share) / length))
        starts = rng.integers(self._background.start, self._background.stop - length + 1, count)
        run = min(max(round(_RUN_S * self._rate_hz), 1), length)
        moment = min(max(round(_MOMENT_S * self._rate_hz), run), length)
        numbers, within = np.divmod(np.arange(length), run)
        drawn_out = rng.integers(moment - run + 1, size=(count, numbers[-1] + 1))[:, numbers]
        rows = np.where(rng.random((count, 1)) < _DRAWN_OUT, drawn_out + within, np.arange(length))
        return [*pieces * repeats, *(starts[:, None] + rows)]

    def draw(self, rng: np.random.Generator) -> Crops:
        """Chooses a batch of crops, and how each is varied."""
        settings = self._settings
        batch, shape = settings.batch, (settings.batch, len(self._scales))
        speeds = np.exp(rng.normal(0, settings.speed_spread, (batch, 1)))
        offsets = (np.arange(self.steps * self._step) * speeds).astype(np.int64)
        starts = rng.integers(len(self._order), size=(batch, 1))
        positions = self._order.take(starts + offsets, mode="wrap")
        gains = rng.normal(0, settings.gain_spread, shape)
        gains += rng.normal(0, settings.effort_spread, (batch, 1))
        factors = np.exp(gains)
        reach = settings.turn if self._ring else settings.slip
        turns = rng.uniform(-reach, reach, batch) if reach else np.zeros(batch)
        channels, shares = armband.neighbours(shape[1], self._ring or shape[1], turns)
        shares *= factors[:, None] * (self._scales / self._scales[channels])
        bands = self._everyday.shape[1]
        factors = np.tile(shares, bands)
        if settings.band_spread:
            factors *= np.exp(rng.normal(0, settings.band_spread, (batch, 1, factors.shape[2])))
        return Crops(
            positions=positions,
            sources=np.concatenate([channels + band * shape[1] for band in range(bands)], axis=2),
            factors=factors.astype(np.float32),
        )

    def encode(self, crops: Crops, shard: slice) -> tuple[Bools, Truth]:
        """Gives some crops' input spikes, and the truth at the end of each step."""
        trains = encoder_outputs(self._encoder, len(self._scales))
        fields = (crops.positions, crops.sources, crops.factors)
        rows = list(zip(*(field[shard] for field in fields), strict=True))
        spikes = np.empty((len(rows), self.steps, trains), np.bool_)
        for crop, out in zip(rows, spikes, strict=True):
            encode(self._encoder, self._table, crop, out)
        ends = crops.positions[shard, self._step - 1 :: self._step]
        return spikes, self.truth[ends]
