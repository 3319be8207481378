"""Which files of a folder or an archive are recordings, and which are passed over."""

import re
from collections.abc import Iterable
from pathlib import Path, PurePath

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings import companions, patterns
from myospike.recordings.datasets import great, hyser
from myospike.recordings.formats import foreign, labs, parts, variables, workbook
from myospike.recordings.recording import FILE_LIMIT

TEXT = (".csv", ".tsv", ".txt")
IN_ONE_FILE = (*TEXT, *variables.SUFFIXES, *workbook.SUFFIXES)
SUFFIXES = (*IN_ONE_FILE, ".edf", ".bdf", ".hea", ".zip", *labs.READERS)
# Beside recordings of other kinds, these are mostly lists of subjects or of settings.
_LAST_RESORT = (".json", ".wav", *workbook.SUFFIXES)
_HIDDEN = re.compile(r"(^|/)(\.|~\$|__MACOSX|(readme|licen[sc]e)(\.\w+)?$)", re.IGNORECASE)
_NOTES = re.compile(r"(^|/)(readme|licen[sc]e|notes)\b", re.IGNORECASE)


def natural(name: str | PurePath) -> list[tuple[int, int | str]]:
    """A key that puts S2 before S10."""
    pieces = re.split(r"(\d+)", str(name).casefold())
    return [(0, int(piece)) if index % 2 else (1, piece) for index, piece in enumerate(pieces)]


def visible(names: Iterable[str]) -> list[str]:
    """In natural order, less folders, hidden files, a README and a licence."""
    return sorted((n for n in names if not (_HIDDEN.search(n) or n.endswith("/"))), key=natural)


def chosen(
    home: Path, names: list[str], pattern: str | None, endings: tuple[str, ...]
) -> list[str]:
    """The recordings among these names inside ``home``."""
    names = [name for name in names if name.lower().endswith(endings) and not _NOTES.search(name)]
    names = [name for name in names if not companions.NAMES.match(PurePath(name).name)]
    if pattern:
        # If it matches no file, it may be meant for the sheets of the workbooks.
        books = [name for name in names if name.lower().endswith(workbook.SUFFIXES)]
        names = patterns.matching(pattern, home, names) or books
    return [name for name in names if not name.lower().endswith(_LAST_RESORT)] or names


def recordings(path: Path, pattern: str | None) -> list[Path]:
    """A file itself, or a folder's recordings."""
    if not path.is_dir():
        files.check_file(path, "recording", FILE_LIMIT)
        return [path]
    names = _inside(path)
    found = [path / name for name in chosen(path, names, pattern, SUFFIXES)]
    blocks = {p.parent for p in found if p.name in great.EMG_FILES}
    found = [p for p in found if p.parent not in blocks or p.name in great.EMG_FILES]
    if found := [p for p in found if not hyser.RECORD.fullmatch(p.name) or hyser.is_wanted(p)]:
        return found
    others = [path / name for name in names if PurePath(name).suffix.lower() not in ("", *SUFFIXES)]
    if others and not chosen(path, names, None, SUFFIXES):
        raise foreign.refusal(max(others, key=lambda p: p.stat().st_size))
    wanted = f"matches {pattern!r}" if pattern else f"ends in {', '.join(SUFFIXES)}"
    raise MyospikeError(f"The folder {path} holds no recordings: no file {wanted}.")


def passed_over(folder: Path, used: Iterable[Path]) -> tuple[Notice, ...]:
    """A notice of the files that are not among these, nor a part of a data set's trials."""
    known = {path.resolve() for path in used} if folder.is_dir() else set()
    left = [name for name in _inside(folder) if (folder / name).resolve() not in known]
    left = [n for n in left if not hyser.RECORD.fullmatch(f"{PurePath(n).stem}.hea")]
    return parts.unused("file", left, f"To read one, give its path beside {folder}.")


def _inside(folder: Path) -> list[str]:
    return visible(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
