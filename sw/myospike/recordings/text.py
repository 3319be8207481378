"""Tables in text, as people, spreadsheets and the OpenBCI GUI save them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from myospike.arrays import Floats
from myospike.errors import MyospikeError
from myospike.recordings.columns import Columns

LIMIT = 1 << 30
MAX_COLUMNS = 1024
_SAMPLE_LINES = 200
_DELIMITERS = ("\t", ";", "|", ",", " ")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_SHEET_ERROR = (
    r"N/A|NV\b|[A-Z/0]+[!?]|#+\"?\s*[,;\t]\s*\"?[-\d]"  # a cell like #DIV/0! is no comment
)
_COMMENT = re.compile(rf'\s*"?(#(?!{_SHEET_ERROR})|%|//)|"?sep=.?"?\W*$', re.IGNORECASE)
_BLANK = re.compile(r'[\s,;|"\x1a]*')
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read(name: str, text: str) -> Columns:
    """Finds the delimiter, the header and the decimal mark, and refuses what stays ambiguous."""
    if "\0" in text:
        raise MyospikeError(f"{name} is not a text table: it holds binary data.")
    lines = text.split("\n")
    kept = [
        i for i, line in enumerate(lines) if not (_BLANK.fullmatch(line) or _COMMENT.match(line))
    ]
    if not kept:
        raise MyospikeError(f"{name} holds no samples.")
    delimiter = _delimiter(name, [lines[i] for i in kept[:_SAMPLE_LINES]])
    head = list(_split((lines[i] for i in kept[:_SAMPLE_LINES]), delimiter))
    start, headings = _header(name, head, kept)
    if headings is None and kept[0] and start == 0:
        headings = _commented_header(lines[kept[0] - 1], delimiter, len(head[0]))
    rows = kept[start:]
    width = len(headings or head[start])
    cells = _cells(name, lines, rows, delimiter, width)
    # A delimiter at the end of every line, or a margin, makes columns with nothing in them.
    used = [i for i in range(width) if (headings and headings[i]) or cells[i].any()]
    cells = [cells[i] for i in used]
    titles = None if headings is None else tuple(headings[i] for i in used)
    table = Columns(name, titles, len(used), cells.__getitem__, cells.__getitem__)
    table = replace(table, row_number=lambda row: rows[row] + 1)
    table = replace(table, numbers=_Numbers(table, cells, delimiter).column)
    return _open_bci(table, text) if "OpenBCI" in text[:100] else table


def _split(lines: Iterable[str], delimiter: str) -> Iterable[list[str]]:
    for line in lines:
        if delimiter == " ":
            line = " ".join(line.split())
        if '"' in line:
            yield [
                c.strip()
                for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
        else:
            yield [cell.strip() for cell in line.split(delimiter)]


def _numeric(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _delimiter(name: str, lines: list[str]) -> str:
    """The first delimiter that cuts most lines alike into cells, some of them numbers."""
    for delimiter in _DELIMITERS:
        rows = list(_split(lines[len(lines) // 2 :], delimiter))
        width, agreeing = Counter(map(len, rows)).most_common(1)[0]
        if width > MAX_COLUMNS:
            raise MyospikeError(
                f"{name} has {width:,} columns; the limit is {MAX_COLUMNS:,}. "
                "It needs one row for each sample: transpose it."
            )
        if width > 1 and 2 * agreeing > len(rows) and any(map(_numeric, rows)):
            return delimiter
    return "\t"


def _header(name: str, head: list[list[str]], kept: list[int]) -> tuple[int, list[str] | None]:
    """The first row of data, and the headings. Titles above them are passed over."""
    usual = Counter(_numeric(row) for row in head[len(head) // 2 :]).most_common(1)[0][0]
    width = Counter(map(len, head[len(head) // 2 :])).most_common(1)[0][0]
    if not usual:
        raise MyospikeError(f"{name} holds no rows of numbers.")

    def is_title(row: list[str]) -> bool:
        filled = [cell for cell in row if cell]
        return not _NUMBER.fullmatch(filled[0]) and len(filled) < width and len(filled) <= 2

    start = next(
        i
        for i, row in enumerate(head)
        if 2 * _numeric(row) > usual and (_numeric(row) >= usual or not is_title(row))
    )
    above = head[start - 1] if start else []
    if len(above) >= width - 1 and 0 < usual - 1 == _numeric(above) < sum(map(bool, above)):
        start -= 1  # a first sample with a fault in it, which must be reported
    named = [row for row in head[:start] if len(row) >= width - 1 and sum(map(bool, row)) >= usual]
    if named:
        # Of a row of names and one of units, only the names all differ.
        best = max(reversed(named), key=lambda row: len(set(row)))
        return start, [*best, ""][: max(width, len(best))]

    first = head[start]
    words = [i for i, cell in enumerate(first) if re.fullmatch("label|time|repetition", cell, re.I)]
    digits = [cell for i, cell in enumerate(first) if cell and i not in words]
    counted = any(digits == [str(n + zero) for n in range(len(digits))] for zero in (0, 1))
    if words or (counted and len(digits) > 3):  # pandas numbers the columns that have no names
        return start + 1, [f"channel{cell}" if cell.isdigit() else cell for cell in first]
    return start, None


def _commented_header(line: str, delimiter: str, width: int) -> list[str] | None:
    """numpy's savetxt writes the header as a comment."""
    (cells,) = _split([line.lstrip("#% ")], delimiter)
    plausible = delimiter != " " or any(c.casefold() in ("label", "time") for c in cells)
    return cells if plausible and len(cells) == width > 1 and all(cells) else None


def _cells(name: str, lines: list[str], rows: list[int], delimiter: str, width: int) -> list[Any]:
    if not rows:
        raise MyospikeError(f"{name} holds no samples.")
    blocks = []
    split = zip(rows, _split((lines[i] for i in rows), delimiter), strict=True)
    while block := list(islice(split, 20_000)):
        for row, cells in block:
            if len(cells) < width or any(cells[width:]):
                raise MyospikeError(
                    f"{name}, row {row + 1}: there are {len(cells)} cells, where the table has "
                    f"{width} columns. Complete the row, or remove it."
                )
        blocks.append(np.array([cells[:width] for _, cells in block], np.dtypes.StringDType()))
    return [np.concatenate([block[:, i] for block in blocks]) for i in range(width)]


class _Numbers:
    """Reads columns as numbers, once each."""

    def __init__(self, table: Columns, cells: list[Any], delimiter: str) -> None:
        self._table, self._cells, self._delimiter = table, cells, delimiter
        self._read: dict[int, Floats] = {}

    def column(self, index: int) -> Floats:
        if index not in self._read:
            cells = self._cells[index]
            if (np.strings.find(cells, "_") < 0).all():  # Python would read 1_0 as ten
                with suppress(ValueError):
                    self._read[index] = cells.astype(np.float64)
            if index not in self._read:
                self._read[index] = self._carefully(index, cells.tolist())
        return self._read[index]

    def _carefully(self, index: int, cells: list[str]) -> Floats:
        def refuse(row: int, reason: str) -> MyospikeError:
            table = self._table
            place = f"{table.name}, row {table.row_number(row)}"
            return MyospikeError(f"{place}: {table.title(index)} is {reason}")

        for row, cell in enumerate(cells):
            if not cell:
                raise refuse(row, "empty. Fill the gap, or cut the recording there.")
            if not _NUMBER.fullmatch(cell):
                raise refuse(
                    row,
                    f"{cell[:40]!r}, not a number. Correct it, or choose the signal's columns "
                    "with --channels.",
                )
        commas = [row for row, cell in enumerate(cells) if "," in cell]
        grouped = all(_GROUPED.fullmatch(cells[row]) for row in commas) and len(commas) < len(cells)
        if commas and (grouped or any("." in cell for cell in cells)):
            raise refuse(
                commas[0],
                f"{cells[commas[0]]!r}, where the comma could mark decimals or thousands. "
                "Save the file with one decimal mark and no thousands separators.",
            )
        return np.array([float(cell.replace(",", ".").replace("−", "-")) for cell in cells])


def _open_bci(table: Columns, text: str) -> Columns:
    """Keeps the signal columns of an OpenBCI export. Its timestamps come in bursts."""
    rate = re.search(r"Sample Rate = ([\d.]+)", text[:2000])
    count = re.search(r"Number of channels = (\d+)", text[:2000])
    if not (rate and count):
        return table
    chosen = [*range(1, min(int(count[1]) + 1, table.count)), *table.matching("label|repetition")]
    headings = [table.title(i) if table.headings else f"EXG Channel {i - 1}" for i in chosen]
    counter = np.diff(table.numbers(0))
    usual = np.median(counter) if len(counter) else 0
    if (skipped := counter > usual).any():
        raise MyospikeError(
            f"{table.name}, row {table.row_number(int(skipped.argmax()) + 1)}: the sample index "
            "jumps, so samples were lost. Split the file at the gap."
        )
    return replace(
        table,
        headings=tuple(headings),
        count=len(chosen),
        numbers=lambda index: table.numbers(chosen[index]),
        words=lambda index: table.words(chosen[index]),
        rate_hz=float(rate[1].rstrip(".")),
    )
