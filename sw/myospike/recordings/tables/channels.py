"""Telling the EMG from a table's other columns, by their headings and by their contents."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings import threads, units
from myospike.recordings.tables import headings
from myospike.recordings.tables.contents import FEWEST_ROWS, Contents
from myospike.recordings.tables.headings import PACKET_COUNTER
from myospike.recordings.tables.table import EMPTY, Column, Table
from myospike.recordings.tables.timing import RISING

CONSTANT, STEPWISE = "it never changes", "a trigger, marker or number that is held for many rows"
_SLOWER = "a slower sensor"
_SLOW = "it moves slowly, like a motion or force sensor"
_SMOOTH = 0.2  # of the roughness of the EMG beside it
_BY_HEADING_ALONE = headings.CLOCK, headings.COUNTER, headings.SUBJECT, headings.SESSION
_RAILS = {2**bits - less for bits in range(7, 25) for less in (0, 1)}


@dataclass
class Choice:
    """The channels, and for each other column what it is."""

    channels: list[int]
    reasons: dict[int, str]
    notes: list[Notice] = field(default_factory=list)


def extent(column: Column) -> int:
    """The number of rows up to the last that has a number."""
    if column.numbers is None or not len(column) or np.isfinite(column.numbers[-1]):
        return len(column)
    known = ~np.isnan(column.numbers)
    return len(column) - int(known[::-1].argmax()) if known.any() else 0


def has_a_clock(notes: Sequence[Notice]) -> bool:
    """Whether a reading's notes say that a clock or a counter was chosen as a channel."""
    return any(note.kind == "clock_as_channel" for note in notes)


def remembered(table: Table, names: Sequence[str]) -> list[int]:
    """A model's own columns, in its order, if this table has them all."""
    found = []
    titles = [headings.normal(table.title(index)) for index in range(len(table.columns))]
    for name in map(headings.normal, names):
        found.append(
            [i for i, title in enumerate(titles) if title == name]
            or [i for i, c in enumerate(table.columns) if c.alias.casefold() == name]
            or [i for i, title in enumerate(titles) if units.bare(title) == units.bare(name)]
        )
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else []


def choose(table: Table, free: Sequence[int], chosen: list[int], known: Sequence[str]) -> Choice:
    """Picks among the ``free`` columns, unless the user has ``chosen`` or a model knows them."""
    reasons = _by_name(table, free)
    plausible = [index for index in free if index not in reasons]
    contents = {}
    if (rows := max((len(table.columns[index]) for index in plausible), default=0)) >= FEWEST_ROWS:
        numbers = (table.columns[index].numbers for index in plausible)
        contents = dict(zip(plausible, threads.each(Contents.of, numbers, rows), strict=True))
    reasons |= _by_length(table, plausible)
    reasons |= _by_contents(table, {i: c for i, c in contents.items() if i not in reasons})
    left = [index for index in free if index not in reasons]

    channels = chosen or _of_model(table, free, reasons, contents, known)
    if not (channels or left):
        # With nothing else on offer, what is odd is still the signal. A clock never is.
        channels = [i for i in plausible if i in contents and not contents[i].rises]
    if channels:
        notes = [
            _unlike_emg(table.title(index), reasons[index])
            for index in channels
            if reasons.get(index, CONSTANT) != CONSTANT and not table.columns[index].left_out
        ]

        return Choice(
            channels,
            {i: reasons.get(i, headings.NOT_ASKED_FOR) for i in free if i not in channels},
            notes,
        )
    if not left:
        numeric = [i for i in free if table.columns[i].numbers is not None]
        found = "; ".join(f"{table.title(i)}: {reasons[i]}" for i in numeric[:8])
        raise MyospikeError(
            f"{table.name} has no column left for the signal{f' ({found})' * bool(found)}. "
            "Name the columns in a header row, or choose them with --channels."
        )
    _refuse_toss_up(table, left, contents)
    hidden = [table.title(i) for i, reason in reasons.items() if reason == headings.AMONG_WORDS]
    note = f"{', '.join(hidden)} has numbers among other signs, and was left out."
    return Choice(left, reasons, [Notice("left_out", note)] * bool(hidden))


def _unlike_emg(channel: str, reason: str) -> Notice:
    is_clock = reason in (headings.CLOCK, headings.COUNTER, RISING)
    text = f"{channel} is read as a channel, but is unlike EMG: {reason}."
    return Notice("clock_as_channel" if is_clock else "odd_channel", text, channel=channel)


def _of_model(
    table: Table,
    free: Sequence[int],
    reasons: dict[int, str],
    contents: dict[int, Contents],
    names: Sequence[str],
) -> list[int]:
    found = remembered(table, names)
    numbered = all(re.fullmatch(r"column\d+", name) for name in names)
    # Unnamed columns from the first on say nothing of a file with more of them.
    if found and not (numbered and found == list(range(len(found))) and found != list(free)):
        return found
    # A channel that lay still this once is no reason to miss the model's count.
    doubtful = [i for i in free if reasons.get(i, CONSTANT) in (CONSTANT, STEPWISE, _SLOW, _SLOWER)]
    # Nor is a class that has not changed yet, beside all of the model's channels.
    moving = [
        i for i in doubtful if i not in reasons and not (i in contents and contents[i].constant)
    ]
    beside = bool(moving) and moving == doubtful[doubtful.index(moving[0]) :][: len(moving)]
    return next((own for own in (doubtful, moving * beside) if len(own) == len(names)), [])


def _by_name(table: Table, free: Sequence[int]) -> dict[int, str]:
    """What the file, a heading or a unit rules out."""
    beside_emg = any(headings.says_emg(table.columns[index]) for index in free)
    reasons = {}
    for index in free:
        column = table.columns[index]
        kind = headings.kind(column, beside_emg=beside_emg)
        if headings.is_vague(column) and _is_noise(column):
            kind = ""
        if kind in _BY_HEADING_ALONE and column.left_out != PACKET_COUNTER:
            reasons[index] = kind
        elif column.numbers is None or column.left_out or kind:
            reasons[index] = column.left_out or kind or headings.WORDS
        elif not (extent(column) or column.is_emg or _garbled(column)):
            reasons[index] = "empty"
    left = {index: table.columns[index] for index in free if index not in reasons}
    in_volts = any(headings.in_volts(column) for column in left.values())
    for reason, odd in (
        (headings.MOTION, _axes(left)),
        (headings.DERIVED, [i for i, c in left.items() if headings.is_derived(c)]),
        (
            "in raw converter counts, while other columns are in volts",
            [i for i, c in left.items() if in_volts and "units" in c.unit],
        ),
    ):
        if len(odd) < len(left):
            reasons |= dict.fromkeys(odd, reason)
    return reasons


def _axes(columns: dict[int, Column]) -> list[int]:
    """Columns whose headings differ only in an x, a y and a z."""
    groups: dict[str, dict[str, int]] = {}
    for index, column in columns.items():
        spaced = headings.words(column.heading or "")
        for axis in () if headings.says_emg(column) else re.finditer(r"\b[xyz]|[xyz]\b", spaced):
            groups.setdefault(f"{spaced[: axis.start()]}?{spaced[axis.end() :]}", {})[axis[0]] = (
                index
            )
    return [index for axes in groups.values() if len(axes) == 3 for index in axes.values()]


def _is_noise(column: Column) -> bool:
    """Whether it falls as often as it rises, and is no shuffled count of the rows."""
    if column.numbers is None or len(column) < FEWEST_ROWS:
        return False
    some = np.asarray(column.numbers[:10_000], np.float64)
    steps = np.diff(some)
    shuffled = (some == np.rint(some)).all() and len(np.unique(some)) == len(some)
    even = 0.5 < (steps < 0).sum() / max((steps > 0).sum(), 1) < 2
    return bool(even and len(np.unique(some)) > 3 and not shuffled)


def _garbled(column: Column) -> bool:
    """Whether it lacks numbers because some cells cannot be read, which must be reported."""
    return column.fault is not None and column.fault[1] != EMPTY


def _by_length(table: Table, plausible: Sequence[int]) -> dict[int, str]:
    """Slower sensors end early, skip rows, or state a rate of their own."""
    counts = {i: np.count_nonzero(np.isfinite(table.columns[i].numbers)) for i in plausible}
    emg = [index for index in plausible if headings.says_emg(table.columns[index])]
    most = max((counts[index] for index in emg or plausible), default=0)
    fullest = [table.columns[index] for index in emg or plausible if counts[index] == most]
    kin = {headings.family(column) for column in fullest if column.heading}
    reasons = {}
    for index in plausible:
        column = table.columns[index]
        stranger = index not in emg and not _garbled(column) and headings.family(column) not in kin
        if emg and stranger and column.rate_hz not in (None, fullest[0].rate_hz):
            reasons[index] = f"sampled at {column.rate_hz:g} Hz, unlike the EMG"
        elif stranger and not column.rate_hz and counts[index] <= 0.6 * most >= FEWEST_ROWS / 2:
            reasons[index] = f"{_SLOWER}: it has {counts[index]:,} values in {most:,} rows"
    return reasons


def _by_contents(table: Table, contents: dict[int, Contents]) -> dict[int, str]:
    """Counters and clocks show by themselves. The rest shows beside the liveliest column."""
    reasons = {i: headings.COUNTER for i, own in contents.items() if own.counts}
    reasons |= {
        i: RISING
        for i, own in contents.items()
        if own.rises and not own.counts and not headings.says_emg(table.columns[i])
    }
    others = {i: own for i, own in contents.items() if i not in reasons}
    trains = {i for i, own in contents.items() if own.whole and 0 <= own.low <= own.high <= 1}
    beside = others.keys() - trains
    if all(others[i].codes for i in beside) and not all(contents[i].held for i in trains):
        # With no other signal they are spike trains, however seldom one of them fires.
        return {i: reasons.get(i, STEPWISE) for i in contents if i not in trains}
    pace = max((own.pace for own in others.values()), default=0)
    lively = {i: own for i, own in others.items() if own.pace > 0.55 * pace and not own.codes}
    if not lively:
        return reasons
    families = Counter(headings.family(table.columns[index]) for index in lively)
    named_emg = any(headings.says_emg(table.columns[index]) for index in lively)
    for index, own in others.items():
        column = table.columns[index]
        if headings.says_emg(column):
            continue
        kin = column.heading is not None and headings.family(column) in families
        if own.constant:
            # A dead channel stays one, so that the others keep their places.
            between = min(lively) < index < max(lively)
            beyond = any((index < i < min(lively)) or (max(lively) < i < index) for i in reasons)
            stranger = column.heading is not None and not kin and max(families.values()) > 1
            apart = beyond or _is_id(own, list(lively.values()))
            # Devices have 4, 8, 16 or more channels, and one more column is no dead one.
            surplus = len(lively) == len(others) - 1 and len(lively) in (4, 8, 16, 32, 64)
            apart |= surplus and own.whole and own.low == 0 and column.heading is None
            if stranger or (apart and not (kin or between)):
                reasons[index] = CONSTANT
        elif not own.whole and _is_faint(own, [o for i, o in lively.items() if i != index]):
            reasons[index] = "it barely moves, and is no converter's count as the others are"
        elif own.codes and own.pace <= 0.15 * pace:
            reasons[index] = STEPWISE
        elif index not in lively and own.held and not any(o.held for o in lively.values()):
            reasons[index] = _SLOWER
        elif named_emg and own.roughness < _SMOOTH * max(o.roughness for o in lively.values()):
            reasons[index] = _SLOW
    return reasons


def _is_faint(own: Contents, others: list[Contents]) -> bool:
    spans = [other.high - other.low for other in others if other.whole]
    return len(spans) == len(others) > 0 and own.high - own.low < 0.02 * min(spans)


def _is_id(constant: Contents, lively: list[Contents]) -> bool:
    """Whether a constant is more like a subject's number than a level at which a channel sticks."""
    value = constant.low
    middles = [(own.low + own.high) / 2 for own in lively]
    at_rest = any(abs(value - middle) < 0.2 * abs(middle) for middle in middles)
    return constant.whole and 0 < value < 1000 and value not in _RAILS and not at_rest


def _refuse_toss_up(table: Table, left: list[int], contents: dict[int, Contents]) -> None:
    """Stops where some columns are unlike the rest, and nothing says which are the EMG."""
    columns = {index: table.columns[index] for index in left}
    speeds = {index: column.rate_hz or extent(column) for index, column in columns.items()}
    fastest = max(speeds.values())
    stated = all(column.rate_hz for column in columns.values())
    odd = [
        i for i in left if speeds[i] < (1 if stated else 0.9) * fastest and not _garbled(columns[i])
    ]
    why = "Some have a lower rate than the others, or end early"
    family = {headings.family(c) if c.heading and not c.group else None for c in columns.values()}
    if not odd and contents and (len(family) > 1 or None in family):
        roughness = max(
            (contents[i].roughness for i in left if not contents[i].constant), default=0
        )
        rough = [
            i for i in left if contents[i].pace and contents[i].roughness >= _SMOOTH * roughness
        ]
        kin = {
            headings.family(columns[i])
            for i in rough
            if columns[i].heading and not columns[i].group
        }
        odd = [
            index
            for index in left
            if index not in rough and not headings.says_emg(columns[index])
            if headings.family(columns[index]) not in kin
            if rough and (columns[index].heading or not min(rough) < index < max(rough))
        ]
        envelopes = all(contents[index].low >= 0 for index in left)
        slow = [] if envelopes else [index for index in odd if not contents[index].constant]
        if not (slow or (len(odd) > 1 and any(c.counts or c.rises for c in contents.values()))):
            odd = []
        why = "Some move slowly or not at all, as other sensors would"
    if odd:
        alike = len({speeds[index] for index in odd}) == 1 and speeds[odd[0]] < fastest
        otherwise = f", or --channels {table.option(odd if alike else left)}"
        raise MyospikeError(
            f"{table.name}: it is not clear which columns are the EMG. {why}: "
            f"{', '.join(map(table.title, odd))}. "
            f"Add --channels {table.option([i for i in left if i not in odd])} to leave those out"
            + (f"{otherwise} to read them." if alike or speeds[odd[0]] == fastest else ".")
        )
