"""Cells of text as numbers: with either decimal mark, with thousands apart, or as times of day."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.recordings.tables.headings import AMONG_WORDS, CLOCK, WORDS
from myospike.recordings.tables.table import EMPTY, Column, Words

_MOST_WORDS = 4096  # a column with more different cells is no column of classes
_MOST_CLASSES = 64  # numbers that keep their spelling, such as 01 or 2.0
_SIGN, _THOUSANDS = "[-+−–]?", r"[1-9]\d{0,2}"
_APART = " '’\u00a0\u202f\u2009"  # what else may stand between thousands
_OTHER = {".": ",", ",": "."}
_TIME_OF_DAY = re.compile(
    r"(?:.{,40}[ T_])??(?:(\d{1,2}):)?(\d{1,2}):(\d\d)(?:[.,: ](\d+))? ?(?:([AP])M)?"
    r" ?(?:Z|UTC|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def _number(mark: str) -> str:
    """A spreadsheet may write -3 as (3)."""
    grouped = rf"{_THOUSANDS}(?:[{_OTHER[mark]}{_APART}]\d{{3}})+"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?"
    return rf"{_SIGN}{digits}|\({digits}\)"


def _cell(pattern: str) -> re.Pattern[str]:
    return re.compile(f"^(?:{pattern})$", re.IGNORECASE | re.MULTILINE)


_NUMBERS = {mark: _cell(f"{_number(mark)}|[-+]?(?:nan|inf|infinity)") for mark in _OTHER}
# 1,234 may have either meaning. Any other number with a mark in it tells which mark is decimal.
_EITHER = _cell(rf"\(?{_SIGN}{_THOUSANDS}[.,]\d{{3}}\)?")
_PROOF = {mark: _cell(f"(?=.*[.,])(?!{_EITHER.pattern})(?:{_number(mark)})") for mark in _OTHER}
_WHOLE, _HUNDREDS = _cell(rf"{_SIGN}\d+"), _cell(rf"{_SIGN}[1-9]\d\d")
_ANY = _cell("|".join(form.pattern for form in (*_NUMBERS.values(), _TIME_OF_DAY)))


def is_number(cell: str) -> bool:
    """Whether a cell could be read as a number or a time."""
    return bool(_ANY.fullmatch(cell))


def decimal_mark(columns: Sequence[Sequence[str]], delimiter: str) -> str:
    """A table's decimal mark. Where no cell proves it, whole numbers beside 1,234 tell."""
    texts = [text for text in map("\n".join, columns) if "." in text or "," in text]
    if proven := [mark for text in texts if (mark := _proven(text))]:
        return max(_OTHER, key=proven.count)
    text = "\n".join(filter(_EITHER.search, texts))
    if "," in text:
        return "." if delimiter == "," or _WHOLE.search(text) else ","
    return "," if _HUNDREDS.search(text) and text.count("\n") >= 50 else "."


def _proven(text: str) -> str | None:
    marks = [mark for mark in _OTHER if mark in text and _PROOF[mark].search(text)]
    return marks[0] if len(marks) == 1 else None


def column(cells: Sequence[str], mark: str, *, plain: bool = False) -> Column:
    """A column with no heading. The numbers of a ``plain`` one have no spelling to keep."""
    if plain and (numbers := _quickly(cells, mark)) is not None:
        return Column(None, numbers)
    known = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
    return coded(np.fromiter(map(known.get, cells), np.int32, len(cells)), [*known], mark)


def coded(codes: Ints, cells: Sequence[str], mark: str) -> Column:
    """The same, from each row's index into the different cells."""
    words = Words(tuple(map(str.strip, cells)), codes)
    if (numbers := _quickly(cells, mark)) is not None:
        return Column(None, numbers[codes], words if len(cells) <= _MOST_CLASSES else None)
    cells, rows = words.spellings, np.bincount(codes, minlength=len(cells))
    mark = _proven("\n".join(cells)) or mark
    numbers = np.array([_one(cell, mark) for cell in cells], np.float64)
    # Among small numbers, 1,234 is as likely to have the other decimal mark.
    grouped = np.array([_OTHER[mark] in cell and bool(_EITHER.match(cell)) for cell in cells])
    if 0 < np.nan_to_num(np.abs(numbers[~grouped])).max(initial=0) < 100:
        numbers[grouped] = np.nan
    lacking = np.isnan(numbers)
    row = int(lacking[codes].argmax())
    fault = (row, _fault(cells[codes[row]])) if lacking.any() else None
    worded = np.array([not is_number(cell or "0") for cell in cells])
    unit = left_out = ""
    if rows[worded].sum() > rows[~lacking].sum():
        # With digits in every cell, it differs too much to be a date or a class.
        many = len(cells) > min(max(len(codes) // 20, 12), 100)
        left_out = AMONG_WORDS if many and all(re.search(r"\d", c) for c in cells) else WORDS
    elif any(":" in cells[code] for code in np.flatnonzero(~lacking)):
        unit, left_out = "time of day", CLOCK
    kept = words if len(cells) <= _MOST_WORDS else None
    return Column(None, numbers[codes], kept, unit, left_out=left_out, fault=fault)


def _quickly(cells: Sequence[str], mark: str) -> Floats | None:
    text = "".join(cells)
    if "_" not in text and _OTHER[mark] not in text:  # Python would read 1_0 as ten
        with suppress(ValueError):
            dotted = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
            return np.fromiter(map(float, dotted), np.float64, len(cells))
    return None


def _one(cell: str, mark: str) -> float:
    if _NUMBERS[mark].fullmatch(cell):
        digits = re.sub(f"[{_OTHER[mark]}{_APART})]", "", cell).replace(mark, ".")
        return float(re.sub("[−–(]", "-", digits))
    if clock := _TIME_OF_DAY.fullmatch(cell):
        hours, minutes, seconds, fraction, half = clock.groups()
        hour = int(hours or 0) % 12 + 12 * (half.upper() == "P") if half else int(hours or 0)
        return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}")
    return np.nan


def _fault(cell: str) -> str:
    """The end of a sentence on what a cell is, in place of a number."""
    if is_number(cell) and (mark := re.search("[.,]", cell)):
        return (
            f"{cell!r}, where the {'comma' if mark[0] == ',' else 'point'} could mark decimals or "
            "thousands. Save the file with one decimal mark and no thousands separators."
        )
    if not cell or is_number(cell):
        return EMPTY.replace("empty", cell.lower() or "empty")
    return f"{cell[:40]!r}, not a number. Correct it, or cut the recording there."
