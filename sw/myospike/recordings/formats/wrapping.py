"""Numbers that a program printed inside brackets or after names, turned into plain rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from myospike.recordings.formats import dialect
from myospike.recordings.formats.cells import is_number
from myospike.recordings.tables import headings
from myospike.recordings.tables.table import Column

_SAMPLE = 60  # lines that show the pattern
_USUAL = re.compile(r"(-?[\d.]+,)+(-?[\d.]+|[a-z]+)")  # the usual row, known at a glance
_PYTHON = re.compile(r"""^b(?=['"])|\\[rn]|dtype=\w+|\b(np\.\w+|array|tensor)(?=\()|['"]""")
_STAMPED = re.compile(r"^(>[^:]+:)[\d.]+:(?=[^:]*$)")  # Teleplot may put a time between
_MONITOR = re.compile(r"^[\d:.]+ -> ")  # the stamp of Arduino's serial monitor
_DECIMAL_COMMA = re.compile(r"((?:^|[;\t:=]) ?-?\d+),(?=\d+ ?\w*(?:[;\t]|$))")
_APART = r"\s,;|()\[\]{}<>$"
_TOKEN = re.compile(
    r"->|(?P<name>[^\W\d][\w. ]{,40}?(?:[(\[]\w+[)\]])?) ?[:=](?:\d{6,}:)?"
    r"|(?P<label>(?<=[)\]][,;])\d+ [^\W\d]{3}[\w ]*)"  # such as `2 fingers`, after a list
    r"|(?P<value>(?:[\d/-]{8,10}[ T])?\d+:\d\d:[\d.]+|[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan)"
    rf"(?: ?(?P<unit>[munµμ]?V|ms|%))?(?![^{_APART}])"
    rf"|(?P<word>[^{_APART}]+(?: [^\W\d]\w*\b(?! ?[:=]))*(?: \(?\d+\)?(?=$|[;}}]|,[^\d ]))?)",
    re.IGNORECASE,
)


class _Field(NamedTuple):
    name: str
    text: str
    is_word: bool = False
    unit: str = ""


def _fields(text: str) -> list[_Field]:
    """The numbers and labels in a text, each with any name before it. All other signs part them."""
    text = _STAMPED.sub(r"\1", _PYTHON.sub("", text))
    found, name = [], "time" * bool(_MONITOR.match(text))
    for token in _TOKEN.finditer(text):
        if own := token["value"] or token["word"] or token["label"]:
            found.append(_Field(name, own, not token["value"], token["unit"] or ""))
        name = token["name"] or ""
    return found


def _is_wrapped(cell: str) -> bool:
    if not (cell := cell.strip()) or is_number(cell):
        return False
    words = [field.is_word for field in _fields(cell)]
    listed = re.search(r"\d[,;]\S", cell) and not all(words)
    return bool(cell[-1] in ":=" or listed or 2 * sum(words) < max(len(words), 1))


class Unwrapper:
    """Rewrites lines as cells with tabs between them. Each line keeps its number."""

    def __init__(self, lines: Sequence[str], *, listed: bool) -> None:
        self._decimal_comma = not listed and re.search(r"[;\t]\s*\S", lines[len(lines) // 2])
        rows = {line: self._row(line) for line in lines[len(lines) // 2 :][:_SAMPLE]}
        kinds = Counter(map(_names, rows.values()))
        ((usual, count),) = kinds.most_common(1)
        self._typical, row = next(pair for pair in rows.items() if _names(pair[1]) == usual)
        # Teleplot's way: each line has some of the names, and a sample takes several lines.
        often = [names for names, own in kinds.items() if 3 * own > count and all(names)]
        self._spread = len(often) > 1 and len({*sum(often, ())}) == len(sum(often, ()))
        if self._spread:
            met = {_names(own): own for own in map(self._row, lines)}
            row = [field for names, own in met.items() if names in often for field in own]
        self._names, self._pending, self._started = _names(row), dict[str, str](), False
        self.headings = _headings(row) if any(f.name or f.unit for f in row) else None
        self.passed_over: dict[str, None] = {}  # names that only a few lines have

    @classmethod
    def find(cls, lines: Sequence[str], delimiter: str) -> "Unwrapper | None":
        """An unwrapper, if most of these lines need one."""
        sample = lines[len(lines) // 2 :][:9]
        if _USUAL.fullmatch(sample[0]):
            return None
        rows = [dialect.split(line, delimiter) for line in sample]
        wrapped = 2 * sum(any(map(_is_wrapped, row)) for row in rows) > len(rows)
        tuples = all(line[0] + line[-1] == "()" for line in lines[len(lines) // 2 :])
        # Where a cell holds a list, the list's delimiter may be the one that was found.
        listed = (
            delimiter not in lines[0]
            and len(rows[0]) > 2
            and any(
                {line.count(own) for line in lines[:9]} == {lines[0].count(own)} - {0}
                for own in ",;|"
            )
        )
        return cls(lines, listed=listed) if wrapped or tuples or listed else None

    def __call__(self, text: str) -> str:
        return "\n".join(map(self._line, text.split("\n")))

    def _row(self, line: str) -> list[_Field]:
        return _fields(_DECIMAL_COMMA.sub(r"\1.", line) if self._decimal_comma else line)

    def _line(self, line: str) -> str:
        """A line that is unlike the others stays as it is."""
        if dialect.is_skipped(line) or not (row := self._row(line)):
            return line
        if self._spread and all(_names(row)):
            return self._gathered(row)
        if all(field.is_word or field.name == "time" for field in row):
            return self._heading(line) or line
        if (names := _names(row)) != self._names:
            if sorted(names) != sorted(self._names):
                return line
            row.sort(key=lambda field: self._names.index(field.name))
        return "\t".join(field.text for field in row)

    def _heading(self, line: str) -> str | None:
        """Words that name each value, or each cell. A list in brackets is one cell."""
        line = _MONITOR.sub("time" + max(",;\t ", key=_MONITOR.sub("", line).count), line)
        for delimiter in [*(own for own in dialect.DELIMITERS if own in line), "\t"]:
            listed = re.sub(rf"[{delimiter}](?=[^(\[]*[)\]])", "$", self._typical)
            listed = _MONITOR.sub(f"0{delimiter}", listed)
            names = dialect.split(line, delimiter)
            starts = accumulate(cell + delimiter for cell in dialect.split(listed, delimiter))
            counts = [b - a for a, b in pairwise([0, *map(len, map(_fields, starts))])]
            if len(names) == len(counts) and (names[1:] or "emg" in line.casefold()):
                names = [n for pair in zip(names, counts, strict=True) for n in _many(*pair)]
            if len(names) == len(self._names) and 2 * sum(map(bool, names)) > len(names):
                self.headings = None
                return "\t".join(names)
        return None

    def _gathered(self, row: Sequence[_Field]) -> str:
        """A sample, once all its names have come or one comes again; and until then nothing."""
        whole = {}
        for name, text, *_ in row:
            if name in self._pending:
                whole, self._pending = self._pending if self._started else {}, {}
            if name in self._names:
                self._pending[name] = text
            elif self._started:
                self.passed_over[name] = None
        if len(self._pending) == len(self._names):
            whole, self._pending, self._started = self._pending, {}, True
        return "\t".join(whole.get(name, "") for name in self._names)


def _names(row: Sequence[_Field]) -> tuple[str, ...]:
    return tuple(field.name for field in row)


def _many(name: str, count: int) -> list[str]:
    """A heading for each value of a list. Its unit stays at the end."""
    if count == 1 or headings.is_unit(name):
        return [name] * count
    return [re.sub(r"(?= ?[(\[]|$)", str(n + 1), name.strip(), count=1) for n in range(count)]


def _headings(row: Sequence[_Field]) -> list[str]:
    """A name covers the numbers after it too, unless it is that of a clock or a counter."""
    groups: list[list[_Field]] = []
    for field in row:
        leader = groups[-1][0].name if groups else ""
        single = headings.kind(Column(leader)) in (headings.CLOCK, headings.COUNTER)
        if leader and not (single or field.name or field.is_word):
            groups[-1].append(field)
        else:
            groups.append([field])
    names = [name for group in groups for name in _many(group[0].name, len(group))]
    return [
        (re.sub(r" ?[(\[](\w+).$", r"_\1", name) or f"column{n}") + f" ({f.unit})" * bool(f.unit)
        for n, (name, f) in enumerate(zip(names, row, strict=True), 1)
    ]
