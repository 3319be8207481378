"""Proposing how a text table is written: its delimiter, decimal mark, headings and first row."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, chain, zip_longest
from statistics import mode

from myospike.base.errors import MyospikeError
from myospike.recordings.formats.cells import decimal_mark, is_number
from myospike.recordings.tables import headings
from myospike.recordings.tables.table import MAX_COLUMNS, Dialect

Row = list[str]
DIGITS = "0123456789-"
DELIMITERS = ("\t", ";", "|", ",", " ")
CELL_LINES = 20  # that one quoted cell may span
# A cell like #DIV/0! is no comment.
_SHEET_ERROR = r"N/A|NV\b|[A-Z/0]+[!?]|#+\"?\s*[,;\t]\s*\"?[-\d]|\"?[,;\t]\"?\w"
COMMENT = re.compile(rf'\s*"?(#(?!{_SHEET_ERROR})|%|//|```)|"?sep=.?"?\W*$', re.IGNORECASE)
BLANK = re.compile(r'[\s,;|"\x1a]*')
_RATE = re.compile(r"(-?\d+(?:[.,]\d+)?) ?Hz", re.IGNORECASE)
_QUANTITY = re.compile(r"-?[\d.,]+(e[-+]?\d+)? ?(Hz|m?s)", re.IGNORECASE)
_PLAIN = re.compile(r"(?:-?\d+(?:\.\d+)?(?:\n(?!$)|$))+")  # cells that are all numbers
_ROLE = re.compile("label|class|gesture|time|repetition", re.IGNORECASE)
_INSIDE = r'(?:[^"\n]|"")*+'
_QUOTED = rf'(?<![^,;|\s])"{_INSIDE}(?:\n{_INSIDE}){{,{CELL_LINES}}}"(?![^,;|\s])'
_RECORD = re.compile(rf'((?:[^"\n]+|{_QUOTED}|")*+)\n')
_FEW = 16  # different cells, which could be classes


def is_skipped(line: str) -> bool:
    """Whether a line is blank or a comment."""
    return not line or (
        line[0] not in DIGITS and bool(BLANK.fullmatch(line) or COMMENT.match(line))
    )


def lines_of(first: int, text: str) -> Iterator[tuple[int, str]]:
    """A text's lines, numbered from ``first``. Those that one quoted cell spans are joined."""
    text = re.sub("\0+$", "", text, flags=re.MULTILINE) if "\0" in text else text
    if '"' not in text:
        return enumerate(text.removesuffix("\n").split("\n"), first)
    lines = _RECORD.findall(text + "\n")
    numbers = accumulate((line.count("\n") + 1 for line in lines), initial=first)
    return zip(numbers, lines, strict=False)


def split(line: str, delimiter: str) -> Row:
    """A line's cells, with any spaces around them."""
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # its quotes belong to another delimiter
        return line.split(delimiter)


def filled(row: Sequence[str]) -> int:
    """The number of cells up to the last that holds something."""
    if row and row[-1].strip():
        return len(row)
    return next((i + 1 for i in reversed(range(len(row))) if row[i].strip()), 0)


def delimiter_of(lines: list[str], *, labels: bool = False) -> str:
    """The first delimiter that cuts most lines into cells, some of them numbers.

    A table of ``labels`` needs no numbers, and a label may have a space in it.
    """
    lines = lines[len(lines) // 2 :]
    for delimiter in DELIMITERS:
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            rows = [row for line in lines if (row := split(line, delimiter))[1:]]
            numbers = any(is_number(cell.strip()) for row in rows for cell in row)
            numbers = (delimiter != " " or lines[0].lstrip()[0] in DIGITS) if labels else numbers
            decimal = delimiter == "," and _commas_are_decimal(lines)
            if 2 * len(rows) > len(lines) and numbers and not decimal:
                return delimiter
    return "\t"


def _commas_are_decimal(lines: list[str]) -> bool:
    """So it is in ``1,5 2,5``, and in a single column that has a cell like ``1,05`` or ``-0,5``."""
    if all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in lines):
        return any(re.search(r",0\d|-0,\d*[1-9]", line) for line in lines)
    spaced = [line for line in lines if " " in line and re.search(r"\d,\d+ +-?\d+,\d", line)]
    return 2 * len(spaced) > len(lines)


def propose(
    name: str,
    lines: list[str],
    delimiter: str,
    comment: str,
    facts: Sequence[bool],
    *,
    labels: bool,
) -> Dialect:
    """Looks at the first lines that are neither blank nor comments.

    ``comment`` is the one just above them, and ``facts`` marks the lines that state a rate.
    In a table of ``labels``, a row of numbers is never the headings.
    """
    rows = [[*map(str.strip, split(line, delimiter))] for line in lines]
    numbers = [
        {*range(len(row))}
        if _PLAIN.fullmatch("\n".join(row))
        else {i for i, cell in enumerate(row) if is_number(cell)}
        for row in rows
    ]
    body = [i for i, own in enumerate(numbers) if own]
    body = body[len(body) // 2 :]
    counts = Counter(chain.from_iterable(numbers[i] for i in body))
    numeric = {column for column, count in counts.items() if 2 * count > len(body)}
    if labels and not (numeric and rows[-1][1:] and numbers[-1]):
        return _of_words(rows, delimiter)
    if not numeric:
        raise MyospikeError(f"{name} holds no rows of numbers.")
    width, needed = (mode(size(rows[i]) for i in body) for size in (len, filled))
    if width > MAX_COLUMNS:
        raise MyospikeError(f"{name} has {width:,} columns; the limit is {MAX_COLUMNS:,}.")

    def has_names(i: int) -> bool:
        """Whether a row has a word over every column of numbers but a row counter."""
        words = {c for c, cell in enumerate(rows[i]) if cell} - numbers[i]
        return bool(words & numeric) and numeric - words <= {0} - numbers[i] and not facts[i]

    def mostly(row: Row, test: Callable[[str], object]) -> bool:
        cells = [cell for column, cell in enumerate(row) if cell and column in numeric]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    whole = [i for i, own in enumerate(numbers) if numeric <= own] or body
    start, titles = whole[0], None
    titled = any(map(has_names, range(start)))
    # A row of numbers among the facts, above headings, is no sample.
    for i in () if titled or len(numeric) < 2 else range(start, min(start + 4, body[0])):
        if has_names(i) and len(set(rows[i])) >= len(numeric):
            start, titled = next((later for later in whole if later > i), start), True
    for top in () if titled or labels else range(max(start - 1, 0), start + 1):
        if len(rows[top]) >= needed - 1 and (titles := _numbered(rows[top : top + 20], numeric)):
            start = top + 1
            break
    # First samples with faults in them are still samples, so that the faults are reported.
    while not titles and start and not facts[start - 1] and (own := numbers[start - 1] & numeric):
        if not titled and (2 * len(own) < len(numeric) or len(rows[start - 1]) < needed):
            break
        start -= 1

    above: list[int] = []
    for i in () if titles else reversed(range(start)):
        if numbers[i] & numeric and any(map(has_names, above)):
            break
        above.append(i)
    units = next((rows[i] for i in above if mostly(rows[i], headings.is_unit)), [])
    rates = next((rows[i] for i in above if mostly(rows[i], _RATE.fullmatch)), [])
    named = [
        rows[i]
        for i in above
        if len(rows[i]) >= min(needed, max(numeric) + 2) - 1 and not facts[i]
        if sum(map(bool, rows[i])) >= len(numeric) - has_names(i)
    ]
    worded = [row for row in named if row is not units and not mostly(row, _QUANTITY.fullmatch)]
    titles = titles or _names(worded or named, numeric)
    units = [] if titles is units else units
    titles = titles or (None if start else _commented(comment, delimiter, width))
    width = max(width, len(titles or ()))
    cells = dict(enumerate(zip_longest(*rows[start:], fillvalue="")))
    return Dialect(
        delimiter,
        decimal_mark([cells.get(index, ()) for index in numeric], delimiter),
        start,
        width,
        needed,
        tuple(sorted(numeric)),
        frozenset(index for index in numeric if len({*cells.get(index, ())}) > _FEW),
        titles and titles + [""] * (width - len(titles)),
        units,
        list(map(_hz, rates)),
    )


def _of_words(rows: list[Row], delimiter: str) -> Dialect:
    """With no numbers to go by, the rows start under a role's name, or else as labels repeat."""
    starts = (
        index + named
        for index, row in enumerate(rows)
        if (named := any(map(_ROLE.fullmatch, row)))
        or row in rows[index + 1 :]
        or is_number(delimiter.join(row))
    )
    start, width = next(starts, 1), len(rows[-1])
    titles = (rows[start - 1] + [""] * width)[:width] if start else None
    return Dialect(delimiter, ".", start, width, 1, (), frozenset(), titles, [], [])


def _names(rows: list[Row], numeric: set[int]) -> Row | None:
    """The nearest row of words, if they all differ. Otherwise the one in which most do."""
    nearest = [cell for row in rows[:1] for index, cell in enumerate(row) if index in numeric]
    candidates = rows[:1] if len({*nearest}) == len(nearest) else rows
    return max(candidates, key=lambda row: len(set(row)), default=None)


def _hz(cell: str) -> float | None:
    found = _RATE.fullmatch(cell)
    return max(float(found[1].replace(",", ".")), 0) or None if found else None


def _numbered(rows: list[Row], numeric: set[int]) -> Row | None:
    """The first row as headings that count, as pandas gives columns that have no names."""
    row, *below = rows
    digits = [cell for cell in row if is_number(cell)]
    counted = any(digits == [str(n + zero) for n in range(len(digits))] for zero in (0, 1))
    words = [i for i, cell in enumerate(row) if cell and not is_number(cell)]
    whole = any(cell.lstrip("-").isdigit() for later in below for cell in later[-len(digits) :])
    told = len(digits) > 3 or (
        len(digits) > 1 and (numeric & set(words) or not row[0] or (below and not whole))
    )
    if digits and ((counted and told) or any(_ROLE.fullmatch(row[i]) for i in words)):
        return [f"channel{cell}" if cell.isdigit() else cell for cell in row]
    return None


def _commented(line: str, delimiter: str, width: int) -> Row | None:
    """numpy's savetxt writes the headings as a comment."""
    cells = [cell.strip() for cell in split(line.lstrip("#%/ "), delimiter)]
    plausible = delimiter != " " or any(c.casefold() in ("label", "time") for c in cells)
    return cells if plausible and len(cells) == width > 1 and all(cells) else None
