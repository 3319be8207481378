"""Excel workbooks. Each sheet is turned into the text that a table is found in."""

import datetime
import re
import warnings
import zipfile
from typing import IO, Any

from myospike.base.errors import MyospikeError
from myospike.recordings.formats import limits, parts
from myospike.recordings.tables.table import MAX_COLUMNS

SUFFIXES = (".xlsx", ".xlsm")
LIMIT = 1 << 30  # unpacked, and again as text
_MAX_ROWS = 1 << 20  # Excel's own
_DATA_ROWS = 100  # a sheet with this many rows of numbers is more than a summary


def sheets(name: str, file: IO[bytes]) -> dict[str, bytes]:
    """Each sheet that holds anything, as UTF-8 with tabs, a line for each row."""
    import openpyxl

    if file.read(4) == b"\xd0\xcf\x11\xe0":
        raise MyospikeError(
            f"{name} has a password, or is an old .xls under another name. "
            "Open it in a spreadsheet, and save it as .csv."
        )
    with zipfile.ZipFile(file) as archive:
        limits.check_size(name, sum(member.file_size for member in archive.infolist()), LIMIT)
    found: dict[str, bytes] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            found[sheet.title] = _text(name, sheet, sum(map(len, found.values())))
    return {title: text for title, text in found.items() if text.strip()}


def of_data(name: str, found: dict[str, bytes]) -> list[str]:
    """The titles of the sheets that are more than notes or a summary."""
    rows = {
        title: len(re.findall(rb"(?m)^(?:.*?\t)?[-+.]*\d", own)) for title, own in found.items()
    }
    if not (most := max(rows.values(), default=0)):
        raise MyospikeError(f"{name} holds no sheet of numbers.")
    return [title for title in found if rows[title] >= min(_DATA_ROWS, most / 2)]


def as_text(name: str, file: IO[bytes]) -> bytes:
    """The one sheet of a file of labels or targets."""
    found = sheets(name, file)
    first, *others = found if len(found) == 1 else of_data(name, found)
    if others:
        titles = parts.listed([first, *others])
        raise MyospikeError(f"{name} has several sheets of data: {titles}. Keep only one.")
    return found[first]


def _text(name: str, sheet: Any, size: int) -> bytes:
    """``size`` is that of the sheets before it."""
    sheet.reset_dimensions()  # some programs state a wrong size
    lines: list[str] = []
    for row in sheet.iter_rows(values_only=True):
        lines.append(line := "\t".join(map(_spell, row)).rstrip("\t"))
        limits.check_size(name, line.count("\t") + 1, MAX_COLUMNS, "columns")
        limits.check_size(name, len(lines), _MAX_ROWS, "rows")
        limits.check_size(name, size := size + len(line) + 1, LIMIT)
    tabs = max((line.count("\t") for line in lines), default=0)
    limits.check_size(name, size + tabs * len(lines), LIMIT)
    padded = (line and line + "\t" * (tabs - line.count("\t")) for line in lines)
    return ("\n".join(padded).rstrip("\n") + "\n").encode()


def _spell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
