"""What a model has seen: remembering its recordings, and splitting them as they were split then."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from myospike.base.arrays import Bools, Ints
from myospike.base.notices import Notice, Notify
from myospike.base.options import ReadOptions
from myospike.evaluation import sketches, splits
from myospike.evaluation.protocol import runs, windows
from myospike.evaluation.sketches import Index, Match
from myospike.model import Model
from myospike.model.origin import Origin
from myospike.recordings import prepare
from myospike.recordings.checks import habits, levels
from myospike.recordings.recording import Part, Recording


class Piece(NamedTuple):
    """A recording, or a stretch of one, with its parts."""

    recording: Recording
    new: bool  # whether the model found none of it among what it was given


def remembering(
    origin: Origin,
    given: Sequence[Recording],
    prepared: Sequence[Recording],
    parted: Sequence[Recording],
) -> Origin:
    """Adds recordings to an origin: as they were given, as they were prepared, and as split.

    A sketch is of the given signal, since a copy that is trimmed would be resampled differently.
    """
    total_s = sum(len(recording) / recording.rate for recording in prepared)
    pairs = zip(given, prepared, strict=True)
    given = [prepare.with_channels(raw, own.channels) for raw, own in pairs]
    found = {
        splits.fingerprint(own): sketches.sketch(raw.signal, raw.rate_hz or own.rate, total_s)
        for raw, own in zip(given, prepared, strict=True)
    }
    parts = splits.merged(origin.parts, splits.record(parted))
    trained = [r.signal if r.parts is None else r.signal[r.parts == Part.TRAIN] for r in parted]
    spans = [origin.levels, levels.span(trained, parted[0].rate) if parted else None]
    ends = sorted(end for span in spans for end in span or ())
    seen = (ends[0], ends[-1]) if ends else None
    used = (origin.columns, *(recording.reading.options for recording in given[:1]))
    options = {key: x for own in used if own for key, x in own.given().items()}
    return structs.replace(
        origin,
        parts=parts,
        sketches=origin.sketches | found,
        levels=seen,
        habits=habits.seen(given, prepared, origin.habits) if given else origin.habits,
        columns=ReadOptions(**options) if options else None,
    )


def can_tell(origin: Origin) -> bool:
    """Whether a model would know its recordings after a change. Older ones know exact copies."""
    return bool(origin.parts) and origin.parts.keys() <= origin.sketches.keys()


def recall(model: Model, recordings: Sequence[Recording], notify: Notify) -> list[Piece]:
    """Fits recordings to a model, and gives each row the part that it had in training.

    What was not there, and has no split of its own, is all for testing.
    """
    origin = model.origin
    indices = _indices(origin)
    pieces = []
    for raw, prepared in zip(
        recordings, prepare.for_scoring(recordings, model, notify), strict=True
    ):
        raw = prepare.with_channels(raw, prepared.channels)
        raw = replace(raw, rate_hz=raw.rate_hz or prepared.rate)
        views = _views(raw, indices)
        key = splits.fingerprint(prepared)
        trained = [_trained(origin, len(view), found, but=key) for view, found in views]
        if key in origin.parts:
            parts = _less(splits.expand(origin.parts[key]), trained)
            pieces.append(Piece(splits.with_parts(prepared, parts), new=False))
        elif matched := next((view for view in views if view[1]), None):
            for piece, new in _cut(origin, prepared.rate, *matched, trained):
                (piece,) = prepare.for_scoring([piece], model, lambda message: None)
                own = piece if new else splits.with_parts(piece, np.asarray(piece.parts))
                pieces.append(Piece(splits.or_all(own, Part.TEST), new))
        else:
            pieces.append(Piece(splits.or_all(prepared, Part.TEST), new=True))
    return pieces


def parts_seen(origin: Origin, given: Sequence[Recording], rows: Sequence[int]) -> list[Ints]:
    """For each recording, over so many rows: TRAIN or VALIDATION if it was that, or else TEST."""
    indices, found = _indices(origin), []
    for recording, length in zip(given, rows, strict=True):
        met, trained = np.zeros((2, length), np.bool_)
        for view, matches in _views(recording, indices):
            own = np.zeros(len(view), np.bool_)
            for match in matches:
                own[match.possible] |= _parts(origin, match, match.possible) != Part.TEST
            met |= np.asarray(_stretched(own, length), np.bool_)
            own = _trained(origin, len(view), matches, but="")
            trained |= np.asarray(_stretched(own, length), np.bool_)
        found.append(np.select([trained, met], [Part.TRAIN, Part.VALIDATION], Part.TEST))
    return found


def _indices(origin: Origin) -> dict[float, Index]:
    rates = sorted({sketch.rate_hz for sketch in origin.sketches.values()})
    return {
        rate: Index({k: s for k, s in origin.sketches.items() if s.rate_hz == rate})
        for rate in rates
    }


def _views(raw: Recording, indices: dict[float, Index]) -> list[tuple[Recording, list[Match]]]:
    """The recording at each rate that has sketches, the nearest first, with its matches."""
    views = []
    for rate in sorted(indices, key=lambda rate: abs(rate - raw.rate)):
        view = raw if abs(raw.rate / rate - 1) <= 0.005 else raw.resample(rate)
        views.append((view, indices[rate].matches(view.signal)))
    return views


def shares(origin: Origin, pieces: Sequence[Piece], part: Part | None) -> dict[str, Any]:
    """Of the windows of one part, or of all: the share that is new, and that was trained on.

    ``recognised`` is false if some of what counts as new may be a changed copy of what was not.
    """
    total = new = trained = 0
    for piece in pieces:
        cut = windows(piece.recording)
        chosen = cut.scored if part is None else cut.chosen(part)
        total += int(chosen.sum())
        new += int(chosen.sum()) * piece.new
        trained += int((chosen & (cut.parts == Part.TRAIN)).sum()) * (not piece.new)
    return {
        "new_share": new / max(total, 1),
        "trained_share": trained / max(total, 1),
        "recognised": not new or can_tell(origin),
    }


def _stretched(values: Ints | Bools, rows: int) -> Ints | Bools:
    """The same values over another number of rows."""
    return values if len(values) == rows else values[np.arange(rows) * len(values) // rows]


def _parts(origin: Origin, match: Match, rows: slice) -> Ints:
    whole = _stretched(splits.expand(origin.parts[match.key]), origin.sketches[match.key].rows)
    return np.asarray(whole[rows.start + match.shift : rows.stop + match.shift], np.int8)


def _trained(origin: Origin, length: int, matches: Sequence[Match], *, but: str) -> Bools:
    """The rows that any training had, or may have had."""
    settled, sure, possible = np.zeros((3, length), np.bool_)
    for match in matches:
        settled[match.sure] = True
        if match.key != but:
            sure[match.sure] |= _parts(origin, match, match.sure) == Part.TRAIN
            possible[match.possible] |= _parts(origin, match, match.possible) == Part.TRAIN
    return np.asarray(sure | (possible & ~settled))


def _less(parts: Ints, trained: Sequence[Bools]) -> Ints:
    """What was trained on under any name is not held out under another."""
    for rows in trained:
        parts = np.where(_stretched(rows, len(parts)) & (parts != Part.TRAIN), Part.UNUSED, parts)
    return parts.astype(np.int8)


def _cut(
    origin: Origin, rate_hz: float, whole: Recording, matches: list[Match], trained: list[Bools]
) -> Iterator[Piece]:
    """Cuts a recording where it was joined, so that each piece has the windows that it had."""
    owners, parts = np.full(len(whole), -1), np.zeros(len(whole), np.int8)
    for field in ("possible", "sure"):
        for index, match in reversed(list(enumerate(matches))):
            rows = getattr(match, field)
            owners[rows], parts[rows] = index, _parts(origin, match, rows)
    known = replace(whole, parts=_less(parts, trained))
    hop_ms = whole.scoring.window_ms if origin.split == "shuffled" else whole.scoring.hop_ms
    hop = max(1, round(max(1, round(hop_ms * rate_hz / 1000)) * whole.rate / rate_hz))
    for run in runs(owners):
        if (owner := owners[run.start]) < 0:
            yield Piece(whole.select(run), new=True)
        elif (start := run.start + -(run.start + matches[owner].shift) % hop) < run.stop:
            yield Piece(known.select(slice(start, run.stop)), new=False)


def notice_of_a_new_person(model: Model, recordings: Sequence[Recording]) -> Notice | None:
    """A model of several people says nothing about one more."""
    origin = model.origin
    if len(origin.subjects) < 2:
        return None
    for recording in recordings:
        known = can_tell(origin) and recording.subject in origin.subjects
        if known or len(recording.channels) != len(model.input.channels):
            continue
        own = prepare.with_channels(recording, model.input.channels)
        if splits.fingerprint(own) not in origin.parts:
            text = (
                f"This model was trained on {len(origin.subjects)} people, and {recording.name} is "
                "none of their recordings. On a new person it does far worse than its published "
                "scores: train it on that person's data first, with `train --from` or `adapt`."
            )
            return Notice("new_person", text)
    return None
