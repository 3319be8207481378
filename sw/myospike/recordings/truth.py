"""Labels, or values to estimate, that are in a file of their own."""

import io
import json
import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.base.text import decoded
from myospike.recordings import cues, gaps
from myospike.recordings.cues import LABEL, START, TIME, Rows
from myospike.recordings.formats import dialect, variables, workbook
from myospike.recordings.formats.cells import is_number
from myospike.recordings.query import Query
from myospike.recordings.recording import FILE_LIMIT, Recording
from myospike.recordings.tables import headings, labels
from myospike.recordings.tables.table import Column, Table, spell

_TITLES = 20  # lines that may stand above the headings


def rows_of(path: Path, encoding: str | None = None) -> Rows:
    """The cells of a short table that may hold no numbers at all."""
    with files.parsing(path, "a table"):
        octets = files.read_bytes(path, "table", FILE_LIMIT)
        if path.suffix.lower() in workbook.SUFFIXES:
            octets, encoding = workbook.as_text(str(path), io.BytesIO(octets)), "utf-8"
        content = decoded(octets, encoding)
    if path.suffix.lower() == ".json":
        records = json.loads(content)
        names = [*dict.fromkeys(key for record in records for key in record)]
        return [names, *([spell(record.get(key, "")) for key in names] for record in records)]
    lines = [line for _, line in dialect.lines_of(1, content) if not dialect.is_skipped(line)]
    if not (later := lines[len(lines) // 2 :][:100]):
        raise MyospikeError(f"{path} holds no rows.")
    cutting = (d for d in dialect.DELIMITERS if 2 * sum(d in line for line in later) > len(later))
    delimiter = next(cutting, "\t")
    if delimiter == " " and not is_number(later[0].split()[0]):  # a label may have a space in it
        delimiter = "\t"
    return [[cell.strip() for cell in dialect.split(line, delimiter)] for line in lines]


def with_labels(recording: Recording, path: Path, options: Query) -> Recording:
    """Gives a recording the labels in another file: one for each sample, or a list of events."""
    files.check_file(path, "file of labels", FILE_LIMIT)
    notes: list[Notice] = []
    with files.parsing(path, "a file of labels"):
        if path.suffix.lower() in variables.SUFFIXES and not _lists_records(path):
            column = Column.of("the label", _array(path, len(recording), options.encoding))
        else:
            column, notes = _from_text(path, recording, options)
    if len(column) != len(recording):
        raise MyospikeError(
            f"{path} has {len(column):,} labels, but {recording.name} has {len(recording):,} "
            "samples. Give one for each, or columns named start, end and label, in seconds."
        )
    table = Table(str(path), (column,))
    marks, classes = labels.categories(table, 0, len(column), labels.named(options))
    reading = replace(recording.reading, label=path.name, notes=(*recording.reading.notes, *notes))
    return replace(recording, labels=marks, classes=classes, reading=reading)


def with_targets(recording: Recording, values: Recording) -> Recording:
    """Gives a recording another file's columns as its targets, row by row or by their times."""
    targets = values.signal
    if len(values) != len(recording):
        known = recording.rate_hz and values.rate_hz
        if not known or abs(len(values) / values.rate * recording.rate / len(recording) - 1) > 0.02:
            raise MyospikeError(
                f"{values.name} has {len(values):,} rows, but {recording.name} has "
                f"{len(recording):,}. Give one for each sample, or a time column that covers them."
            )
        ours, theirs = gaps.times(recording), gaps.times(values)
        targets = np.column_stack([np.interp(ours, theirs, own) for own in targets.T])
    return replace(recording, targets=targets.astype(np.float32), target_names=values.channels)


def _from_text(path: Path, recording: Recording, options: Query) -> tuple[Column, list[Notice]]:
    rows = rows_of(path, options.encoding)
    rows = [[cell] for cell in rows[0]] if len(rows) == 1 and len(rows[0]) > 4 else rows
    width = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]
    titled = (
        index
        for index, row in enumerate(rows[:_TITLES])
        if len(row) >= width and not any(map(is_number, row))
        if cues.find(row, LABEL) is not None or cues.find(row, (*START, TIME)) is not None
    )
    header: list[str] = []
    if (top := next(titled, None)) is not None:
        header, rows = rows[top], rows[top + 1 :]
        if rows and all(map(headings.is_unit, filter(None, rows[0]))) and rows[0][1:]:
            header = [
                f"{a} ({b})" if headings.normal(b).strip("[]()") in headings.SECONDS else a
                for a, b in zip_longest(header, rows.pop(0), fillvalue="")
            ]
        if not rows:
            raise MyospikeError(f"{path} has headings, but no labels.")
    width, label = max(width, len(header)), cues.find(header, LABEL)
    if not header:  # a title has fewer cells than a row, or is the one line too many
        numbered = width > 1 and any(map(is_number, rows[-1]))
        while dialect.filled(rows[0]) < dialect.filled(rows[-1]) or (
            numbered and not any(map(is_number, rows[0]))
        ):
            del rows[0]
        if 0 < (extra := len(rows) - len(recording)) <= _TITLES:
            known = {row[-1] for row in rows[extra:]}
            rows = rows if any(row[-1] in known for row in rows[:extra]) else rows[extra:]
    rows = [row + [""] * (width - len(row)) for row in rows if not header or row != header]
    if rows and not header and len(rows) != len(recording) and len(rows) < len(recording) / 2:
        header = cues.implied(rows)
        label = cues.find(header, LABEL)
    if cues.find(header, (*START, *[TIME] * (len(rows) < len(recording) / 2))) is None:
        cells = [
            row[max(dialect.filled(rows[-1]), 1) - 1 if label is None else label] for row in rows
        ]
        return Column.of("the label", np.array(cells)), []
    if label is None:
        raise MyospikeError(
            f"{path} has no column trial_type or label. Rename the column of classes to `label`."
        )
    recording = replace(recording, rate_hz=recording.rate_hz or options.rate_hz)
    words, notes = cues.labels_of(path, header, rows, label, recording, options)
    return Column("the label", words=words), notes


def _lists_records(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".json" and bool(re.match(rb"\W*?\[\s*{", file.read(256)))


def _array(path: Path, samples: int, encoding: str | None) -> np.ndarray:
    with path.open("rb") as file:
        loaded = variables.load(str(path), file, path.suffix.lower(), encoding)
    arrays = {key: v for key, v in loaded.items() if isinstance(v, np.ndarray)}
    lists = {
        key: np.ravel(v) for key, v in arrays.items() if np.size(v) == max(np.shape(v), default=0)
    }
    fitting = {key: values for key, values in lists.items() if len(values) == samples} or lists
    named = [key for key in fitting if key.casefold().rstrip("s") in ("label", "clas", "gesture")]
    if len(named or fitting) != 1:
        raise MyospikeError(f"{path} must hold one list of labels, or one that is named `label`.")
    return fitting[next(iter(named or fitting))]
