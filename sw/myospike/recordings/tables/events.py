"""From a list of events to a label for each sample. Between the events is rest."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.model.names import class_key, is_rest, may_be_rest
from myospike.recordings.recording import UNLABELLED
from myospike.recordings.tables.table import Words

SLIP_S = 0.02  # by which one event may run into the next, as rounded times do


class Event(NamedTuple):
    """Its times are in seconds from the first sample."""

    name: str
    start: float
    end: float = np.nan


def held(events: Sequence[Event]) -> list[Event]:
    """Events in order, each lasting up to the next."""
    ends = [*(event.start for event in events[1:]), np.inf]
    return [event._replace(end=end) for event, end in zip(events, ends, strict=False)]


def paint(
    events: Sequence[Event], times: Floats, source: str, *, rest: str | None, strict: bool
) -> tuple[Words, list[Notice]]:
    """Gives the labels of samples at these times, and notes. ``source`` names the events.

    Where two classes overlap, it refuses if it is ``strict``, and otherwise gives no label.
    """
    step = float(np.median(np.diff(times[:1000]))) if len(times) > 1 else 0
    events, notes = sorted(events, key=lambda event: event.start), []
    if events and not any(event.end > event.start for event in events):
        events = held(events)
        notes.append(f"The events in {source} have no duration, so each lasts up to the next.")
    elif brief := [event.name for event in events if not event.end > event.start]:
        notes.append(f"{len(brief)} event(s) in {source} last no time, such as {brief[0]!r}.")
    if late := [event for event in events if event.start > times[-1] + step]:
        if strict and 2 * len(late) > len(events):
            raise MyospikeError(
                f"{source} has an event at {late[0].start:g} s, but the recording ends at "
                f"{times[-1] + step:g} s. Give its times in seconds from the first sample, or name "
                "their unit in the heading, as in start_ms or start_sample."
            )
        notes.append(f"{len(late)} of the events in {source} start after the recording ends.")
    events = [event for event in events if event.end > event.start]
    if early := [event for event in events if event.end <= times[0]]:
        notes.append(f"{len(early)} of the events in {source} end before the recording starts.")
    if long := [event for event in events if 2 * (times[-1] + step) < event.end < np.inf]:
        notes += [f"In {source}, {long[0].name!r} lasts far beyond the recording's end."] * (
            not late
        )
    rest = rest or next((event.name for event in events if is_rest(event.name)), "rest")
    names, codes = {rest: 0}, np.zeros(len(times), np.int32)

    def rows(start: float, end: float) -> slice:
        return slice(*np.searchsorted(times, [start - step / 2, end - step / 2]))

    for event in sorted(events, key=lambda event: event.start - event.end):  # the longest first
        codes[rows(event.start, event.end)] = names.setdefault(event.name, len(names))
    zero = next((name for name in names if may_be_rest(name) and not is_rest(name)), None)
    if zero and rest == "rest" and not codes.all() and all(e.name != rest for e in events):
        notes.append(f"In {source}, {zero} is read as a gesture. If it is rest, add --rest {zero}.")
    for first, second in _overlaps(events):
        nested = second.end <= first.end + SLIP_S and second[1:] != first[1:]
        both = f"{first.name!r} and {second.name!r} overlap from {second.start:g} s on"
        if nested and first.name != rest:
            notes.append(f"In {source}, {first.name!r} holds other events, which go on top of it.")
        elif not nested and strict:
            raise MyospikeError(
                f"{source}: {both}. Correct their times, or add "
                f"--ignore {shlex.quote(second.name)}."
            )
        elif not nested:
            codes[rows(second.start, min(first.end, second.end))] = UNLABELLED
            notes.append(f"In {source}, {both}. Such samples have no label.")
    return Words(tuple(names), codes), [Notice("labels", note) for note in dict.fromkeys(notes)][:4]


def _overlaps(events: Sequence[Event]) -> list[tuple[Event, Event]]:
    found, running = [], list[Event]()
    for event in sorted(events, key=lambda event: (event.start, -event.end)):
        running = [other for other in running if other.end > event.start + SLIP_S]
        found += [(o, event) for o in running if class_key(o.name) != class_key(event.name)]
        running.append(event)
    return found
