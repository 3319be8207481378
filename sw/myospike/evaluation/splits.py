"""Splitting recordings that bring no split of their own, always by whole trials."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.evaluation.protocol import by_subject, runs
from myospike.model.names import may_be_rest
from myospike.model.origin import Runs, Split
from myospike.recordings.recording import Part, Recording

Record = dict[str, Runs]
HELD_OUT = 0.2
_TRANSITION_MS = 600


def with_part(recording: Recording, part: Part) -> Recording:
    """A recording that is all of one part."""
    return with_parts(recording, np.full(len(recording), part, np.int8))


def or_all(recording: Recording, part: Part) -> Recording:
    """A recording with its own split, or else all of this part."""
    return with_part(recording, part) if recording.parts is None else recording


def with_parts(recording: Recording, parts: Ints) -> Recording:
    """A recording with these parts, but for its rows that have no label."""
    if recording.labels is not None:
        parts = np.where(recording.labels < 0, Part.UNUSED, parts).astype(np.int8)
    return replace(recording, parts=parts)


def split(recordings: Sequence[Recording], how: Split, seed: int = 0) -> list[Recording]:
    """Gives every recording its parts. By ``trials``, a data set's own split is kept."""
    if how == "shuffled":
        rng = np.random.default_rng(seed)
        return [_shuffled(recording, rng) for recording in recordings]
    if how == "all":
        return [with_part(recording, Part.TRAIN) for recording in recordings]
    own = [recording for recording in recordings if recording.parts is not None]
    others = [with_part(r, Part.TRAIN) for r in recordings if r.parts is None]
    return own + hold_out(others, Part.TEST)


def with_validation(recordings: Sequence[Recording]) -> list[Recording]:
    """Takes a validation part out of the training part, unless there is one."""
    if any(recording.has(Part.VALIDATION) for recording in recordings):
        return list(recordings)
    return hold_out(recordings, Part.VALIDATION)


def hold_out(recordings: Sequence[Recording], part: Part) -> list[Recording]:
    """Moves the last fifth of each subject's training trials, of every class, to ``part``."""
    copies = [replace(recording, parts=np.array(recording.parts)) for recording in recordings]
    for group in by_subject(copies).values():
        (_hold_out_values if group[0].labels is None else _hold_out_classes)(group, part)
    return copies


def _last(keys: set[int]) -> list[int]:
    return sorted(keys)[-max(1, round(HELD_OUT * len(keys))) :]


def _hold_out_classes(group: list[Recording], part: Part) -> None:
    """A trial is a repetition, or else a run of one label. Rest goes with the gesture after it."""
    trials: dict[int, list[tuple[int, Recording, slice]]] = {}
    has_rest = group[0].rest is not None or may_be_rest(group[0].classes[0])
    rest_between = False
    for recording in group:
        labels, repetitions = recording.labels, recording.repetitions
        assert labels is not None
        marks = np.where(recording.parts == Part.TRAIN, labels.astype(np.int64), -1)
        pieces = runs(
            marks if repetitions is None else marks + (repetitions.astype(np.int64) << 20)
        )
        has_gestures, start = (marks > 0).any(), None
        for piece in pieces:
            label = int(marks[piece.start])
            if labels[piece.start] < 0:
                continue
            if has_rest and label == 0 and has_gestures:
                start, rest_between = piece.start if start is None else start, True
                continue
            if label >= 0:
                known = trials.setdefault(label, [])
                key = len(known) if repetitions is None else int(repetitions[piece.start])
                known.append(
                    (key, recording, slice(piece.start if start is None else start, piece.stop))
                )
            start = None
    for label, known in trials.items():
        keys = {key for key, _, _ in known}
        _, recording, piece = known[-1]
        if len(keys) > 1:
            chosen = [(own, piece) for key, own, piece in known if key in _last(keys)]
        elif has_rest and label == 0:
            # One take of rest all trains. If there is no other rest to score, its end is kept.
            end = slice(piece.stop - round(HELD_OUT * (piece.stop - piece.start)), piece.stop)
            chosen = [] if rest_between else [(recording, end)]
        else:
            raise MyospikeError(
                f"{recording.name}, samples {piece.start + 1} to {piece.stop}: the class "
                f"{recording.classes[label]!r} has only one trial to train on, so none can be held "
                f"out for {part.name.lower()}. Record another, or add --split all."
            )
        for recording, piece in chosen:
            assert recording.parts is not None
            recording.parts[piece][recording.parts[piece] == Part.TRAIN] = part


def _hold_out_values(group: list[Recording], part: Part) -> None:
    """By repetitions if there are several, by files if there are many, or else by time."""
    trained = [(r, r.parts, np.flatnonzero(r.parts == Part.TRAIN)) for r in group]
    trained = [entry for entry in trained if len(entry[2])]
    numbers = [r.repetitions[rows] for r, _, rows in trained if r.repetitions is not None]
    keys = set(np.unique(np.concatenate(numbers)).tolist()) if numbers else set()
    for index, (recording, parts, rows) in enumerate(trained):
        assert parts is not None
        if len(keys) > 1 and recording.repetitions is not None:
            parts[rows[np.isin(recording.repetitions[rows], _last(keys))]] = part
        elif len(trained) < 4:
            parts[rows[round((1 - HELD_OUT) * len(rows)) :]] = part
        elif index in _last(set(range(len(trained)))):
            parts[rows] = part


def _shuffled(recording: Recording, rng: np.random.Generator) -> Recording:
    """Ding et al.'s split: windows from the steady part of each trial, dealt 4:1 at random.

    It is optimistic, since a test window has its neighbours in the training part.
    """
    scoring = replace(recording.scoring, hop_ms=recording.scoring.window_ms)
    length, margin = (round(ms * recording.rate / 1000) for ms in (scoring.hop_ms, _TRANSITION_MS))
    dealt = np.where(rng.random(len(recording) // length + 1) < HELD_OUT, Part.TEST, Part.TRAIN)
    parts = np.repeat(dealt, length)[: len(recording)].astype(np.int8)
    for run in [] if recording.labels is None else runs(recording.labels):
        if run.stop - run.start > 3 * margin:
            parts[run][:margin] = parts[run][-margin:] = Part.UNUSED
    return with_parts(replace(recording, scoring=scoring), parts)


def fingerprint(recording: Recording) -> str:
    """Tells a signal from any other, whatever its file is called."""
    return hashlib.sha256(np.ascontiguousarray(recording.signal, np.float32).data).hexdigest()[:16]


def digest(recordings: Sequence[Recording]) -> str:
    """Changes with anything in these recordings that could change a training."""
    total = hashlib.sha256()
    for r in recordings:
        names = r.rate_hz, r.subject, r.scoring, r.channels, r.classes, r.target_names
        total.update(repr(names).encode())
        for array in (r.signal, r.labels, r.targets, r.repetitions, r.parts):
            total.update(b"" if array is None else np.ascontiguousarray(array).data)
    return total.hexdigest()


def record(recordings: Sequence[Recording]) -> Record:
    """The split, for a model to carry: each recording's runs of (part, length)."""
    return {fingerprint(r): _compress(r.parts) for r in recordings if r.parts is not None}


def merged(earlier: Record, later: Record) -> Record:
    """The split of a model that went on learning. What it ever trained on is not test data."""
    both = {}
    for name in earlier.keys() & later.keys():
        old, new = expand(earlier[name]), expand(later[name])
        both[name] = _compress(
            np.where((old == Part.TRAIN) & (new != Part.TRAIN), Part.UNUSED, new)
        )
    return earlier | later | both


def _compress(parts: Ints) -> Runs:
    return [[int(parts[run.start]), run.stop - run.start] for run in runs(parts)]


def expand(compressed: Runs) -> Ints:
    """Each row's part."""
    parts, lengths = np.transpose(compressed)
    return np.repeat(parts, lengths).astype(np.int8)
