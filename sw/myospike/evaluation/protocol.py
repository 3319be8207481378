"""Which windows of a recording are scored, what their truth is, and how they are spliced."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from myospike.base.arrays import Bools, Ints, Truth
from myospike.base.errors import MyospikeError
from myospike.recordings.recording import UNLABELLED, Part, Recording

SPLICE_SEED = 0


@dataclass(frozen=True)
class Windows:
    """A recording's windows, one for each hop. The first few would start before it does."""

    length: int
    hop: int
    ends: Ints  # last samples
    scored: Bools
    parts: Ints
    trials: Ints  # a number that changes between repetitions
    truth: Truth  # class indices, or the targets at the last sample

    def chosen(self, part: Part) -> Bools:
        """Marks the windows of one part that count."""
        return self.scored & (self.parts == part)


@dataclass(frozen=True)
class Episode:
    """An unbroken signal for a model to run on, and the instants at which it is judged."""

    recording: Recording
    judged: Bools  # for each sample: whether it is of the part under test
    ends: Ints
    truth: Truth


def runs(values: Ints | Bools) -> list[slice]:
    """The stretches over which a value does not change."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [slice(a, b) for a, b in pairwise(edges) if b > a]


def trial_numbers(recording: Recording) -> Ints:
    """For each sample, a number that changes wherever the repetition or the part does."""
    changed = np.zeros(len(recording), np.bool_)
    for values in (recording.repetitions, recording.parts):
        if values is not None:
            changed[1:] |= values[1:] != values[:-1]
    return np.cumsum(changed)


def windows(recording: Recording) -> Windows:
    """Cuts a split recording by its scoring rule. A window goes with its middle sample."""
    rule = recording.scoring
    hop, length, skip = (
        round(ms * recording.rate / 1000) for ms in (rule.hop_ms, rule.window_ms, rule.skip_ms)
    )
    hop, length = max(hop, 1), max(length, 3)
    ends = np.arange(hop - 1, len(recording), hop)
    starts = ends + 1 - length
    middles = np.maximum(starts + length // 2, 0)
    scored = starts >= skip
    truth: Truth
    if recording.labels is not None:
        truth = recording.labels[middles]
        filled = np.zeros(len(ends), np.int64)
        for label in np.unique(truth):
            total = np.append(0, np.cumsum(recording.labels == label))
            filled += (truth == label) * (total[ends + 1] - total[np.maximum(starts, 0)])
        scored &= filled >= np.where(truth == 0, length, round(rule.share * length))
        scored &= truth != UNLABELLED
        if settle := round(rule.settle_ms * recording.rate / 1000):
            changes = np.array([run.start for run in runs(recording.labels)])
            lasted = ends + 1 - changes[np.searchsorted(changes, ends, "right") - 1]
            scored &= (lasted >= settle) | (np.asarray(recording.parts)[middles] == Part.TRAIN)
    else:
        assert recording.targets is not None
        truth = recording.targets[ends]
    assert recording.parts is not None
    trials = trial_numbers(recording)[middles]
    return Windows(length, hop, ends, scored, recording.parts[middles], trials, truth)


def rescored(recording: Recording, **rule: float) -> Recording:
    """The recording with other values in its scoring rule."""
    return replace(recording, scoring=replace(recording.scoring, **rule))


def by_subject(recordings: Sequence[Recording]) -> dict[str, list[Recording]]:
    """Groups recordings, keeping their order."""
    subjects: dict[str, list[Recording]] = {}
    for recording in recordings:
        subjects.setdefault(recording.subject, []).append(recording)
    return subjects


def as_recorded(recordings: Sequence[Recording], part: Part) -> list[Episode]:
    """Each recording that has windows of this part, whole."""
    episodes = []
    for recording in recordings:
        cut = windows(recording)
        chosen = cut.chosen(part)
        if chosen.any():
            judged = np.asarray(recording.parts == part)
            episodes.append(Episode(recording, judged, cut.ends[chosen], cut.truth[chosen]))
    return episodes


def require_windows(
    recordings: Sequence[Recording], part: Part, needed: Iterable[int] = ()
) -> None:
    """Refuses a gesture of this part, or a ``needed`` class, that none of its windows has."""
    first = recordings[0]
    if first.labels is None:
        return
    made = {
        x for r in recordings for x in np.unique(np.asarray(r.labels)[r.parts == part]) if x > 0
    }
    counted = {x for episode in as_recorded(recordings, part) for x in np.unique(episode.truth)}
    if short := made.union(needed) - counted:
        least_ms = max(first.scoring.window_ms, first.scoring.settle_ms * (part != Part.TRAIN))
        raise MyospikeError(
            f"The class {first.classes[min(short)]!r} never lasts {least_ms:g} ms in the "
            f"{part.name.lower()} part, so it is too short to judge. Record longer trials of it, "
            "check --rate, or leave a gesture out with --ignore."
        )


def spliced(
    recordings: Sequence[Recording], part: Part, seed: int | None = SPLICE_SEED
) -> list[Episode]:
    """For each subject, the repetitions of this part, joined in a shuffled order (with a seed).

    Cuts fall between hops, so the scored windows are those of ``as_recorded``.
    """
    episodes = []
    for group in by_subject(recordings).values():
        pieces = [piece for recording in group for piece in _pieces(recording, part)]
        if any(len(piece.ends) for piece in pieces):
            order = np.random.default_rng(seed).permutation(len(pieces))
            episodes.append(join(pieces if seed is None else [pieces[index] for index in order]))
    return episodes


def _pieces(recording: Recording, part: Part) -> list[Episode]:
    cut = windows(recording)
    pieces = []
    for run in runs(cut.trials):
        if cut.parts[run.start] == part:
            start = run.start * cut.hop
            piece = recording.select(slice(start, run.stop * cut.hop))
            chosen = cut.scored[run]
            ends, truth = cut.ends[run][chosen] - start, cut.truth[run][chosen]
            pieces.append(Episode(piece, np.ones(len(piece), np.bool_), ends, truth))
    return pieces


def join(pieces: Sequence[Episode]) -> Episode:
    """One episode of several, all of whose samples are judged."""
    first = pieces[0].recording
    arrays = {
        field: np.concatenate([getattr(piece.recording, field) for piece in pieces])
        for field in ("signal", "labels", "targets")
        if getattr(first, field) is not None
    }
    starts = np.cumsum([0] + [len(piece.recording) for piece in pieces])
    return Episode(
        replace(first, repetitions=None, parts=None, **arrays),  # type: ignore[arg-type]
        np.ones(starts[-1], np.bool_),
        np.concatenate([piece.ends + start for piece, start in zip(pieces, starts, strict=False)]),
        np.concatenate([piece.truth for piece in pieces]),
    )
