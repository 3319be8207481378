"""Which columns are EMG. Names are the evidence; contents may veto it, but never replace it."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings import units
from myospike.recordings.tables import headings
from myospike.recordings.tables.contents import FEWEST_ROWS, Contents
from myospike.recordings.tables.headings import RISING
from myospike.recordings.tables.table import EMPTY, Column, Table

CONSTANT, STEPWISE = "it never changes", "a trigger, marker or number that is held for many rows"
_SLOWER = "a slower sensor"
_UNLIKE = "not named as EMG, and unlike the columns that are"
_SMOOTH, _FAINT = 0.2, 0.05  # of the roughness, and of the range, of the EMG beside it
_BY_HEADING_ALONE = headings.CLOCK, headings.COUNTER, headings.SUBJECT, headings.SESSION
_DEVICE_COUNTS = 4, 8, 16, 32, 64
_RAILS = {0, *(2**bits - less for bits in range(7, 25) for less in (0, 1))}

Measured = Mapping[int, Contents]


class Choice(NamedTuple):
    """The channels, and for each other column what it is."""

    channels: list[int]
    reasons: dict[int, str]
    notes: list[Notice]


def extent(column: Column) -> int:
    """The number of rows up to the last that has a number."""
    if column.numbers is None or not len(column) or np.isfinite(column.numbers[-1]):
        return len(column)
    known = ~np.isnan(column.numbers)
    return len(column) - int(known[::-1].argmax()) if known.any() else 0


def remembered(table: Table, names: Sequence[str]) -> list[int]:
    """A model's own columns, in its order, if this table has them all."""
    titles = [headings.normal(table.title(index)) for index in range(len(table.columns))]
    found = [
        [i for i, title in enumerate(titles) if title == name]
        or [i for i, c in enumerate(table.columns) if c.alias.casefold() == name]
        or [i for i, title in enumerate(titles) if units.bare(title) == units.bare(name)]
        for name in map(headings.normal, names)
    ]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else []


def choose(table: Table, free: Sequence[int], chosen: list[int], known: Sequence[str]) -> Choice:
    """Picks among the ``free`` columns, unless the user has ``chosen`` or a model knows them."""
    reasons = _by_name({index: table.columns[index] for index in free})
    plausible = {index: table.columns[index] for index in free if index not in reasons}
    contents = {}
    if max(map(len, plausible.values()), default=0) >= FEWEST_ROWS:
        contents = {index: Contents.of(column.numbers) for index, column in plausible.items()}
    reasons |= _by_contents(plausible, contents)
    left = {index: column for index, column in plausible.items() if index not in reasons}
    channels = chosen or _of_model(table, free, reasons, contents, known)
    if not (channels or left):
        numeric = [i for i in free if table.columns[i].numbers is not None]
        found = "; ".join(f"{table.title(i)}: {reasons[i]}" for i in numeric[:8])
        raise MyospikeError(
            f"{table.name} has no column left for the signal{f' ({found})' * bool(found)}. "
            "Name the columns in a header row, or choose them with --channels."
        )
    notes = [
        _unlike_emg(table.title(index), reasons[index])
        for index in channels
        if reasons.get(index, CONSTANT) != CONSTANT and not table.columns[index].left_out
    ]
    if not channels:
        channels = _on_evidence(table, left, contents)
        reasons |= {index: _UNLIKE for index in left if index not in channels}
        if hidden := [table.title(i) for i in reasons if reasons[i] == headings.AMONG_WORDS]:
            text = f"{', '.join(hidden)} has numbers among other signs, and was left out."
            notes.append(Notice("left_out", text))
    others = {i: reasons.get(i, headings.NOT_ASKED_FOR) for i in free if i not in channels}
    return Choice(channels, others, notes)


def _unlike_emg(channel: str, reason: str) -> Notice:
    is_clock = reason in (headings.CLOCK, headings.COUNTER, RISING)
    text = f"{channel} is read as a channel, but is unlike EMG: {reason}."
    return Notice("clock_as_channel" if is_clock else "odd_channel", text, channel=channel)


def _of_model(
    table: Table,
    free: Sequence[int],
    reasons: dict[int, str],
    contents: Measured,
    names: Sequence[str],
) -> list[int]:
    """By their names. Failing that, the columns that are left, if there are just as many."""
    found = remembered(table, names)
    numbered = all(re.fullmatch(r"column\d+", name) for name in names)
    # Unnamed columns from the first on say nothing of a file with more of them.
    if found and not (numbered and found == list(range(len(found))) and found != list(free)):
        return found
    # A channel that lay still this once is no reason to miss the model's count.
    doubtful = [i for i in free if reasons.get(i, CONSTANT) in (CONSTANT, STEPWISE, _SLOWER)]
    # Nor is a class that has not changed yet, beside all of the model's channels.
    moving = [i for i in doubtful if i not in reasons and (i not in contents or contents[i].pace)]
    beside = bool(moving) and moving == doubtful[doubtful.index(moving[0]) :][: len(moving)]
    return next((own for own in (doubtful, moving * beside) if len(own) == len(names)), [])


def _by_name(columns: dict[int, Column]) -> dict[int, str]:
    """What the file, a heading or a unit rules out."""
    reasons = {}
    for index, column in columns.items():
        kind = "" if headings.is_vague(column) and _is_noise(column) else headings.kind(column)
        if kind in _BY_HEADING_ALONE and column.left_out != headings.PACKET_COUNTER:
            reasons[index] = kind
        elif column.numbers is None or column.left_out or kind:
            reasons[index] = column.left_out or kind or headings.WORDS
        elif not (extent(column) or column.is_emg or _garbled(column)):
            reasons[index] = "empty"
    left = {index: column for index, column in columns.items() if index not in reasons}
    in_volts = any(map(headings.in_volts, left.values()))
    # A recorder may call every input ECG, or keep nothing but an envelope.
    for reason, odd in (
        (headings.MOTION, headings.axes(left)),
        (headings.BODY, [i for i, c in left.items() if headings.is_of_the_body(c)]),
        (headings.DERIVED, [i for i, c in left.items() if headings.is_derived(c)]),
        (
            "in counts or in percent, while other columns are in volts",
            [i for i, c in left.items() if in_volts and re.search("units|%", headings.unit(c))],
        ),
    ):
        if left.keys() - reasons.keys() - {*odd}:
            reasons = dict.fromkeys(odd, reason) | reasons
    return reasons


def _is_noise(column: Column) -> bool:
    """Whether it falls as often as it rises, and is no shuffled count of the rows."""
    if column.numbers is None or len(column) < FEWEST_ROWS:
        return False
    some = np.asarray(column.numbers[:10_000], np.float64)
    steps, levels = np.diff(some), len(np.unique(some))
    shuffled = (some == np.rint(some)).all() and levels == len(some)
    even = 0.5 < (steps < 0).sum() / max((steps > 0).sum(), 1) < 2
    return bool(even and levels > 3 and not shuffled)


def _garbled(column: Column) -> bool:
    """Whether it lacks numbers because some cells cannot be read, which must be reported."""
    return column.fault is not None and column.fault[1] != EMPTY


def _by_contents(columns: dict[int, Column], contents: Measured) -> dict[int, str]:
    """Counters and clocks show by themselves. The rest shows beside the liveliest column."""
    emg = {index for index in contents if headings.says_emg(columns[index])}
    reasons = {i: RISING for i, own in contents.items() if own.rises and i not in emg}
    reasons |= {i: headings.COUNTER for i, own in contents.items() if own.counts}
    others = {i: own for i, own in contents.items() if i not in reasons}
    trains = {i for i, own in contents.items() if own.whole and 0 <= own.low <= own.high <= 1}
    beside = (others[index] for index in others.keys() - trains)
    if all(o.codes or not o.pace for o in beside) and not all(contents[i].held for i in trains):
        # With no other signal they are spike trains, however seldom one of them fires.
        return {i: reasons.get(i, STEPWISE) for i in contents if i not in trains}
    pace = max((own.pace for own in others.values()), default=0)
    lively = [i for i, own in others.items() if own.pace > 0.55 * pace and not own.codes]
    families = {headings.family(columns[index]) for index in lively} - {None}
    for index, own in others.items() if lively else ():
        named = headings.family(columns[index]) in families or headings.is_muscle(columns[index])
        if index in emg and not columns[index].group:
            continue
        if not own.pace and not named and not lively[0] < index < lively[-1]:
            surplus = len(lively) == len(others) - 1 and len(lively) in _DEVICE_COUNTS
            beyond = any(index < i < lively[0] or lively[-1] < i < index for i in reasons)
            if beyond or not _is_dead(columns[index], own.low, surplus=surplus):
                reasons[index] = CONSTANT
        elif own.codes and index not in emg:
            reasons[index] = STEPWISE
        elif own.pace and own.held and not (index in emg or any(others[i].held for i in lively)):
            reasons[index] = _SLOWER
    return reasons


def _is_dead(column: Column, value: float, *, surplus: bool) -> bool:
    """Whether a constant is a channel, which must stay so that the others keep their places.

    A device has 4, 8 or 16 channels and no ``surplus``, and none of them sticks at a small number.
    """
    if value in range(100) and (surplus or (value and not headings.says_emg(column))):
        return False
    return headings.family(column) is None or abs(value) in _RAILS


def _on_evidence(table: Table, columns: dict[int, Column], contents: Measured) -> list[int]:
    """The columns with the best evidence of being EMG, and those that are known to be like them.

    The word EMG is the best, then muscles' names, volts, and one numbered family. With none of
    these, the columns must all be alike. One that is unlike the best is left out. One that only
    looks like them is for the user to judge, unless it is raw and among muscles.
    """
    family = {index: headings.family(column) for index, column in columns.items()}

    def having(test: Callable[[Column], bool]) -> list[int]:
        kin = {family[index] for index, column in columns.items() if test(column)} - {None}
        return [index for index, column in columns.items() if test(column) or family[index] in kin]

    emg, muscles, volts = map(having, (headings.says_emg, headings.is_muscle, headings.in_volts))
    numbered = [own for own, count in Counter(family.values()).items() if own and count > 1]
    first = [index for index in columns if family[index] in numbered[:1]]
    core = emg or muscles or volts or first * (len(numbered) == 1) or [*columns]
    # A column that is named like its neighbours has only failed, however odd it looks.
    sure = emg or first * (core == first)
    speeds = {i: c.rate_hz or np.isfinite(c.numbers).sum() for i, c in columns.items()}
    # A few missing cells are no other rate, but a fault, which is reported with its row.
    fastest = max(speeds[index] for index in core)
    slower = [
        index
        for index, column in columns.items()
        if (column.rate_hz != fastest if column.rate_hz else extent(column) < 0.9 * fastest)
        or (index not in core and speeds[index] < 0.6 * fastest)
        if not _garbled(column)
    ]
    if odd := [index for index in core if index in slower]:
        raise _unclear(table, core, odd, "Some have a lower rate than the others, or end early")
    odd = [index for index in columns if index not in sure and _is_unlike(index, core, contents)]
    good = [index for index in core if index not in odd] or core[:1]
    inner = [i for i in core if not columns[i].heading and good[0] < i < good[-1]]
    if doubt := [index for index in core if index not in good + inner]:
        raise _unclear(table, core, doubt, "Some are unlike the rest, as other sensors would be")
    found = [index for index in columns if index in core or index not in odd + slower]
    known = emg + muscles + volts or first or core
    if doubt := [index for index in found if index not in known]:
        measured = [contents[index] for index in found if index in contents]
        raw = all(o.low < 0 for o in measured) or all(o.roughness > _SMOOTH for o in measured)
        if not (raw and (muscles or found == core)):
            raise _unclear(table, found, doubt, "Some have no name or unit of EMG")
    return found


def _is_unlike(index: int, core: Sequence[int], contents: Measured) -> bool:
    """Whether it is far smoother or fainter than these, or no converter's count as they are."""
    others = [contents[i] for i in core if i != index and i in contents and contents[i].pace]
    if not (others and (own := contents[index]).pace):
        return bool(others) and index not in core
    # An envelope at rest is rough too, but stays near the foot of one that moves.
    foot = own.low + (own.high - own.low) / 3 if index in core else 0
    rough = [other.roughness for other in others if not 0 <= other.low <= other.high < foot]
    faint = own.high - own.low < _FAINT * min(other.high - other.low for other in others)
    counts = all(other.whole for other in others) and (faint or len(others) > 1)
    fraction = not own.whole and (counts or (faint and own.low >= 0))
    return fraction or own.roughness < _SMOOTH * max(rough, default=0)


def _unclear(table: Table, every: Sequence[int], odd: Sequence[int], why: str) -> MyospikeError:
    rest = [index for index in every if index not in odd]
    together = len({(table.columns[i].rate_hz, extent(table.columns[i])) for i in every}) == 1
    return MyospikeError(
        f"{table.name}: it is not clear which columns are the EMG. {why}: "
        f"{', '.join(map(table.title, odd))}, beside {', '.join(map(table.title, rest[:8]))}. "
        f"Add --channels {table.option(rest)} to leave those out, or "
        f"--channels {table.option(every if together else odd)} to read them."
    )
