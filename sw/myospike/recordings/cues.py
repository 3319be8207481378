"""A file of labels that lists cues: which of its columns are their times, and on which clock."""

import re
import shlex
from pathlib import Path

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.model.names import class_key, may_be_rest
from myospike.recordings import gaps
from myospike.recordings.formats import dialect
from myospike.recordings.formats.cells import column, decimal_mark, is_number
from myospike.recordings.query import Query
from myospike.recordings.recording import UNLABELLED, Recording
from myospike.recordings.tables import events, headings
from myospike.recordings.tables.table import Column, Words

# Each is matched against a heading's words, the surest first.
LABEL = (
    "trial type",
    "labels?|class|gesture",
    r"(label|class|gesture|movement|motion|cue|event|marker|stimulus|action)s?( (name|id|type))?",
    "value|description|name|text|annotation",
)
_WHOSE = r"(cue |event |gesture |trial |stim\w* |t ?)"
_BEGINS = r"(onset|start|begin|from)\b.*"
START = rf"(time |t )?{_BEGINS}", rf"{_WHOSE}{_BEGINS}|t ?min"
TIME = r"(time|timestamp|t|sample)\b.*"  # a start, but only in a file of few rows
_END, _DURATION = r"(end|stop|offset|finish|to|max)\b.*", r"(duration|dur|length)\b.*"
_NO_END = (
    r"\b(rep\w*|trial|block|run|samples?|index|id|no|number|value|response|rt|onset|start|peak"
    r"|received)\b"
)
_NONE = "", "n/a", "na", "nan"

Rows = list[list[str]]


def find(row: list[str], patterns: tuple[str, ...]) -> int | None:
    """The heading that matches the earliest of these patterns."""
    spaced = [headings.words(cell) for cell in row]
    return next((i for p in patterns for i, own in enumerate(spaced) if re.fullmatch(p, own)), None)


def implied(rows: Rows) -> list[str]:
    """The headings of cues that have none: one or two times, and a name."""
    filled = max(map(dialect.filled, rows))
    timed = [i for i in range(filled) if 2 * sum(is_number(r[i]) for r in rows) > len(rows)]
    label = next((i for i in reversed(range(filled)) if i not in timed), filled - 1)
    if len(timed) == filled == 3 and _class_is_first(*(_numbers(rows, index) for index in timed)):
        label = 0
    if not 1 <= len(timed := [i for i in timed if i != label]) <= 2:
        return []
    names = {label: "label", timed[0]: "start"}
    if timed[1:]:
        start, second = (_numbers(rows, index) for index in timed)
        names[timed[1]] = "duration" if 2 * (second < start).sum() >= len(rows) else "end"
    return [names.get(index, "") for index in range(filled)]


def _class_is_first(first: Floats, second: Floats, last: Floats) -> bool:
    """Of three numbers, the last is the class, unless only the other way makes sense."""
    overlap = len(first) > 1 and (second[:-1] > first[1:]).all()
    unlikely = (last % 1).any() or (np.diff(first) <= 0).any() or overlap
    return bool(unlikely and not (first % 1).any() and _are_spans(second, last))


def _are_spans(starts: Floats, ends: Floats) -> bool:
    return bool((ends > starts).all() and (ends[:-1] <= starts[1:]).all())


def _numbers(rows: Rows, index: int) -> Floats:
    cells = [row[index] for row in rows]
    return np.asarray(column(cells, decimal_mark([cells], ";")).numbers, np.float64)


def _times(
    header: list[str], rows: Rows, label: int, rate_hz: float
) -> tuple[Floats, Floats, list[Notice]]:
    """Each cue's start and end in seconds, and notes. An end is NaN if the file gives none."""

    def seconds(index: int | None) -> Floats:
        if index is None:
            return np.full(len(rows), np.nan)
        counted = re.search(r"\b(samples?|index|idx|row)\b", headings.words(header[index]))
        unit = 1 / rate_hz if counted else headings.seconds_per_count(Column(header[index]))
        return _numbers(rows, index) * (unit or 1)

    starts, notes = seconds(start := find(header, (*START, TIME))), []
    # `trial_end` goes with `trial_start`, and not with `onset`.
    whose = re.match(_WHOSE, headings.words(header[start or 0]))
    prefix = f"({whose[0] if whose else 'time '}|time |t )?"
    end, duration = find(header, (prefix + _END,)), find(header, (prefix + _DURATION,))
    # Under any other heading, an end shows by its numbers. Where rests are cued, none is needed.
    if end is None and duration is None and not any(may_be_rest(row[label]) for row in rows):
        others = (i for i, own in enumerate(header) if not re.search(_NO_END, headings.words(own)))
        end = next((i for i in others if i != label and _are_spans(starts, seconds(i))), None)
        if end is not None:
            notes.append(Notice("labels", f"The column {header[end]} was read as each cue's end."))
    return starts, np.fmax(starts + seconds(duration), seconds(end)), notes


def labels_of(
    path: Path,
    header: list[str],
    rows: Rows,
    label: int,
    recording: Recording,
    options: Query,
) -> tuple[Words, list[Notice]]:
    """Each sample's label, and notes."""
    ignored = set(map(class_key, options.ignore))
    starts, ends, guessed = _times(header, rows, label, recording.rate)
    found, skipped = [], []
    for row, start, end in zip(rows, starts, ends, strict=True):
        name, fault = row[label], ""
        if np.isnan(start):
            fault = "has no start"
        elif end < start or (np.isnan(end) and (ends > starts).any()):
            fault = (
                "ends before it starts" if end < start else "has no duration, though others have"
            )
        elif name.casefold() in _NONE and end > start:
            fault = "has no name"
        if class_key(name) in ignored and end > start:
            skipped.append(events.Event(name, start, end))
        elif fault and class_key(name) not in ignored:
            raise MyospikeError(
                f"{path}: the event {' '.join(row)!r} {fault}. Correct it, or add "
                f"--ignore {shlex.quote(name)}."
            )
        elif not fault and name.casefold() not in _NONE:
            found.append(events.Event(name, start, end))
    times = gaps.times(recording)
    zero = _zero(found, recording, options, path)
    found = [events.Event(name, start - zero, end - zero) for name, start, end in found]
    words, notes = events.paint(found, times, path.name, rest=options.rest, strict=True)
    for _, start, end in skipped:  # it takes the label only from what would be rest
        words.codes[(words.codes == 0) & (times >= start - zero) & (times < end - zero)] = (
            UNLABELLED
        )
    return words, [*guessed, *notes]


def _zero(found: list[events.Event], recording: Recording, options: Query, path: Path) -> float:
    """The first sample's time on the cues' clock: 0, or what the recording's own clock says."""
    zero, length = recording.reading.start_s, gaps.times(recording)[-1]
    if not (zero and (starts := [event.start for event in found])):
        return 0
    if max(starts) > length:
        return zero * bool(min(starts) > zero - length)
    if abs(zero) <= gaps.LONGEST_S or min(starts) < zero - gaps.LONGEST_S:
        return 0
    if options.time:
        return zero
    raise MyospikeError(
        f"The clock of {recording.name} starts at {zero:g} s, and the times in {path} fit either "
        f"way. If they count from the first sample, add --time none --rate {recording.rate:g}. "
        "If they are on that clock, name its column with --time."
    )
