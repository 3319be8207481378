"""Tables in text, as people, spreadsheets and programs write them, read in one pass."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import IO

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.base.text import encoding_of
from myospike.recordings import units
from myospike.recordings.formats import body, dialect, vendors
from myospike.recordings.formats.cells import is_number
from myospike.recordings.formats.wrapping import Unwrapper
from myospike.recordings.tables.table import MAX_COLUMNS, Dialect, Table

LIMIT = 1 << 30
LINE_LIMIT, TURNED_LIMIT = 1 << 24, 1 << 26  # letters in a line, and in a table on its side
_HEAD_LINES, _HEAD_LETTERS = 600, 64 * MAX_COLUMNS  # that are looked at, and of each of them
_BLOCK_LETTERS = 1 << 22
_FEWEST_ACROSS, _WIDER = 32, 4  # samples of a table on its side; and times its rows


def read(name: str, file: IO[bytes], given: str | None, *, labels: bool = False) -> Table:
    """Finds the table among titles and comments. ``given`` is its encoding, if that is known."""
    encoding = encoding_of(file, given)
    guessed = not (given or encoding.startswith("utf"))
    with io.TextIOWrapper(file, encoding, "replace" if guessed else "strict") as raw:
        table = table_in(name, raw, labels=labels)
    if guessed and _has_letters(table):
        text = (
            f"It is not in UTF-8, and was read as {encoding}. "
            "If its words look wrong, save it as UTF-8, or give --encoding NAME."
        )
        return table.noting(Notice("encoding", text, encoding=encoding))
    return table


def table_in(name: str, raw: IO[str], *, live: bool = False, labels: bool = False) -> Table:
    """Proposes a dialect for some lines, and applies it. If they are ``live``, some may be damaged.

    A table of ``labels`` may be all words, and its last row is never taken for a footer.
    """
    later, notes = _blocks(name, raw), []
    text = next(later, "")
    if not live and re.search("\0[^\0\n]", text[:_HEAD_LETTERS]):
        raise MyospikeError(f"{name} is not a text table: it holds binary data.")
    if text.startswith("[[") and text.count("\n") <= 1:  # a whole table, as Python prints it
        text = re.sub(r"\], *\[", "\n", text.strip("[]\n"))
    opening = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    vendor = vendors.identify([line[:_HEAD_LETTERS] for line in opening])
    if vendor.tidy:
        text = next(later := vendor.tidy(chain([text], later)))
    head, comment = _head(name, text)
    delimiter = dialect.delimiter_of([*head.values()], labels=labels)
    unwrap = None if vendor.tidy or labels else Unwrapper.find([*head.values()], delimiter)
    if unwrap:
        text, later, delimiter = unwrap(text), map(unwrap, later), "\t"
        head, comment = _head(name, text)
    if not live and _is_on_its_side([*head.values()], delimiter):
        text = next(later := _turned(name, chain([text], later), delimiter))
        (head, comment), delimiter, opening = _head(name, text), "\t", []
        words = "It is far wider than long, so each row was read as a column."
        notes.append(Notice("layout", words))
    lines = [*head.values()]
    facts = [x[0] not in dialect.DIGITS and bool(vendors.stated_rate(x)) for x in lines]
    found = dialect.propose(
        name, lines, delimiter, "" if vendor.tidy else comment, facts, labels=labels
    )
    if unwrap and len(unwrap.headings or ()) == found.width:
        found = replace(found, headings=unwrap.headings)
    first = [*head, 0][found.start]
    *above, text = text.split("\n", first - 1)
    found = replace(
        found,
        header=frozenset(body.key(line) for line in above if re.search(r"[^\W\d]", line)),
        rate_hz=vendors.stated_rate("\n".join(above), delimiter),
        needed=0 if labels else found.needed,
        ragged=vendor.ragged,
        unwrap=unwrap or str,
    )
    rows = body.Body(name, found, live=live or labels)
    if not (first and (table := rows.read(first, chain([text], later)))):
        raise MyospikeError(f"{name} holds no samples.")
    if above and found.headings is None and _is_cut(above[-1], found):
        notes.append(Notice("cut_short", f"Row {first - 1} is cut short, and was left out."))
    if (count := sum(line[0].isdigit() for line in lines[: found.start])) > 2:
        words = f"{count} rows of numbers above row {first} are not part of the table."
        notes.append(Notice("left_out", words))
    if unwrap and (rare := list(unwrap.passed_over)):
        words = f"Only some samples have {', '.join(rare[:4])}, so it is left out."
        notes.append(Notice("left_out", words))
    stated = "".join(f"{line}\n" for line in opening[: first - 1])
    table = replace(table, notes=(*table.notes, *notes), unit=units.above(stated))
    return vendor.facts(table, stated)


def is_text(path: Path) -> bool:
    """Whether a file of unknown ending starts with lines of text."""
    with path.open("rb") as file:
        return bool(re.fullmatch(rb"([^\0-\x08\x0e-\x1a\n]*\n){3,}[^\0\n]*", file.read(4096)))


def _blocks(name: str, raw: IO[str]) -> Iterator[str]:
    """Each ends with a line, and not within a quoted cell."""
    while text := raw.read(_BLOCK_LETTERS):
        for _ in range(dialect.CELL_LINES):
            text += raw.readline(LINE_LIMIT)
            if len(text) - text.rfind("\n", 0, -1) > LINE_LIMIT:
                raise MyospikeError(
                    f"{name} has a line of over {LINE_LIMIT:,} letters, which is the limit. "
                    "Save it with a row for each sample."
                )
            if '"' not in text or text.count('"') % 2 == 0:
                break
        yield text


def _head(name: str, text: str) -> tuple[dict[int, str], str]:
    """Enough lines to show the dialect, by their numbers; and the last comment above them."""
    head: dict[int, str] = {}
    comment, steady = "", 0  # the last lines that all start with a number
    for number, line in dialect.lines_of(1, text):
        if not dialect.is_skipped(line):
            head[number] = line[:_HEAD_LETTERS]
            steady = steady + 1 if line[0] in dialect.DIGITS else 0
        elif not head and dialect.COMMENT.match(line):
            comment = line
        if len(head) == _HEAD_LINES or steady > 60 + 2 * (len(head) - steady):
            break
    if not head:
        raise MyospikeError(f"{name} holds no samples.")
    return head, comment


def _is_on_its_side(lines: list[str], delimiter: str) -> bool:
    """Whether its rows are too long and too few to be samples, with no names above them."""
    width = len(dialect.split(lines[-1], delimiter))
    if width <= MAX_COLUMNS and (width < max(_FEWEST_ACROSS, _WIDER * len(lines)) or lines[60:]):
        return False
    rows = ({*dialect.split(line, delimiter)} for line in lines)
    return all(2 * sum(not is_number(cell.strip()) for cell in row) < width for row in rows)


def _turned(name: str, blocks: Iterable[str], delimiter: str) -> Iterator[str]:
    lines: list[str] = []
    for text in blocks:
        lines += (line for _, line in dialect.lines_of(1, text) if not dialect.is_skipped(line))
        if len(lines) > MAX_COLUMNS or sum(map(len, lines)) > TURNED_LIMIT:
            raise MyospikeError(
                f"{name} is past the limit of {MAX_COLUMNS:,} columns, or of {TURNED_LIMIT:,} "
                "letters for a table with a row for each channel."
            )
    rows = [dialect.split(line, delimiter) for line in lines]
    longest = max(map(len, rows))
    samples = zip_longest(*(row for row in rows if 2 * len(row) > longest), fillvalue="")
    while block := [*islice(samples, _BLOCK_LETTERS // (8 * len(rows)))]:
        yield "\n".join(map("\t".join, block)) + "\n"


def _is_cut(line: str, found: Dialect) -> bool:
    cells = [cell.strip() for cell in dialect.split(line, found.delimiter)]
    return len(cells) < found.needed and any(cells) and all(map(is_number, filter(None, cells)))


def _has_letters(table: Table) -> bool:
    words = [c.heading or "" for c in table.columns]
    words += [word for c in table.columns if c.words for word in c.words.spellings]
    return any(letter.isalpha() and letter != "µ" for letter in re.sub("[ -~]", "", "".join(words)))
