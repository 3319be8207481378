"""Classes and repetitions from a column, and which class is rest."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.model.names import class_key, unguarded
from myospike.recordings.query import Query
from myospike.recordings.recording import UNLABELLED, Part, Recording, class_names
from myospike.recordings.tables.table import Table

MISSING = ("", "nan", "na", "n/a", "#n/a", "null")
_PULSE_ROWS = 8


def categories(
    table: Table, index: int, rows: int, allowed: Sequence[str] | None = None
) -> tuple[Ints, tuple[str, ...]]:
    """Gives each row's category and their names, in order. 1 and 1.0, or Fist and fist, are one.

    A row with none is refused, unless that spelling of none is ``allowed``.
    """
    column = table.columns[index]
    spellings, codes = column.spelled()
    if column.rate_hz and len(codes) != rows:  # a marker channel may have a rate of its own
        codes = codes[np.arange(rows) * len(codes) // rows]
    if len(codes) < rows:
        raise MyospikeError(
            f"{table.name}: {table.title(index)} has {len(codes):,} rows, "
            f"but the signal has {rows:,}."
        )
    codes, known = codes[:rows], np.flatnonzero(codes[:rows] != UNLABELLED)
    used, first = np.unique(codes[known], return_index=True)
    first = known[first]
    names = [unicodedata.normalize("NFC", unguarded(spellings[code])) for code in used]
    names = [re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", name) for name in names]
    excused = set(map(class_key, allowed or ()))
    for row, name in sorted(zip(first.tolist(), names, strict=True)):
        if name.casefold() in MISSING and class_key(name) not in excused:
            word = shlex.quote(name)
            cure = f" If such rows are rest, add --rest {word}; to skip them, add --ignore {word}."
            raise MyospikeError(
                f"{table.place(row)}: {table.title(index)} is {name or 'empty'}. Every row needs "
                f"one.{cure * (allowed is not None)}"
            )
    spelled = {class_key(names[i]): names[i] for i in np.argsort(first)[::-1]}
    order = {key: position for position, key in enumerate(sorted(spelled))}
    lookup = np.full(len(spellings) + 1, UNLABELLED, np.int32)  # the last is for UNLABELLED
    lookup[used] = [order[class_key(name)] for name in names]
    return lookup[codes], tuple(spelled[key] for key in order)


def repetitions(table: Table, index: int, rows: int) -> Ints:
    """Each row's repetition: its own number if it has one, so that files agree on them."""
    codes, names = categories(table, index, rows)
    found = [re.fullmatch(r"[^\d-]*(\d{1,9})(?:\.0*)?", name) for name in names]
    numbers = [int(match[1]) for match in found if match]
    if len(set(numbers)) < len(names):
        return codes + 1
    return np.array(numbers, np.int32)[codes]


def held(labels: Ints, classes: tuple[str, ...]) -> tuple[Ints, tuple[str, ...]] | None:
    """Markers that only flash, each held up to the next. None if they last by themselves."""
    blank = np.array([*(n == "" or class_key(n) == class_key("0") for n in classes), False])[labels]
    starts = np.flatnonzero(~blank & np.append(True, labels[1:] != labels[:-1]))
    if len(starts) < 2 or blank.mean() < 0.9 or (~blank).sum() > _PULSE_ROWS * len(starts):
        return None
    latest = np.maximum.accumulate(np.where(blank, 0, np.arange(len(labels))))
    used, labels = np.unique(labels[latest], return_inverse=True)
    return labels, tuple(classes[index] for index in used)


def named(options: Query) -> list[str]:
    """The labels that the user has spoken of."""
    return [*options.ignore, *([] if options.rest is None else [options.rest])]


def apply(recording: Recording, options: Query) -> Recording:
    """Takes the ignored labels off their rows, and puts rest first."""
    rest = recording.rest if options.rest is None else options.rest
    if recording.labels is None or (rest is None and not options.ignore):
        return replace(recording, rest=rest)
    ignored = set(map(class_key, options.ignore))
    if options.rest is not None and class_key(options.rest) in ignored:
        raise MyospikeError(f"--rest and --ignore both name {options.rest!r}. Leave one out.")
    keys = [class_key(name) for name in recording.classes]
    kept = [index for index, key in enumerate(keys) if key not in ignored]
    kept.sort(key=lambda index: rest is None or keys[index] != class_key(rest))
    lookup = np.full(len(keys) + 1, UNLABELLED, np.int32)
    lookup[kept] = np.arange(len(kept))
    return replace(
        with_fewer(recording, lookup[recording.labels]),
        classes=tuple(recording.classes[index] or "rest" for index in kept),
        rest=None if rest is None or class_key(rest) in ignored else rest or "rest",
    )


def with_fewer(recording: Recording, labels: Ints) -> Recording:
    """The recording with labels of which some are UNLABELLED. Those rows are in no part."""
    if (parts := recording.parts) is not None:
        parts = np.where(labels < 0, Part.UNUSED, parts).astype(np.int8)
    return replace(recording, labels=labels, parts=parts)


def check_rest(recordings: Sequence[Recording], options: Query) -> None:
    """Refuses a --rest that names no class, unless a model or other files may have it."""
    classes = class_names(recordings)
    if options.rest is None or options.known_channels or len(classes) < 2:
        return
    if class_key(options.rest or "rest") != class_key(classes[0]):
        raise MyospikeError(
            f"--rest {options.rest} names no class of these recordings. "
            f"They have: {', '.join(classes)}."
        )
