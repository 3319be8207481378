"""Labels, or values to estimate, that are in a file of their own."""

import io
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings import cues, gaps
from myospike.recordings.formats import text, variables, workbook
from myospike.recordings.query import Query
from myospike.recordings.recording import FILE_LIMIT, Recording
from myospike.recordings.tables import labels
from myospike.recordings.tables.table import Column, Table


def table_of(path: Path, encoding: str | None = None) -> Table:
    """A table that may hold no numbers at all. Of a file of arrays, the lists of one length."""
    name, suffix = str(path), path.suffix.lower()
    files.check_file(path, "file of labels", FILE_LIMIT)
    with files.parsing(path, "a file of labels"), path.open("rb") as file:
        if suffix in workbook.SUFFIXES:
            return text.read(name, io.BytesIO(workbook.as_text(name, file)), "utf-8", labels=True)
        if suffix not in variables.SUFFIXES:
            return text.read(name, file, encoding, labels=True)
        arrays = variables.load(name, file, suffix, encoding)
        found = {key: own for key, own in arrays.items() if isinstance(own, np.ndarray)}
        lists = [Column.of(k, np.ravel(v)) for k, v in found.items() if v.size in v.shape]
    if not lists:
        raise MyospikeError(f"{path} holds no list of labels.")
    named = cues.find(Table(name, tuple(lists)), cues.LABEL)
    rows = max(map(len, lists)) if named is None else len(lists[named])
    return Table(name, tuple(column for column in lists if len(column) == rows))


def of_trials(path: Path, options: Query) -> Any:
    """The list in a file of labels, for an array's trials. It is empty if the file lists cues."""
    found = cues.propose(table := table_of(path, options.encoding), sys.maxsize)
    column = table.columns[found.label]
    own = np.array(column.words.spellings)[column.words.codes] if column.words else column.numbers
    return own if found.start is None else own[:0]


def with_labels(recording: Recording, path: Path, options: Query) -> Recording:
    """Gives a recording the labels in another file: one for each sample, or a list of events."""
    table = table_of(path, options.encoding)
    words, notes = cues.apply(cues.propose(table, len(recording)), table, recording, options)
    if len(words.codes) != len(recording):
        raise MyospikeError(
            f"{path} has {len(words.codes):,} labels, but {recording.name} has {len(recording):,} "
            "samples. Give one for each, or columns named start, end and label, in seconds."
        )
    listed = Table(str(path), (Column("the label", words=words),))
    marks, classes = labels.categories(listed, 0, len(recording), labels.named(options))
    told = (Notice(own.kind, f"{path.name}: {own}", **own.fields) for own in table.notes)
    notes = [*recording.reading.notes, *told, *notes]
    reading = replace(recording.reading, label=path.name, notes=tuple(notes))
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
