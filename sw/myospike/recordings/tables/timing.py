"""A table's sample rate, from what it states and from its clock; and where samples are lost."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from myospike.base.arrays import Bools
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings.query import Query
from myospike.recordings.recording import Gap
from myospike.recordings.tables import clocks, counters, headings
from myospike.recordings.tables.headings import PACKET_COUNTER, RISING
from myospike.recordings.tables.table import Table

STATED = Notice("stated", "stated in the file")
_OF_PACKETS = r"pack|seq|sub ?frame"


class Timing(NamedTuple):
    """A rate, where it came from, and what was odd about it."""

    rate_hz: float | None
    source: Notice | None = None
    notes: tuple[Notice, ...] = ()
    gaps: tuple[Gap, ...] = ()
    start_s: float = 0
    clock: tuple[int, float] | None = None  # an even clock's column, and its seconds in a count


def timing(
    table: Table, channel: int, reasons: Mapping[int, str], seams: Bools, options: Query
) -> Timing:
    """``reasons`` says what each other column is; ``seams`` marks the steps that may be jumps."""
    stated = table.columns[channel].rate_hz or table.rate_hz
    plain = Timing(stated, STATED if stated else None)
    if options.time == "none":
        return plain
    rows = len(seams) + 1
    whole = {i: reason for i, reason in reasons.items() if _lasts(table, i, channel, rows)}
    counted = [i for i, reason in whole.items() if reason in (headings.COUNTER, PACKET_COUNTER)]
    found = plain
    # A computer's clock adds nothing to a device's own count and rate.
    if options.time or not (stated and PACKET_COUNTER in whole.values()):
        for index in _clocks(table, channel, whole, options):
            named = bool(options.time) or whole[index] == headings.CLOCK
            if read := _by_clock(table, index, seams, stated, options, named=named):
                found = read
                break
    lost = [gap for index in counted for gap in _by_counter(table, index, seams)]
    # Where both show a gap, the larger figure holds: a counter may have gone round unseen.
    gaps = {gap.row: gap for gap in sorted([*found.gaps, *lost], key=lambda gap: gap[:2])}
    return found._replace(gaps=tuple(gaps.values()))


def _lasts(table: Table, index: int, channel: int, rows: int) -> bool:
    column = table.columns[index]
    same_rate = column.rate_hz in (None, table.columns[channel].rate_hz)
    return column.numbers is not None and same_rate and len(column) >= rows


def _clocks(table: Table, channel: int, reasons: Mapping[int, str], options: Query) -> list[int]:
    """The columns to try, best first. Some exports have one just before each channel."""
    if options.time:
        chosen = table.find(options.time)
        return [max((i for i in chosen if i < channel), default=chosen[0])]
    kinds = (headings.CLOCK,) if options.channels else (headings.CLOCK, RISING)
    return sorted(
        (index for index, reason in reasons.items() if reason in kinds),
        key=lambda index: (
            table.title(index).casefold() != "time",
            reasons[index] == RISING,
            not headings.seconds_per_count(table.columns[index]),
            index != channel - 1,
        ),
    )


def _without_clock(rate_hz: float | None, stated: float | None, options: Query) -> str:
    """The options with which a file is read with no regard to its clocks and counters."""
    needed = not (stated or options.rate_hz)
    return "--time none" + (f" --rate {f'{rate_hz:g}' if rate_hz else 'HZ'}" if needed else "")


def _count(samples: int) -> str:
    return "1 sample is" if samples == 1 else f"{samples:,} samples are"


def _by_counter(table: Table, index: int, seams: Bools) -> Iterator[Gap]:
    column, title = table.columns[index], table.title(index)
    of_packets = column.left_out == PACKET_COUNTER or re.search(_OF_PACKETS, title, re.IGNORECASE)
    numbers = column.numbers[: len(seams) + 1]
    for loss in counters.losses(numbers, seams, of_packets=bool(of_packets)):
        name = "the sample index" if column.left_out == PACKET_COUNTER else f"the counter {title}"
        yield Gap(
            loss.row,
            loss.samples,
            f"At row {table.row_number(loss.row)}, {name} jumps from "
            f"{numbers[loss.row - 1]:.12g} to {numbers[loss.row]:.12g}, so {_count(loss.samples)} "
            f"lost{' where it wraps' * loss.at_wrap}",
        )


def _by_clock(
    table: Table,
    index: int,
    seams: Bools,
    stated: float | None,
    options: Query,
    *,
    named: bool,
) -> Timing | None:
    """What one clock says. One that is not ``named`` as such counts only if it makes sense."""
    column, title = table.columns[index], table.title(index)
    if column.numbers is None:
        raise MyospikeError(f"{table.name}: {title} holds no times. Leave --time out.")
    times = np.asarray(column.numbers[: len(seams) + 1], np.float64)
    if len(times) < 2 or (not options.time and np.isfinite(times).mean() < 0.5):
        return None
    if len(times) <= len(seams) or not np.isfinite(times).all():
        row = int(np.append(np.isfinite(times), False).argmin())
        what = column.fault[1] if column.fault else "not a time. Correct it."
        raise MyospikeError(
            f"{table.place(row)}: {title} is {what} Or add "
            f"{_without_clock(None, stated, options)} to ignore the clock."
        )
    ticks, expected = clocks.ticks(times, seams), stated or options.rate_hz
    unit, assumed = headings.seconds_per_count(column), ""
    if ticks.period > 0 and not unit and (guess := clocks.unit_of(times, ticks.period, expected)):
        unit, assumed = guess[0], f", in {guess[1]}"
    rate_hz = None
    if unit and ticks.period > 0:
        rate_hz = clocks.rounded(1 / (ticks.period * unit), ticks.blur)
    off = abs(rate_hz / expected - 1) if rate_hz and expected else 0
    if not named and (
        not rate_hz or off > 0.1 or not (ticks.even or times[0] > 1e9 or times[0] == 0)
    ):
        return None
    if ticks.disorder:
        row = ticks.disorder
        raise MyospikeError(
            f"{table.place(row)}: {title} goes from {times[row - 1]:.15g} to {times[row]:.15g}, "
            f"where the usual step is {ticks.period:.6g}. Put the rows in order, or add "
            f"{_without_clock(rate_hz, stated, options)} to ignore the clock."
        )
    gaps = tuple(
        Gap(
            row,
            samples,
            f"At row {table.row_number(row)}, {title} goes from {times[row - 1]:.15g} to "
            f"{times[row]:.15g}, so {_count(samples)} lost",
        )
        for row, samples in ((row, max(round(lost / ticks.period), 1)) for row, lost in ticks.gaps)
    )
    if rate_hz is None or not unit:
        return Timing(stated, STATED if stated else None, gaps=gaps) if gaps else None
    notes = []
    if not expected and not 10 <= rate_hz <= 50_000:
        text = (
            f"{title} gives {rate_hz:g} Hz, which is an unusual rate for EMG. "
            "If that is wrong, add --time none --rate HZ."
        )
        notes.append(Notice("rate", text, rate_hz=rate_hz))
    if ticks.restarts:
        text = f"{title} starts again {ticks.restarts} time(s), as if recordings were joined."
        notes.append(Notice("clock", text))
    if ticks.pauses:
        text = (
            f"{title} jumps ahead at {ticks.pauses} change(s) of label or trial. "
            "Unless the recording was paused there, samples are lost."
        )
        notes.append(Notice("clock", text))
    if ticks.surplus > 0.001:
        text = (
            f"{title} skips often: {ticks.surplus:.1%} of its time has no rows. "
            "If the clock is right, those samples are lost."
        )
        notes.append(Notice("clock", text))
    source = Notice("clock", f"from the column {title}{assumed}")
    if expected and off > 0.01 and (not ticks.even or stated):
        told = "the file states" if stated else "--rate says"
        if ticks.even or off <= 0.1 or stated:
            text = f"{title} gives {rate_hz:g} Hz, but {told} {expected:g} Hz."
            notes.append(Notice("rate", text, rate_hz=rate_hz))
    if expected and (off <= 0.01 or (not ticks.even and (stated or off <= 0.1))):
        rate_hz, source = expected, STATED if stated else source
    clock = (index, unit) if ticks.even else None
    return Timing(rate_hz, source, tuple(notes), gaps, float(times[0]) * unit, clock)
