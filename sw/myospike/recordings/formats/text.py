"""Tables in text, as people, spreadsheets and programs write them, read in one pass."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, starmap, zip_longest
from pathlib import Path
from typing import IO

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.base.text import encoding_of
from myospike.recordings import units
from myospike.recordings.formats import layout, vendors
from myospike.recordings.formats.body import Body
from myospike.recordings.formats.cells import is_number
from myospike.recordings.formats.layout import Layout, Lines
from myospike.recordings.formats.wrapping import Unwrapper
from myospike.recordings.tables.table import MAX_COLUMNS, Table

LIMIT = 1 << 30
_HEAD_LINES = 600
_FIRST_LETTERS, _BLOCK_LETTERS = 1 << 17, 1 << 23
_FEWEST_ACROSS, _WIDER = 32, 4  # samples of a table on its side; and times its rows

_Head = list[tuple[int, str]]


def read(name: str, file: IO[bytes], given: str | None) -> Table:
    """Finds the table among titles and comments, and refuses what stays ambiguous."""
    encoding = encoding_of(file, given)
    guessed = not (given or encoding.startswith("utf"))
    with io.TextIOWrapper(file, encoding, "replace" if guessed else "strict") as raw:
        table = Reader(name, raw).table
    if guessed and _has_letters(table):
        text = (
            f"It is not in UTF-8, and was read as {encoding}. "
            "If its words look wrong, save it as UTF-8, or give --encoding NAME."
        )
        return table.noting(Notice("encoding", text, encoding=encoding))
    return table


class Reader:
    """The ``table`` in some lines. If they are ``live``, some may be damaged, and more may come."""

    def __init__(self, name: str, raw: IO[str], *, live: bool = False) -> None:
        opening = list(islice(raw, _HEAD_LINES))
        if not live and any("\0" in line.rstrip("\0") for line in opening):
            raise MyospikeError(f"{name} is not a text table: it holds binary data.")
        if len(opening) == 1 and opening[0].startswith("[["):  # a whole table, as Python prints it
            opening = [f"{row}\n" for row in re.split(r"\], *\[", opening[0].strip("[]\n"))]
        vendor = vendors.identify(opening)
        text = _ended("".join(opening) + raw.read(_FIRST_LETTERS), raw)
        count, later = text.count("\n"), _blocks(raw, text.count("\n") + 1)
        own = layout.lines_of(1, text)
        lines: Lines = chain(own, chain.from_iterable(starmap(layout.lines_of, later)))
        lines = vendor.tidy(lines) if vendor.tidy else lines
        head, kept = _head(name, lines)
        texts = [head[i][1] for i in kept]
        delimiter = layout.delimiter_of(texts)
        self._unwrap = None if vendor.tidy else Unwrapper.find(texts, delimiter)
        if self._unwrap:
            head, kept = _head(name, lines := self._unwrap(chain(head, lines)))
            texts, delimiter = [head[i][1] for i in kept], "\t"
        if turned := not live and _is_on_its_side(texts, delimiter):
            head, kept = _head(name, lines := _turned(name, chain(head, lines), delimiter))
            texts, delimiter = [head[i][1] for i in kept], "\t"
        comments = (line for _, line in reversed(head[: kept[0]]) if layout.COMMENT.match(line))
        comment = "" if vendor.tidy else next(comments, "")
        facts = [text[0] not in layout.DIGITS and bool(vendors.stated_rate(text)) for text in texts]
        found = layout.find(name, texts, delimiter, comment, facts)
        if found.start == len(kept):
            raise MyospikeError(f"{name} holds no samples.")
        first = kept[found.start]
        above = [line for _, line in head[:first] if not layout.BLANK.fullmatch(line)]
        self._body = Body(name, found, above, ragged=vendor.ragged, live=live)
        if vendor.tidy or self._unwrap or turned or head[-1][0] > count:
            table = self._body.read(chain(head[first:], lines))
        else:
            table = self._body.read(chain(head[first:], own), later)
        if not table:
            raise MyospikeError(f"{name} holds no samples.")
        if first and found.headings is None and _is_cut(head[first - 1][1], found):
            words = f"Row {head[first - 1][0]} is cut short, and was left out."
            table = table.noting(Notice("cut_short", words))
        if turned:
            words = "It is far wider than long, so each row was read as a column."
            table = table.noting(Notice("layout", words))
        if self._unwrap and (rare := list(self._unwrap.passed_over)):
            words = f"Only some samples have {', '.join(rare[:4])}, so it is left out."
            table = table.noting(Notice("left_out", words))
        stated = "" if turned else "".join(opening[: head[first][0] - 1])
        self.table = replace(vendor.facts(table, stated), unit=units.above(stated))

    def more(self, raw: Iterable[str], first: int) -> Table | None:
        """The rows of further lines, of which the first has this number."""
        lines = layout.lines_of(first, "".join(raw))
        return self._body.read(self._unwrap(lines) if self._unwrap else lines)


def _head(name: str, lines: Lines) -> tuple[_Head, list[int]]:
    """Enough lines to show the layout, and which of them are neither blank nor comments."""
    head: _Head = []
    kept: list[int] = []
    steady = 0  # the last lines that all start with a number
    for number, line in lines:
        if not layout.is_skipped(line):
            kept.append(len(head))
            steady = steady + 1 if line[0] in layout.DIGITS else 0
        head.append((number, line))
        if len(kept) == _HEAD_LINES or steady > 60 + 2 * (len(kept) - steady):
            break
    if not kept:
        raise MyospikeError(f"{name} holds no samples.")
    return head, kept


def _is_on_its_side(texts: list[str], delimiter: str) -> bool:
    """Whether its rows are too long and too few to be samples, with no names above them."""
    width = len(layout.split(texts[-1], delimiter))
    if width <= MAX_COLUMNS and (width < max(_FEWEST_ACROSS, _WIDER * len(texts)) or texts[60:]):
        return False
    words = (
        {c for c in layout.split(text, delimiter) if not is_number(c.strip())} for text in texts
    )
    return all(2 * len(own) < width for own in words)


def _turned(name: str, lines: Lines, delimiter: str) -> Lines:
    kept = (line for _, line in lines if not layout.is_skipped(line))
    rows = [layout.split(line, delimiter) for line in islice(kept, MAX_COLUMNS + 1)]
    if len(rows) > MAX_COLUMNS:
        raise MyospikeError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit.")
    longest = max(map(len, rows))
    cells = zip_longest(*(row for row in rows if 2 * len(row) > longest), fillvalue="")
    return enumerate(map("\t".join, cells), 1)


def is_text(path: Path) -> bool:
    """Whether a file of unknown ending starts with lines of text."""
    with path.open("rb") as file:
        return bool(re.fullmatch(rb"([^\0-\x08\x0e-\x1a\n]*\n){3,}[^\0\n]*", file.read(4096)))


def _blocks(raw: IO[str], number: int) -> Iterator[tuple[int, str]]:
    """The rest of a file, with the number of each block's first line."""
    while text := _ended(raw.read(_BLOCK_LETTERS), raw):
        yield number, text
        number += text.count("\n")


def _ended(text: str, raw: IO[str]) -> str:
    """The text up to the end of its last line, and of a quoted cell that is open there."""
    for _ in range(layout.CELL_LINES):
        text += raw.readline()
        if '"' not in text or text.count('"') % 2 == 0:
            break
    return text


def _is_cut(line: str, found: Layout) -> bool:
    cells = [cell.strip() for cell in layout.split(line, found.delimiter)]
    return len(cells) < found.needed and any(cells) and all(map(is_number, filter(None, cells)))


def _has_letters(table: Table) -> bool:
    words = [c.heading or "" for c in table.columns]
    words += [word for c in table.columns if c.words for word in c.words.spellings]
    return any(letter.isalpha() and letter != "µ" for letter in re.sub("[ -~]", "", "".join(words)))
