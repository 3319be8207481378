"""Labels and repetitions that are in the names of files, one file for each trial."""

import re
import unicodedata
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike.recordings.recording import Part, Recording, Scoring

_PARTS = {
    "train": Part.TRAIN,
    "training": Part.TRAIN,
    "validation": Part.VALIDATION,
    "val": Part.VALIDATION,
    "test": Part.TEST,
    "testing": Part.TEST,
}


class _Known(NamedTuple):
    """A public data set that needs no --pattern."""

    pattern: str
    rate_hz: float
    rest: str
    scoring: Scoring = Scoring()


_3DC = "3dc_EMG_gesture_{repetition:[0-9]+}_{label:[0-9]+}.txt"
_LONG_TERM = "D{day:[0-9]+}M{label:[0-9]+}T{repetition:[0-9]+}.csv"
_KNOWN = (  # the most specific first
    _Known("{subject}/{part:train|test}/EMG/" + _3DC, 1000.0, "0", Scoring(200, 100)),
    _Known(_3DC, 1000.0, "0", Scoring(200, 100)),
    _Known("{subject}/day*/" + _LONG_TERM, 200.0, "1"),
    _Known(_LONG_TERM, 200.0, "1"),
)


def matching(pattern: str, home: Path, names: list[str]) -> list[str]:
    """Those of these files, or of these sheets, that a pattern picks."""
    return [name for name in names if _fields(pattern, home / name) is not None]


def named(recording: Recording, options: ReadOptions) -> Recording:
    """Gives a whole file what its name says, by a data set's pattern and by the user's."""
    path, fields = Path(recording.name), dict[str, str]()
    if known := next((own for own in _KNOWN if _fields(own.pattern, path)), None):
        fields, rate_hz = _fields(known.pattern, path) or {}, options.rate_hz or known.rate_hz
        rate_hz = recording.rate_hz or rate_hz
        recording = replace(recording, rate_hz=rate_hz, rest=known.rest, scoring=known.scoring)
    if options.pattern:
        own = _fields(options.pattern, path)
        if own is None and path.parent.is_file():  # it may be meant for the whole workbook
            own = _fields(options.pattern, path.parent)
        if own is None:
            raise MyospikeError(f"{recording.name} does not match the pattern {options.pattern!r}.")
        fields |= own
    return _with_fields(recording, fields) if fields else recording


def with_label(recording: Recording, name: str) -> Recording:
    """The recording as one trial of this class."""
    return replace(
        recording,
        labels=np.zeros(len(recording), np.int8),
        classes=(unicodedata.normalize("NFC", name),),
        reading=replace(recording.reading, label="the files' names"),
    )


def _with_fields(recording: Recording, fields: dict[str, str]) -> Recording:
    def wrong(key: str, right: str) -> MyospikeError:
        found = f"the pattern reads {fields[key]!r} as the {key}"
        return MyospikeError(f"{recording.name}: {found}, which must be {right}.")

    changes: dict[str, Any] = {
        "subject": fields.get("subject", recording.subject),
        "session": fields.get("session", fields.get("day", recording.session)),
    }
    if repetition := fields.get("repetition"):
        if not re.fullmatch(r"\d{1,9}", repetition):
            raise wrong("repetition", "a whole number")
        changes["repetitions"] = np.full(len(recording), int(repetition), np.int32)
    if part := fields.get("part", "").lower():
        if part not in _PARTS:
            raise wrong("part", "train, validation or test")
        changes["parts"] = np.full(len(recording), _PARTS[part], np.int8)
    recording = replace(recording, **changes)
    return with_label(recording, fields["label"]) if "label" in fields else recording


def _fields(pattern: str, path: Path) -> dict[str, str] | None:
    """A pattern matches a path's end. ``*`` and any ``{field}`` match anything but a slash."""
    found = _compiled(pattern).search(path.absolute().as_posix())
    return found.groupdict() if found else None


@cache
def _compiled(text: str) -> re.Pattern[str]:
    pieces = re.split(r"(\{\w+(?::[^{}]*)?\}|\*)", text)
    expression = ""
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            expression += re.escape(piece)
        elif piece == "*":
            expression += "[^/]*"
        else:
            key, _, allowed = piece[1:-1].partition(":")
            again = f"(?P<{key}>" in expression
            expression += f"(?P={key})" if again else f"(?P<{key}>{allowed or '[^/]+?'})"
    try:
        return re.compile(rf"(?:^|/){expression}(\.\w+)?$", re.IGNORECASE)
    except re.error as error:
        raise MyospikeError(f"The pattern {text!r} is not valid: {error.msg}.") from error
