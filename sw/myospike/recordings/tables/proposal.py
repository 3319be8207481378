"""Looking at a table, whatever file it came from, and proposing how to read it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings import units
from myospike.recordings.query import Query
from myospike.recordings.tables import channels, headings, labels, shapes
from myospike.recordings.tables.contents import FEWEST_ROWS
from myospike.recordings.tables.table import Column, Dialect, Table
from myospike.recordings.tables.timing import Timing, timing

# Each role's own headings, then others that count only if the column is held for many rows.
_ROLES = {
    "label": (
        r"label|class|gesture",
        r"re(label|stimulus)",
        r"(label|class|gesture|movement|motion)(s|es|[ _]?(name|id))?|stimulus|trial_type",
    ),
    "repetition": (r"repetition|rep|trial", r"(repetition|rep|trial)[ _]?(s|id|no|num|number)"),
}
_TARGET = r"(target|force|angle)([\W_\d].*)?"
_LARGEST = 1e30


@dataclass(frozen=True)
class Proposal:
    """Every choice that reading a table takes. It holds for any further rows of that table."""

    dialect: Dialect | None  # with the header, if it is text
    shape: shapes.Shape
    channels: Sequence[int]
    units: tuple[str, ...]  # the channels', if any has one
    label: int | None
    repetition: int | None
    targets: Sequence[int]
    reasons: Mapping[int, str]  # for the columns that are left out
    notes: tuple[Notice, ...]
    excused: Sequence[str]  # labels that would otherwise count as missing
    timing: Timing = Timing(None)  # noqa: RUF009 - frozen

    def samples(self, table: Table) -> Table:
        """The table with one row for each sample."""
        return self.shape.unpacked(self.shape.selected(_with_unique_headings(table)))

    def signal(self, table: Table) -> tuple[Floats, Bools]:
        """The channels of lines that may be damaged, and which of the rows are sound."""
        own = [table.columns[index].numbers for index in self.channels]
        rows = min(map(len, own))
        signal = np.array([numbers[:rows] for numbers in own], np.float64).T
        good = np.asarray((np.abs(signal) < _LARGEST).all(axis=1))
        return np.where(good[:, None], signal, 0).astype(np.float32), good

    def rows(self, table: Table) -> int:
        """The channels' length. Rows after the end of them all belong to other sensors."""
        own = {index: table.columns[index] for index in self.channels}
        if len(rates := {column.rate_hz for column in own.values()} - {None}) > 1:
            fastest = [i for i in own if own[i].rate_hz == max(filter(None, rates))]
            found = ", ".join(f"{table.title(i)} ({own[i].rate_hz:g} Hz)" for i in own)
            raise MyospikeError(
                f"{table.name} has signals at different rates: {found}. Choose those of one rate, "
                f"as in --channels {table.option(fastest)}."
            )
        return max(map(channels.extent, own.values())) or max(map(len, own.values()))

    def seams(self, table: Table, rows: int) -> Bools:
        """The steps at which a recorder may have been paused."""
        found = np.zeros(max(rows - 1, 0), np.bool_)
        found[[row - 1 for row in table.seams if 0 < row < rows]] = True
        for index in {self.label, self.repetition} - {None}:
            if len(codes := table.columns[index or 0].spelled().codes[:rows]) == rows:
                found |= codes[1:] != codes[:-1]
        return found


def propose(table: Table, options: Query, *, live: bool = False) -> Proposal:
    """The columns' roles, then the rate and the clock. Damaged ``live`` lines have no say."""
    found = _roles(table, options)
    table = found.samples(table)
    if live:
        table = table.select(np.flatnonzero(found.signal(table)[1]))
    seams = found.seams(table, found.rows(table))
    return replace(found, timing=timing(table, found.channels[0], found.reasons, seams, options))


def _roles(table: Table, options: Query) -> Proposal:
    """Gives each column its role: by the options, or else by its heading."""
    table = _with_unique_headings(table)

    def named(*choices: str | None) -> list[int]:
        return [index for own in choices if own not in (None, "none") for index in table.find(own)]

    chosen = [index for choice in options.channels for index in table.find(choice)]
    if repeated := [index for index, count in Counter(chosen).items() if count > 1]:
        raise MyospikeError(f"--channels names the column {table.title(repeated[0])!r} twice.")
    targets, time = named(*options.targets), named(options.time)
    names = () if (options.packed or 1) > 1 else options.known_channels
    known = [] if chosen else channels.remembered(table, names)
    spoken = {*chosen, *targets, *time, *(i for i in known if table.columns[i].heading)}
    shape = shapes.device(table, options.where, [*spoken, *named(options.label)])
    table = shape.selected(table)
    label, repetition = (_role(table, role, options, spoken) for role in _ROLES)
    if not targets:
        targets = channels.remembered(table, options.known_targets) or table.matching(_TARGET)
        targets = [index for index in targets if index not in {*spoken, label, repetition}]
    reasons = dict.fromkeys(time, headings.CLOCK)
    reasons |= {shape.only[0]: "it tells the devices apart"} if shape.only else {}
    taken = {label, repetition, *targets, *reasons}
    free = [index for index in range(len(table.columns)) if index not in taken]
    own, left_out, notes = channels.choose(table, free, chosen, names)
    reasons |= left_out
    rows = len(table.columns[own[0]])
    if "none" in options.targets:
        reasons |= dict.fromkeys(targets, headings.NOT_ASKED_FOR)
    elif not (options.targets or options.known_targets):
        sparse = [index for index in targets if _is_sparse(table.columns[index], rows)]
        reasons |= dict.fromkeys(sparse, "it lacks a number for each sample")
    for index in reasons if label is not None and rows >= FEWEST_ROWS else ():
        if is_held(table, index, fewest=1) and _same_classes(table, index, label or 0):
            reasons[index] = "a second copy of the label"
            text = f"{table.title(index)} gives the label away, and was left out."
            notes.append(Notice("left_out", text))
    spare = [index for index in left_out if reasons[index] == headings.NOT_ASKED_FOR]
    if known and spare and not options.packed:  # a model's columns may be one of several samples
        shapes.of_signal(table, shape, sorted([*own, *spare]), None)
    # Columns that a user or a model has counted out are single channels.
    shape = shapes.of_signal(table, shape, own, options.packed or (1 if chosen or names else None))
    if shape.wrap:
        text = f"Its numbers are signed, so those from {shape.wrap // 2} on are negative."
        notes.append(Notice("layout", text))
    own = [*(shape.signal or own)][: len(own) // shape.packed]
    stated = [units.stated(table.columns[i].heading, table.columns[i].unit) for i in own]
    return Proposal(
        table.dialect,
        shape,
        own,
        tuple(unit or table.unit for unit in stated) if table.unit or any(stated) else (),
        label,
        repetition,
        [index for index in targets if index not in reasons],
        dict(sorted(reasons.items())),
        (*table.notes, *notes, *filter(None, [shape.doubt])),
        labels.named(options),
    )


def is_held(table: Table, index: int, fewest: int = 0) -> bool:
    """Whether a column keeps each value for many rows, and changes at least this often."""
    column = table.columns[index]
    values = column.words.codes if column.words else column.numbers
    changes = np.count_nonzero((values[1:] != values[:-1]) & (values[1:] == values[1:]))
    return bool(fewest <= changes <= max(0.05 * len(column), 3))


def _is_sparse(column: Column, rows: int) -> bool:
    return column.numbers is None or bool(np.isfinite(column.numbers).sum() <= 0.6 * rows)


def _with_unique_headings(table: Table) -> Table:
    """A heading that comes again gets a count, as in ``EMG #2``."""
    seen: Counter[str] = Counter()
    columns = []
    for column in table.columns:
        seen[key := headings.normal(column.heading or "")] += 1
        again = key and seen[key] > 1
        columns.append(
            replace(column, heading=f"{column.heading} #{seen[key]}") if again else column
        )
    return replace(table, columns=tuple(columns))


def _role(table: Table, role: str, options: Query, spoken: set[int]) -> int | None:
    choice = getattr(options, role)
    if choice == "none":
        return None
    own, *others = ([i for i in table.matching(p) if i not in spoken] for p in _ROLES[role])
    found = table.find(choice) if choice else own
    for candidates in others:
        found = found or [index for index in candidates if is_held(table, index)]
    exact = [index for index in found if table.title(index).casefold() == role]
    if len(found) > 1 and not choice:
        returning = [index for index in found if _returns(table.columns[index].spelled().codes)]
        if all(_same_classes(table, found[0], index) for index in found):
            found = exact or [max(found, key=lambda i: bool(table.columns[i].left_out))]
        elif role == "label" and len(returning) == 1:
            found = returning  # a gesture comes again, and a subject's number does not
        elif exact and (role != "label" or options.channels or options.known_channels):
            found = exact
    if len(found) > 1:
        raise MyospikeError(
            f"{table.name} has {len(found)} columns that could be the {role}: "
            f"{', '.join(map(table.title, found))}. Choose one, as in "
            f"--{role} {table.option(found[:1])}."
        )
    return found[0] if found else None


def _returns(codes: Ints) -> bool:
    runs = codes[np.append(True, codes[1:] != codes[:-1])]
    return len(np.unique(runs)) < len(runs)


def _same_classes(table: Table, *two: int) -> bool:
    """Whether each value of one column always stands beside the same value of the other."""
    rows = min(len(table.columns[index]) for index in two)
    both = np.stack([table.columns[index].spelled().codes[:rows] for index in two])
    left, right = both[:, np.append(True, np.diff(both).any(axis=0))].tolist()
    return len({*zip(left, right, strict=True)}) == len({*left}) == len({*right})
