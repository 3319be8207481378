"""A table of columns: the one form in which every file format hands over what it holds."""

import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice

MAX_COLUMNS = 1024
EMPTY = "empty. Fill the gap, or cut the recording there."  # the fault of a cell
_AGAIN = r"( #\d+)?"  # what tells apart headings that were equal


class Words(NamedTuple):
    """Cells as they were spelled: each different one once, and for each row which it is."""

    spellings: tuple[str, ...]
    codes: Ints


@dataclass(frozen=True, eq=False)
class Column:
    """One column, with whatever its file says of it. A table's columns may differ in length."""

    heading: str | None  # None if the file names no columns
    numbers: Any = None  # of any real type, NaN where a cell has none; None for words alone
    words: Words | None = None
    unit: str = ""
    rate_hz: float | None = None  # where the file gives each column a rate of its own
    group: str = ""  # the array that it is a column of; an option can name them all by it
    alias: str = ""  # another name by which a model may know it
    is_emg: bool = False  # the file says so, so it stays a channel even if it is dead
    left_out: str = ""  # why the file says that it is no channel, as in "a motion sensor"
    fault: tuple[int, str] | None = None  # the first row with no number, and what it is instead

    @classmethod
    def of(cls, heading: str | None, values: Any, **facts: Any) -> "Column":
        """Wraps a one-dimensional array of numbers or of words."""
        if values.dtype.kind in "biuf":
            return cls(heading, values, **facts)
        spellings, codes = np.unique(values, return_inverse=True)
        return cls(heading, words=Words(tuple(map(spell, spellings.tolist())), codes), **facts)

    def __len__(self) -> int:
        return len(self.words.codes if self.words else self.numbers)

    def spelled(self) -> Words:
        """The cells as text."""
        if self.words:
            return self.words
        values, codes = np.unique(self.numbers, return_inverse=True)
        return Words(tuple(map(spell, values.tolist())), codes)


@dataclass(frozen=True)
class Dialect:
    """All that is needed to read a text table's rows."""

    delimiter: str
    mark: str  # the decimal one
    start: int  # the first line of data, among those that are neither blank nor comments
    width: int
    needed: int  # cells that every row has; those after them are often empty
    numeric: tuple[int, ...]  # the columns that usually hold numbers
    plain: frozenset[int]  # of those, the ones that are too varied to be classes
    headings: list[str] | None
    units: list[str]
    rates_hz: list[float | None]
    header: frozenset[str] = frozenset()  # what its lines keep if they come again
    rate_hz: float | None = None  # that the header states
    ragged: bool = False  # only some rows have the last columns
    kept: tuple[int, ...] = ()  # the columns that are more than a margin, once that is known
    unwrap: Callable[[str], str] = str  # makes plain rows of what a program printed


@dataclass(frozen=True)
class Table:
    """The columns of one file, in its order."""

    name: str
    columns: tuple[Column, ...]
    rate_hz: float | None = None  # if the file states one for all its columns
    notes: tuple[Notice, ...] = ()  # on what the reader passed over or had to assume
    seams: tuple[int, ...] = ()  # rows at which the file says that the recording starts again
    row_number: Callable[[int], int] = lambda row: row + 1  # as an editor would count it
    numbering: tuple[int, ...] = ()  # the columns that 1, 2, ... mean, if not simply all of them
    unit: str = ""  # of the channels that state none of their own
    dialect: Dialect | None = None  # if it was text

    @classmethod
    def of_arrays(
        cls,
        name: str,
        arrays: Sequence[Any],
        headings: Sequence[str] | None,
        rate_hz: float | None = None,
    ) -> "Table":
        """Wraps columns of which nothing is known but their headings."""
        titles = [None] * len(arrays) if headings is None else headings
        return cls(name, tuple(map(Column.of, titles, arrays)), rate_hz)

    @classmethod
    def of_columns(cls, name: str, columns: Sequence[Column], **facts: Any) -> "Table":
        """Wraps columns with rates of their own. It has a rate if they all have the same."""
        rates = {column.rate_hz for column in columns}
        return cls(name, tuple(columns), rates.pop() if len(rates) == 1 else None, **facts)

    def noting(self, note: Notice) -> "Table":
        """The same table, with one more note."""
        return replace(self, notes=(*self.notes, note))

    def select(self, rows: Ints) -> "Table":
        """These rows of the columns that are long enough to have them."""

        def cut(column: Column) -> Column:
            own = rows[rows < len(column)]
            numbers = None if column.numbers is None else column.numbers[own]
            words = column.words and column.words._replace(codes=column.words.codes[own])
            return replace(column, numbers=numbers, words=words, fault=None)

        return replace(
            self,
            columns=tuple(map(cut, self.columns)),
            seams=tuple(np.searchsorted(rows, self.seams).tolist()),
            row_number=lambda row: self.row_number(int(rows[row])),
        )

    def title(self, index: int) -> str:
        """What a column is called: its heading, or else its number."""
        return self.columns[index].heading or f"column{index + 1}"

    def place(self, row: int) -> str:
        """The start of a message about one row."""
        return f"{self.name}, row {self.row_number(row)}"

    def matching(self, pattern: str) -> list[int]:
        """The columns whose headings match, in any letter case."""
        return [
            index
            for index, column in enumerate(self.columns)
            if column.heading is not None and re.fullmatch(pattern, column.heading, re.IGNORECASE)
        ]

    def find(self, choice: str) -> list[int]:
        """The columns that a user means by a heading, an array, a number from 1, or a range."""
        group = [i for i, c in enumerate(self.columns) if c.group.casefold() == choice.casefold()]
        if found := choice and (self.matching(re.escape(choice) + _AGAIN) or group):
            return found
        if span := re.fullmatch(r"(?:column)?(\d{1,6})(?:-(\d{1,6}))?", choice):
            first, last = int(span[1]), int(span[2] or span[1])
            for order in (self.numbering, range(len(self.columns))):
                if 1 <= first <= last <= len(order):
                    return list(order[first - 1 : last])
        have = f"1 to {len(self.columns)}"
        if any(column.heading for column in self.columns):
            have = ", ".join(map(self.title, range(len(self.columns))))
        raise MyospikeError(f"{self.name} has no column {choice!r}. Its columns are: {have}.")

    def option(self, indices: Sequence[int]) -> str:
        """What to type after an option, to choose exactly these columns."""
        titles = [self.title(index) for index in indices]
        named = all(self.columns[i].heading and "," not in self.title(i) for i in indices)
        unique = named and [i for title in titles for i in self.find(title)] == list(indices)
        if unique and (self.numbering or len(indices) == 1):
            return shlex.quote(",".join(titles))
        spans: list[list[int]] = []
        for index in indices:
            if spans and spans[-1][1] == index:
                spans[-1][1] += 1
            else:
                spans.append([index + 1, index + 1])
        return ",".join(f"{first}-{last}" if last > first else str(first) for first, last in spans)


def spell(value: Any) -> str:
    """A label as text. One that was stored as a whole number has no decimal point."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
