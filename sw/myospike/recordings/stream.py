"""A text table whose lines come one by one. They are understood by the readers of files."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from myospike.base.arrays import Bools, Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.recordings import gaps
from myospike.recordings.checks import survey
from myospike.recordings.find import with_rate
from myospike.recordings.formats.body import Body
from myospike.recordings.formats.text import table_in
from myospike.recordings.query import Query
from myospike.recordings.tables import headings
from myospike.recordings.tables.columns import apply
from myospike.recordings.tables.proposal import Proposal, propose
from myospike.recordings.tables.table import Table

_NEAR = 0.05  # of the expected rate: the first moments of an uneven clock cannot tell closer


class Stretch(NamedTuple):
    """Samples that follow one another, and what is odd around them."""

    rows: Floats
    restarts: bool = False  # a long gap comes before them
    damaged: int = 0  # the number of the damaged line after them


class Stream:
    """Its first lines settle the layout, the channels and the rate. ``whole`` says they are all."""

    def __init__(
        self,
        name: str,
        lines: Sequence[str],
        options: Query,
        notify: Notify,
        *,
        whole: bool,
    ) -> None:
        expected_hz = options.usual_hz
        table = None
        if whole:
            with suppress(MyospikeError):
                table = table_in(name, io.StringIO("".join(lines)))
        table = table or table_in(name, io.StringIO("".join(lines)), live=True)
        self._name, self._proposal = name, (proposal := propose(table, options, live=True))
        signal, good = proposal.signal(table := proposal.samples(table))
        self.labelled = proposal.label is not None
        if not good.any():
            raise MyospikeError(f"{name} has no line with a number for each channel.")
        clean = table.select(kept := np.flatnonzero(good))
        # A stream's labels may be damaged too, so they only show where it may have been paused.
        opening = apply(replace(proposal, label=None, repetition=None, targets=()), clean)
        rate_hz, reading = opening.rate_hz, opening.reading
        self._clock, self._time = proposal.timing.clock, np.nan
        self.has_clock = bool(self._clock)
        if rate_hz and expected_hz and not whole and abs(rate_hz / expected_hz - 1) < _NEAR:
            rate_hz = expected_hz
        notes = (*reading.notes, *gaps.notes(reading.gaps, len(kept), rate_hz))
        opening = replace(opening, rate_hz=rate_hz, reading=replace(reading, notes=notes, gaps=()))
        self.opening, names = with_rate(opening, options.rate_hz), opening.channels
        for notice in survey.surprises([self.opening], options):
            notify(notice)
        rate_hz = self.opening.rate_hz or expected_hz
        still = [name for name, own in zip(names, opening.signal.T, strict=True) if not np.ptp(own)]
        if 0 < len(still) < len(names) and not (
            whole or options.channels or options.known_channels
        ):
            text = (
                f"{', '.join(still)} has not changed so far, and is taken for a channel. If it is "
                "none, choose the others with --channels."
            )
            notify(Notice("odd_channel", text))
        self._rate_hz = rate_hz
        if rate_hz and not self._clock and options.time != "none":
            self._clock = _counter(clean, proposal, rate_hz)
        restarts = np.zeros(len(signal), np.bool_)
        restarts[kept[[gap.row for gap in reading.gaps if gaps.is_long(gap, rate_hz)]]] = True
        self._jumps(table, len(signal))
        self.first = list(self._stretches(table, signal, good, restarts))

    def more(self, lines: Sequence[str], first: int) -> list[Stretch]:
        """The samples in further lines, of which the first has this number."""
        dialect = self._proposal.dialect
        assert dialect
        text = dialect.unwrap("".join(lines))
        if not (table := Body(self._name, dialect, live=True).read(first, [text])):
            return []
        signal, good = self._proposal.signal(table := self._proposal.samples(table))
        return list(self._stretches(table, signal, good, self._jumps(table, len(signal))))

    def _jumps(self, table: Table, rows: int) -> Bools:
        """The rows before which an even clock or a counter shows a long gap."""
        if not (self._clock and self._rate_hz and rows):
            return np.zeros(rows, np.bool_)
        times = table.columns[self._clock[0]].numbers[:rows] * np.float64(self._clock[1])
        steps, self._time = np.diff(times, prepend=self._time), times[-1]
        jumps = np.asarray(steps > gaps.LONGEST_S + 1.5 / self._rate_hz)
        return (
            jumps & ~np.append(False, self._proposal.seams(table, rows)) if jumps.any() else jumps
        )

    @staticmethod
    def _stretches(table: Table, signal: Floats, good: Bools, restarts: Bools) -> Iterator[Stretch]:
        cuts = {0, len(signal), *np.flatnonzero(restarts), *(np.flatnonzero(~good) + 1)}
        for start, stop in pairwise(sorted(cuts)):
            damaged = 0 if good[stop - 1] else table.row_number(stop - 1)
            yield Stretch(signal[start : stop - bool(damaged)], bool(restarts[start]), damaged)


def _counter(table: Table, proposal: Proposal, rate_hz: float) -> tuple[int, float] | None:
    """A column that counts the samples, as a clock: its index, and the seconds in a count."""
    for index, reason in proposal.reasons.items():
        numbers = table.columns[index].numbers
        counts = reason in (headings.COUNTER, headings.PACKET_COUNTER) and len(numbers) > 1
        if counts and (step := float(np.median(np.diff(numbers)))) > 0:
            return index, 1 / (step * rate_hz)
    return None
