"""What was read from some recordings, as ``myospike check`` tells it."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import PurePath
from typing import Any

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.model import arithmetic as ar
from myospike.model.names import class_key, is_rest
from myospike.recordings import groups, threads
from myospike.recordings.checks import contact, quality, trimming
from myospike.recordings.query import Query
from myospike.recordings.recording import Recording, class_names
from myospike.recordings.tables import headings

_MOST_NOTES = 6
_LONG = 100_000  # rows, below which threads cost more than they save
_LEAST_HZ = -(-ar.CLOCK_HZ // ar.TICK_CYCLES)


def survey(recordings: Sequence[Recording], notices: Sequence[Notice]) -> dict[str, Any]:
    """The keys of ``check --json``. ``notices`` are those that reading gave."""
    first, classes = recordings[0], class_names(recordings)
    rates = [recording.rate_hz for recording in recordings]
    trials, seconds = _amounts(recordings, classes)
    alike = [r for r in recordings if len(r.channels) == len(first.channels)]
    warnings: list[str] = [notice for notice in notices if notice.kind != "not_channels"]
    checks: tuple[Callable[[], Iterable[str]], ...] = (
        partial(_differences, recordings),
        partial(_misspelt, classes),
        partial(quality.warnings, alike),
        partial(_failures, recordings),
        partial(trimming.warnings, recordings),
    )
    each = threads.ahead if max(map(len, recordings)) >= _LONG else map
    warnings += chain(*each(lambda check: [*check()], checks))
    if (slowest_hz := min(filter(None, rates), default=np.inf)) < _LEAST_HZ:
        warnings.append(
            f"At {slowest_hz:g} Hz the samples are too far apart for the chip, which needs "
            f"{_LEAST_HZ} Hz or more. Sample faster, and record again."
        )
    if doubt := doubt_about_rest(recordings):
        warnings.append(doubt)
    return {
        "recordings": len(recordings),
        "rate_hz": first.rate_hz,
        "rate_source": first.reading.rate_source or None,
        "channels": list(first.channels),
        "unit": next(filter(None, first.units), None),
        "ignored": ignored(recordings),
        "samples": sum(map(len, recordings)),
        "seconds": sum(len(r) / r.rate for r in recordings) if all(rates) else None,
        "subjects": _groups(recordings, "subject", warnings),
        "sessions": _groups(recordings, "session", warnings),
        "targets": list(first.target_names),
        "label": first.reading.label or None,
        "classes": list(classes),
        "trials": trials,
        "class_seconds": seconds if all(rates) else None,
        "unlabelled": sum(int((r.labels < 0).sum()) for r in recordings if r.labels is not None),
        "rest": classes[0] if classes else None,
        "rest_assumed": bool(doubt),
        "warnings": warnings,
    }


def _groups(recordings: Sequence[Recording], key: str, warnings: list[str]) -> list[str]:
    try:
        return groups.names(recordings, key)
    except MyospikeError as error:
        warnings.append(f"{error} Only `crossval` needs to know.")
        return []


def ignored(recordings: Sequence[Recording]) -> dict[str, str]:
    """Each column that was left out of any recording, and why."""
    found: dict[str, str] = {}
    for recording in recordings:
        found |= {k: v for k, v in recording.reading.ignored.items() if k not in found}
    return found


def left_out(columns: dict[str, str]) -> Notice:
    """One sentence on these columns."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in columns.items():
        by_reason.setdefault(reason, []).append(name)
    groups = (
        f"{', '.join(names[:4])}{f' and {len(names) - 4} more' * (len(names) > 4)} ({reason})"
        for reason, names in by_reason.items()
    )
    return Notice("not_channels", f"Left out: {'; '.join(groups)}.", columns=columns)


def surprises(recordings: Sequence[Recording], options: Query) -> Iterator[Notice]:
    """What a user should hear even without asking: what was passed over, or assumed."""
    picked = options.channels or all(r.channels == options.known_channels for r in recordings)
    plain = (
        headings.CLOCK,
        headings.COUNTER,
        headings.NOT_ASKED_FOR,
        headings.SUBJECT,
        headings.SESSION,
    )
    if not picked and (odd := {k: v for k, v in ignored(recordings).items() if v not in plain}):
        yield left_out(odd)
    yield from _notes(recordings)


def doubt_about_rest(recordings: Sequence[Recording]) -> Notice | None:
    """A warning, unless the user, the data set or the class's name says which class is rest."""
    classes = class_names(recordings)
    told = {class_key(recording.rest) for recording in recordings if recording.rest is not None}
    if not classes or is_rest(classes[0]) or class_key(classes[0]) in told:
        return None
    levels: dict[Any, list[float]] = {}
    for recording in recordings:
        steps = np.abs(np.diff(recording.signal[:200_000], axis=0)).mean(axis=1)
        for index, name in enumerate(recording.classes):
            assert recording.labels is not None
            if len(own := steps[recording.labels[1:200_000] == index]):
                levels.setdefault(class_key(name), []).append(float(np.median(own)))
    level = {name: np.mean(levels.get(class_key(name), np.inf)) for name in classes}
    quietest = min(level, key=lambda name: level[name])
    odd = level[quietest] < 0.8 * level[classes[0]]
    text = (
        f"Rest is only assumed to be {classes[0]!r}{f', and {quietest!r} is quieter' * bool(odd)}. "
        "A board outputs rest on a fault, so say which class is rest, as in "
        f"--rest {shlex.quote(quietest if odd else classes[0])}."
    )
    return Notice("rest_assumed", text, rest=classes[0], quietest=quietest)


def _notes(recordings: Sequence[Recording]) -> list[Notice]:
    """Each note once, with a file that it is about."""
    owners: dict[Notice, list[str]] = {}
    for recording in recordings:
        for note in recording.reading.notes:
            owners.setdefault(note, []).append(PurePath(recording.name).name)
    found = [
        Notice(
            note.kind,
            f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {note}",
            **note.fields,
            files=names,
        )
        for note, names in owners.items()
    ]
    more = len(found) - _MOST_NOTES
    return found[:_MOST_NOTES] + [Notice("more", f"There are {more} more such notes.")] * (more > 0)


def _failures(recordings: Sequence[Recording]) -> Iterator[str]:
    """The first recording with an electrode that fails part of the way through."""
    for recording in recordings:
        if len(recording) < contact.SHORTEST_S * (recording.rate_hz or 0):
            continue
        found = contact.faults(recording.signal, recording.rate_hz) if recording.rate_hz else []
        if found := [fault for fault in found if fault.share < 1]:
            words = contact.in_words(found, recording.channels)
            yield f"In {PurePath(recording.name).name}, {words}. Check the electrodes."
            return


def _misspelt(classes: Sequence[str]) -> Iterator[str]:
    """Two names that a slip of the hand could have made of one."""
    first: dict[str, str] = {}
    for name in classes:
        bare = re.sub(r"[.,;:]+$|(?<=[^\W\d_])[-_ ]+(?=\w)", "", name).casefold()
        if (other := first.setdefault(bare, name)) != name:
            yield f"{other!r} and {name!r} are two classes. If they are one, spell them alike."


def _differences(recordings: Sequence[Recording]) -> Iterator[str]:
    first = recordings[0]
    if other := next((r for r in recordings if len(r.channels) != len(first.channels)), None):
        yield (
            f"{other.name} has {len(other.channels)} channels, "
            f"but {first.name} has {len(first.channels)}."
        )
    rates = {r.rate_hz: r.name for r in recordings if r.rate_hz}
    if rates and max(rates) > 1.005 * min(rates):
        yield (
            "The rates differ: "
            + ", and ".join(f"{rates[rate]} has {rate:g} Hz" for rate in (min(rates), max(rates)))
            + "."
        )
    stated = {unit: r.name for r in reversed(recordings) for unit in r.units if unit}
    if len(stated) > 1:
        found = ", and ".join(f"{name} has {unit}" for unit, name in stated.items())
        found = " and ".join(stated) if len({*stated.values()}) == 1 else found
        yield f"The units differ, and will be converted: {found}."
    bare = [recording.name for recording in recordings if recording.labels is None]
    if 0 < len(bare) < len(recordings):
        yield f"{len(bare)} of the recordings have no labels, such as {bare[0]}."


def _amounts(
    recordings: Sequence[Recording], classes: tuple[str, ...]
) -> tuple[dict[str, int], dict[str, float]]:
    """Each class's unbroken runs, and its seconds."""
    trials, seconds = np.zeros(len(classes), np.int64), np.zeros(len(classes))
    for recording in recordings:
        if recording.labels is not None and classes:
            labels = recording.relabel(classes).labels
            assert labels is not None
            starts = np.append(True, labels[1:] != labels[:-1])
            if recording.repetitions is not None:
                starts[1:] |= recording.repetitions[1:] != recording.repetitions[:-1]
            trials += np.bincount(labels[starts & (labels >= 0)], minlength=len(classes))
            rows = np.bincount(labels[labels >= 0], minlength=len(classes))
            seconds += rows / (recording.rate_hz or np.inf)
    return dict(zip(classes, trials.tolist(), strict=True)), dict(
        zip(classes, seconds.tolist(), strict=True)
    )
