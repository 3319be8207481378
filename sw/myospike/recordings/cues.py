"""A table of labels: proposing which columns are its classes and its cues' times, and applying."""

import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.model.names import class_key, may_be_rest
from myospike.recordings import gaps
from myospike.recordings.formats import cells
from myospike.recordings.query import Query
from myospike.recordings.recording import UNLABELLED, Recording
from myospike.recordings.tables import events, headings
from myospike.recordings.tables.table import Table, Words

# Each is matched against a heading's words, the surest first.
LABEL = (
    "trial type",
    "labels?|class|gesture",
    r"(label|class|gesture|movement|motion|cue|event|marker|stimulus|action)s?( (name|id|type))?",
    "value|description|name|text|annotation",
)
_WHOSE = r"(cue |event |gesture |trial |stim\w* |t ?)"
_BEGINS = r"(onset|start|begin|from)\b.*"
_START = rf"(time |t )?{_BEGINS}", rf"{_WHOSE}{_BEGINS}|t ?min"
_TIME = r"(time|timestamp|t|sample)\b.*"  # a start, but only in a file of few rows
_END, _DURATION = r"(end|stop|offset|finish|to|max)\b.*", r"(duration|dur|length)\b.*"
_NO_END = (
    r"\b(rep\w*|trial|block|run|samples?|index|id|no|number|value|response|rt|onset|start|peak"
    r"|received)\b"
)
_UNNAMED = "has no column trial_type or label. Rename the column of classes to `label`."
_NONE = "", "n/a", "na", "nan"


@dataclass(frozen=True)
class Cues:
    """What each column is for. With no ``start``, each row labels one sample or trial."""

    label: int
    start: int | None = None
    end: int | None = None
    duration: int | None = None
    notes: tuple[Notice, ...] = ()


def propose(table: Table, samples: int) -> Cues:
    """By the headings. A table of far fewer rows than ``samples`` needs none to list cues."""
    label, few = find(table, LABEL), 2 * max(map(len, table.columns)) < samples
    if (start := find(table, (*_START, *[_TIME] * few))) is None:
        if label is None and few and table.columns[1:]:
            return _implied(table)
        if label is None and sum(bool(c.heading) for c in table.columns) > 1:
            raise MyospikeError(f"{table.name} {_UNNAMED}")
        return Cues(len(table.columns) - 1 if label is None else label)
    if label is None:
        raise MyospikeError(f"{table.name} {_UNNAMED}")
    # `trial_end` goes with `trial_start`, and not with `onset`.
    whose = re.match(_WHOSE, headings.words(table.title(start)))
    prefix = f"({whose[0] if whose else 'time '}|time |t )?"
    found = Cues(label, start, find(table, (prefix + _END,)), find(table, (prefix + _DURATION,)))
    rests = any(map(may_be_rest, table.columns[label].spelled().spellings))
    # Under any other heading, an end shows by its numbers. Where rests are cued, none is needed.
    for index in range(len(table.columns)) if found == Cues(label, start) and not rests else ():
        free = index != label and not re.search(_NO_END, headings.words(table.title(index)))
        if free and _are_spans(_seconds(table, start), _seconds(table, index)):
            note = Notice("labels", f"The column {table.title(index)} was read as each cue's end.")
            return replace(found, end=index, notes=(note,))
    return found


def find(table: Table, patterns: tuple[str, ...]) -> int | None:
    """The heading that matches the earliest of these patterns."""
    spaced = [headings.words(column.heading or "") for column in table.columns]
    return next((i for p in patterns for i, own in enumerate(spaced) if re.fullmatch(p, own)), None)


def _implied(table: Table) -> Cues:
    """Cues with no headings: a name, a start, and perhaps an end or a duration."""
    every = range(len(table.columns))
    worded = [index for index in every if np.isnan(_seconds(table, index)).mean() >= 0.5]
    label = (worded or every)[-1]
    timed = [index for index in every if index not in (*worded, label)]
    if len(timed) == 1 and len(worded) < 2:
        return Cues(label, timed[0])
    if len(timed) == 2 and len(worded) < 2:
        starts, others = (_seconds(table, index) for index in timed)
        if worded and (others < starts).mean() >= 0.5:
            return Cues(label, timed[0], duration=timed[1])
        # Three numbers could be in any order, so they must make sense in Audacity's.
        if worded or (others == starts).all() or _are_spans(starts, others - events.SLIP_S):
            return Cues(label, timed[0], timed[1])
    raise MyospikeError(
        f"{table.name}: it is not clear what its columns are. Put headings above them, such as "
        "start, end or duration, and label."
    )


def _are_spans(starts: Floats, ends: Floats) -> bool:
    return bool((ends > starts).all() and (ends[:-1] <= starts[1:]).all())


def _seconds(table: Table, index: int | None, rate_hz: float = 1) -> Floats:
    """A column's times, which are NaN where it has none."""
    if index is None:
        return np.full(len(table.columns[0]), np.nan)
    if (numbers := (column := table.columns[index]).numbers) is None:  # JSON may quote them
        numbers = cells.coded(column.spelled().codes, column.spelled().spellings, ".").numbers
    counted = re.search(r"\b(samples?|index|idx|row)\b", headings.words(column.heading or ""))
    unit = 1 / rate_hz if counted else headings.seconds_per_count(column)
    return np.asarray(numbers, np.float64) * (unit or 1)


def apply(
    cues: Cues, table: Table, recording: Recording, options: Query
) -> tuple[Words, list[Notice]]:
    """Each sample's label, and notes."""
    names, codes = table.columns[cues.label].spelled()
    if cues.start is None:
        return Words(names, codes), []
    ignored, path = set(map(class_key, options.ignore)), Path(table.name)
    starts, ends, lasts = (
        _seconds(table, index, recording.rate) for index in (cues.start, cues.end, cues.duration)
    )
    ends = np.fmax(starts + lasts, ends)
    found, skipped = [], []
    for row, (code, start, end) in enumerate(zip(codes, starts, ends, strict=True)):
        name, fault = names[code], ""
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
                f"{table.place(row)}: the event {name!r} {fault}. Correct it, or add "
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
    return words, [*cues.notes, *notes]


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
