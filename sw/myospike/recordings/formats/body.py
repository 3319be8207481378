"""Applying a dialect to a table's rows, block by block, in a file or as they come."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings import threads
from myospike.recordings.formats import cells, dialect, vendors
from myospike.recordings.formats.dialect import Row
from myospike.recordings.tables.table import Column, Dialect, Table, Words

_FOOTER_LINES = 20
_FOR_PANDAS = 400_000  # letters: it is many times as fast as going line by line, but slow to start


class _Piece(NamedTuple):
    """The rows of one block."""

    columns: list[Column]
    lines: Ints  # the number of each row's
    widths: Ints
    seams: Sequence[int] = ()
    notes: Sequence[Notice] = ()


class Body:
    """A ``live`` line may be damaged. It then gives a row with no numbers; a file is refused."""

    def __init__(self, name: str, found: Dialect, *, live: bool) -> None:
        self._name, self._dialect, self._live = name, found, live
        self._initials = {line[:1] for line in found.header} & {*dialect.DIGITS}

    def read(self, first: int, blocks: Iterable[str]) -> Table | None:
        """The table in these blocks of whole lines, if they have a row. ``first`` numbers them."""
        parts = _parts(first, blocks)
        start = next(parts)
        each = threads.ahead if start[2] else map
        pieces = [piece for piece in each(self._piece, chain([start], parts)) if len(piece.lines)]
        if not pieces:
            return None
        lines = np.concatenate([piece.lines for piece in pieces])
        if not (self._dialect.ragged or self._live):
            self._check_widths(lines, np.concatenate([piece.widths for piece in pieces]))
        found, columns = self._dialect, []
        units, rates_hz = dict(enumerate(found.units)), dict(enumerate(found.rates_hz))
        for index, heading in enumerate(found.headings or [None] * found.width):
            own = _joined([piece.columns.pop(0) for piece in pieces])
            unit = own.unit or units.get(index, "")
            columns.append(replace(own, heading=heading, unit=unit, rate_hz=rates_hz.get(index)))
        # A delimiter at the end of every line, or a margin, makes a column with nothing in it.
        kept = found.kept or [
            i for i, c in enumerate(columns) if c.heading or not c.words or any(c.words.spellings)
        ]
        seams = np.searchsorted(lines, [seam for piece in pieces for seam in piece.seams])
        return Table(
            self._name,
            tuple(columns[index] for index in kept),
            found.rate_hz,
            notes=tuple(pieces[-1].notes),
            seams=tuple(dict.fromkeys(seams.tolist())),
            row_number=lambda row: int(lines[row]),
            dialect=replace(found, kept=tuple(kept)),
        )

    def _piece(self, part: tuple[int, str, int]) -> _Piece:
        """The one way from text to columns. Both of its parsers give the same."""
        first, text, count = part
        if count and (columns := self._in_bulk(text, count)):
            lines = np.arange(first, first + len(columns[0]), dtype=np.int32)
            return _Piece(columns, lines, np.full(len(lines), len(columns), np.int32))
        found, numbers, rows, seams, notes = self._dialect, [], [], [], []
        for number, line in dialect.lines_of(first, text):
            worded = line[:1] not in dialect.DIGITS or line[:1] in self._initials
            if worded and key(line) in found.header:  # the header comes again, as files are joined
                self._check_rate(number, line)
                seams.append(number)
            elif not dialect.is_skipped(line):
                numbers.append(number)
                rows.append(dialect.split(line, found.delimiter))
        if not (count or self._live) and (end := self._end(rows)) < len(rows):
            cut = "is cut short or is not a sample, so the table ends before it."
            notes.append(Notice("cut_short", f"Row {numbers[end]} {cut}"))
            del numbers[end:], rows[end:]
        widths = np.fromiter(map(len, rows), np.int32, len(rows))
        for index in np.flatnonzero(widths != found.width):
            rows[index], widths[index] = self._fitted(rows[index])
        columns = [
            cells.column(own, found.mark, plain=index in found.plain)
            for index, own in enumerate(zip(*rows, strict=True))
        ]
        return _Piece(columns, np.array(numbers, np.int32), widths, seams, notes)

    def _in_bulk(self, text: str, lines: int) -> list[Column] | None:
        """A long text's columns, if each line is a plain row."""
        found = self._dialect
        if len(text) < _FOR_PANDAS or "\0" in text or found.mark == found.delimiter:
            return None
        if text.find("\n") > 64 * found.width:  # pandas would make a column for each of its cells
            return None
        import pandas

        try:
            frame = pandas.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if found.delimiter == " " else found.delimiter,
                header=None,
                dtype={i: float if i in found.plain else object for i in range(found.width)},
                decimal=found.mark,
                na_filter=False,
                skipinitialspace='"' in text,
                low_memory=False,
            )
        except ValueError:
            return None
        if frame.shape != (lines, found.width):
            return None
        columns = []
        for index, own in frame.items():
            if index in found.plain:
                columns.append(Column(None, _narrowed(own.to_numpy())))
            else:
                codes, different = pandas.factorize(own.to_numpy())
                columns.append(cells.coded(codes, different, found.mark))
        # Among words, pandas takes a comment or a heading for a cell, and pads a short row.
        words = [column.words.spellings if column.words else () for column in columns]
        short = "" in words[-1] and (
            found.delimiter == " " or text.count(found.delimiter) < len(frame) * (found.width - 1)
        )
        headed = any(a and a in b for a, b in zip(found.headings or (), words, strict=False))
        return None if short or headed or any(map(dialect.is_skipped, words[0])) else columns

    def _end(self, rows: list[Row]) -> int:
        """The number of rows before a footer, and before a last row that is not whole."""

        def numbers(row: Row) -> set[int]:
            return {i for i in self._dialect.numeric if row[i:] and cells.is_number(row[i].strip())}

        end, first = len(rows), self._dialect.numeric[0]
        while end > max(1, len(rows) - _FOOTER_LINES) and first not in numbers(rows[end - 1]):
            end -= 1
        if end < 3 or len(rows) - end == _FOOTER_LINES:
            return len(rows)
        before, last = rows[end - 2 : end]
        cut = len(last) == len(before) and before[-1].startswith(last[-1])
        cut = cut and not cells.is_number(before[-1].strip())
        cut = cut and all(row[-1:] != last[-1:] for row in reversed(rows[: end - 1]))
        lacks = dialect.filled(last) < min(self._dialect.needed, dialect.filled(before))
        return end - (cut or lacks or not numbers(before) <= numbers(last))

    def _fitted(self, row: Row) -> tuple[Row, int]:
        """A row of the table's width, and its own width, less any remark at its end."""
        found, extra = self._dialect, [cell.strip() for cell in row[self._dialect.width :]]
        remark = next(filter(None, extra), "")
        after_numbers = found.needed - 1 in found.numeric and not any(map(cells.is_number, extra))
        if not remark or dialect.COMMENT.match(remark) or after_numbers:
            row = row[: found.width]
        damaged = self._live and not found.ragged and not found.needed <= len(row) <= found.width
        return (([] if damaged else row) + [""] * found.width)[: found.width], len(row)

    def _check_widths(self, lines: Ints, widths: Ints) -> None:
        """Rows may lose cells for good, as slower channels end, but not for a while."""
        width, needed = self._dialect.width, self._dialect.needed
        odd = (widths > width) | np.append(widths[:-1] < widths[1:].clip(max=needed), False)
        if odd.any():
            raise MyospikeError(
                f"{self._name}, row {lines[odd][0]}: there are {widths[odd][0]} cells, where the "
                f"table has {width} columns. Complete the row, or remove it."
            )

    def _check_rate(self, number: int, line: str) -> None:
        rate_hz = vendors.stated_rate(line, self._dialect.delimiter)
        if rate_hz not in (None, self._dialect.rate_hz):
            raise MyospikeError(
                f"{self._name}, row {number}: the rate changes to {rate_hz:g} Hz. "
                "Split the file there."
            )


def key(line: str) -> str:
    """What a line of the header keeps when it comes again."""
    return line.lstrip("\ufeff").partition("=")[0].strip().casefold()


def _parts(first: int, blocks: Iterable[str]) -> Iterator[tuple[int, str, int]]:
    """Each block's first line, its text, and its lines: 0 for the last, where a footer may be."""
    text = ""
    for block in blocks:
        if text and len(block) >= _FOR_PANDAS:
            yield first, text, (count := _count_lines(text))
            first, text = first + count, ""
        text += block
    if len(text) >= _FOR_PANDAS:
        bulk = text.rsplit("\n", 3 * _FOOTER_LINES)[0] + "\n"
        if bulk.count('"') % 2 == 0:
            yield first, bulk, (count := _count_lines(bulk))
            first, text = first + count, text[len(bulk) :]
    yield first, text, 0


def _count_lines(text: str) -> int:
    """Several times as fast as ``str.count``."""
    return int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))


def _narrowed(numbers: Floats) -> Floats:
    """The signal is kept in 32 bits anyway. A clock or a counter needs all 64."""
    some = numbers[::16]
    rises = np.count_nonzero(some[1:] >= some[:-1]) > 0.8 * (len(some) - 1)
    fits = not rises and max(numbers.max(), -numbers.min()) <= 1 << 24
    return numbers.astype(np.float32 if fits else np.float64)


def _joined(pieces: list[Column]) -> Column:
    """One column's pieces, end to end. The longest says what kind it is."""
    longest, starts = max(pieces, key=len), accumulate(map(len, pieces), initial=0)
    if len(pieces) == 1:
        return longest
    faults = ((s + p.fault[0], p.fault[1]) for s, p in zip(starts, pieces, strict=False) if p.fault)
    spelled, words = [piece.words for piece in pieces if piece.words], None
    if len(spelled) == len(pieces):
        known: dict[str, int] = {}
        codes = [
            np.array([known.setdefault(cell, len(known)) for cell in own], np.int32)[rows]
            for own, rows in spelled
        ]
        words = Words(tuple(known), np.concatenate(codes))
    narrow = all(p.numbers.dtype == np.float32 for p in pieces[:-1]) and longest is not pieces[-1]
    numbers = np.concatenate([piece.numbers for piece in pieces], dtype="f4" if narrow else "f8")
    return replace(longest, numbers=numbers, words=words, fault=next(faults, None))
