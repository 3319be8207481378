"""Applying a proposal to a table: the same for a file and for the first lines of a stream."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings.query import Query
from myospike.recordings.recording import Reading, Recording
from myospike.recordings.tables import channels, headings, labels
from myospike.recordings.tables.proposal import Proposal, is_held, propose
from myospike.recordings.tables.table import Table

_BLOCK = 1 << 12  # rows, which stay in the processor's cache


def to_recording(table: Table, options: Query) -> Recording:
    """The recording that a table holds."""
    proposal = propose(table, options)
    return apply(proposal, proposal.samples(table))


def apply(proposal: Proposal, table: Table) -> Recording:
    """The recording in a table that has a row for each sample."""
    label, targets, reasons = proposal.label, proposal.targets, proposal.reasons
    rows, notes, found = proposal.rows(table), [*proposal.notes], proposal.timing
    classes: tuple[str, ...] = ()
    marks = repetitions = None
    if label is not None:
        marks, classes = labels.categories(table, label, rows, proposal.excused)
        if held := labels.held(marks, classes):
            marks, classes = held
            text = "holds only brief markers, so each label was extended up to the next marker."
            notes.append(Notice("labels", f"{table.title(label)} {text}"))
    if proposal.repetition is not None:
        repetitions = labels.repetitions(table, proposal.repetition, rows)
    # In a folder with a file for each class, the column of classes is constant in each.
    markers = [index for index in reasons if is_held(table, index, fewest=2)]
    markers += [i for i in reasons if reasons[i] in (channels.CONSTANT, channels.STEPWISE)]
    reading = Reading(
        rate_source=found.source,
        ignored={table.title(index): reason for index, reason in reasons.items()},
        notes=(*notes, *found.notes),
        label="" if label is None else table.title(label),
        markers=tuple(table.option([index]) for index in dict.fromkeys(markers)),
        gaps=found.gaps,
        start_s=found.start_s,
    )
    return Recording(
        name=table.name,
        signal=_matrix(table, proposal.channels, rows),
        channels=tuple(map(table.title, proposal.channels)),
        rate_hz=found.rate_hz,
        labels=marks,
        classes=classes,
        targets=_matrix(table, targets, rows) if targets else None,
        target_names=tuple(map(table.title, targets)),
        repetitions=repetitions,
        reading=reading,
        units=proposal.units,
        subjects=_group(table, [*reasons], headings.SUBJECT, rows),
        sessions=_group(table, [*reasons], headings.SESSION, rows),
    )


def _group(table: Table, left_out: Sequence[int], role: str, rows: int) -> Any:
    """Each row's subject or session, from a column with such a heading."""
    for index in left_out:
        if headings.kind(column := table.columns[index]) == role:
            spellings, codes = column.spelled()
            return np.array(spellings, object)[codes[:rows]] if len(codes) >= rows else None
    return None


def _matrix(table: Table, indices: Sequence[int], rows: int) -> Floats:
    columns = [table.columns[index] for index in indices]
    for index, column in zip(indices, columns, strict=True):
        if column.numbers is None:
            raise MyospikeError(f"{table.name}: {table.title(index)} does not hold real numbers.")
        values = column.numbers[:rows]
        with np.errstate(over="ignore"):
            finite = np.isfinite(values.astype(np.float32, copy=False))
        if len(values) < rows or not finite.all():
            row = int(np.append(finite, False).argmin())
            what = f"{values[row] if row < len(values) else 'empty'}. Fill the gap, or cut the "
            faulty = column.fault and column.fault[0] == row
            raise MyospikeError(
                f"{table.place(row)}: {table.title(index)} is "
                + (column.fault[1] if column.fault and faulty else what + "recording there.")
            )
    matrix = np.empty((rows, len(indices)), np.float32)
    for start in range(0, rows, _BLOCK):
        own = slice(start, min(start + _BLOCK, rows))
        np.stack([column.numbers[own] for column in columns], axis=1, out=matrix[own])
    return matrix
