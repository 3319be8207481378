"""Watching a source: whether it stalls, is late or damaged, or runs at the wrong rate."""

import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.model.names import numbered
from myospike.recordings import resampling
from myospike.recordings.query import Query
from myospike.recordings.tables.table import Column, Table
from myospike.sources.base import Batch, Source
from myospike.sources.timeline import CALM_S, LATE_S, TOLERANCE, Timeline

NO_FAULT = Notice("READY", "")  # it is false, and its kind is the status
_STARTING = Notice("STARTING", "STARTING: waiting for fresh samples")
_SPAN_S, _SHORTEST_S = 4, 1.5  # over which the rate is measured
_STEP_S = 0.02  # of a recording that is given in real time
_COUNTS = "faults", "stalls", "late", "damaged_lines", "wrong_rate"


class Feed:
    """Gives a source's chosen columns. While ``fault`` names one, the output must be at rest.

    Its rate is the one that the user gave, or else the source's own, or else the model's.
    If it ``drives`` keys or a hand, a recording comes in real time, and a pipe must be fresh.
    """

    def __init__(
        self,
        source: Source,
        query: Query = Query(),  # noqa: B008 - frozen
        now_s: Callable[[], float] = time.monotonic,
        notify: Notify = lambda notice: None,
    ) -> None:
        self.source, self.query, self.now_s, self._chosen = source, query, now_s, list[int]()
        self.fault, self.ended, self.samples = NO_FAULT, False, 0
        self.restarted = False  # whether a long gap came before the latest samples
        self.found_hz = 0.0  # its measured rate, once that has differed from the one it was given
        self.channels: tuple[str, ...] = ()
        self.units: tuple[str, ...] = ()
        self.counts = Counter(dict.fromkeys(_COUNTS, 0))
        self._notify, self._timeline, self.drives, self._due_s = notify, Timeline(), False, 0.0
        self._heard_s, self._calm_at, self._named, self._quiet = now_s(), 0, "", False
        self._starting = True  # old samples are then no fault: they came while the program started
        self._marks: deque[tuple[float, int]] = deque()
        self._pending: list[Batch] = []  # the last is next

    @property
    def rate_hz(self) -> float:
        if not (rate_hz := self.query.rate_hz or self.source.rate_hz or self.query.usual_hz):
            raise MyospikeError(f"{self.source.name} does not say its rate. Give it with --rate.")
        return rate_hz

    def set_rate(self, rate_hz: float) -> None:
        """Goes on at this rate."""
        self.query, self.found_hz = replace(self.query, rate_hz=rate_hz), 0
        self._timeline, self._starting, self._calm_at = Timeline(), True, 0

    @property
    def _is_live(self) -> bool:
        return self.source.timed and (self.drives or not self.source.replayed)

    def start(self, notify: Notify) -> None:
        """Waits for the first samples, which settle the rate and the channels, and keeps them."""
        told = ""
        while not self.channels:
            self._pending = [batch := self.source.read(0.02)]
            reason = batch.absent or f"no samples are coming from {self.source.name}"
            if reason != told and not len(batch.rows) and self._has_stalled(self.now_s()):
                notify(Notice("waiting", f"Waiting: {(told := reason)}."))
            if len(batch.rows):
                self._choose(batch.rows.shape[1])
            elif batch.ended:
                raise MyospikeError(f"{self.source.name} ended with no line of numbers.")

    def read(self, wait_s: float = 0.02) -> Floats:
        """Gives the samples that have come. ``fault`` is then as it was for all of them."""
        if self.fault and self.channels and self.samples >= self._calm_at:
            self.fault, self._named = NO_FAULT, ""
        batch = self._pending.pop() if self._pending else self.source.read(wait_s)
        now, self.restarted = self.now_s(), batch.restarts
        if len(batch.rows) and not self.channels:
            self._choose(batch.rows.shape[1])
            self.fault, self._named = NO_FAULT, ""
        if len(batch.rows) and self._is_live:
            self._age(now, len(batch.rows))
        elif len(batch.rows) and self.drives and self.source.replayed:
            batch = self._cut(batch, count := max(round(_STEP_S * self.rate_hz), 1))
            self._due_s = max(self._due_s, now - _STEP_S) + count / self.rate_hz
            time.sleep(max(self._due_s - now, 0))
        batch = self._numbers_of(batch)
        batch = self._cut(batch, self._calm_at - self.samples if self.fault else len(batch.rows))
        rows, self.ended = batch.rows, batch.ended
        if len(rows):
            self.samples, self._heard_s = self.samples + len(rows), now
            if self._is_live and not self._pending:
                self._time(now)
        elif batch.damage:
            self.counts["damaged_lines"] += 1
            self._fail("", "DAMAGED", f"in {self.source.name}, {batch.damage}")
        elif self._quiet and not self.ended and self._has_stalled(now):
            reason = batch.absent or f"no samples are coming from {self.source.name}"
            self._fail("stalls", "STALLED", reason)
        self._quiet = not len(rows)  # one empty read may only show that this program was held up
        return rows[:, self._chosen] if len(rows) else rows

    def recheck(self) -> None:
        """Makes it a fault if this program was held up since it read the latest samples."""
        if self._is_live and not self.fault and self._timeline.is_behind(self.now_s()):
            self._fail("late", "LATE", "this program was held up")

    def _age(self, now: float, count: int) -> None:
        """Keeps these samples under a fault unless they are fresh. Another fault keeps its name."""
        timeline, rate_hz, end = self._timeline, self.rate_hz, self.samples + count
        fresh = timeline.take(now, (self.samples + 1) / rate_hz, end / rate_hz)
        if (paused := now - self._heard_s > LATE_S) or (
            timeline.rushing and timeline.is_behind(now)
        ):
            self._marks.clear()  # a pause or a backlog says nothing of the rate
        self._starting &= not (fresh or (paused and self.samples))
        if fresh:
            return
        text = f"samples from {self.source.name} are over {LATE_S} s old"
        if self._starting:
            self.fault = self.fault or _STARTING
        elif count > LATE_S * rate_hz and self._named != "wrong_rate":
            self._fail("late", "LATE", f"{text}. If it holds them back, make it flush each line")
        elif not self.fault:
            self._fail("late", "LATE", text)
        self._calm_at = max(self._calm_at, end + 1 + timeline.uneven * round(CALM_S * rate_hz))

    def _cut(self, batch: Batch, count: int) -> Batch:
        """Its first samples. The others wait, and so does any damage after them."""
        if len(batch.rows) and (count < len(batch.rows) or batch.damage):
            self._pending.append(replace(batch, rows=batch.rows[count:], restarts=False))
            return Batch(batch.rows[:count], restarts=batch.restarts)
        return batch

    def _numbers_of(self, batch: Batch) -> Batch:
        """Up to the first sample that lacks a number in a chosen channel. The others wait."""
        if not len(batch.rows) or (good := np.isfinite(batch.rows[:, self._chosen])).all():
            return batch
        first = int(good.all(axis=1).argmin())
        self._pending.append(replace(batch, rows=batch.rows[first + 1 :], restarts=False))
        return Batch(batch.rows[:first], "a sample is not a number", restarts=batch.restarts)

    def _has_stalled(self, now: float) -> bool:
        return now - self._heard_s > LATE_S * (1 if self.samples else 8)

    def _choose(self, width: int) -> None:
        source = self.source
        names = source.channels or numbered("emg", width)
        table = Table(source.name, tuple(map(Column, names)))
        known = self.query.known_channels
        choices = self.query.channels or known * (len(known) < width and {*known} <= {*names})
        choices = () if source.reads_options else choices
        self._chosen = [i for choice in choices for i in table.find(choice)] or [*range(width)]
        self.channels = tuple(names[index] for index in self._chosen)
        self.units = tuple(source.units[index] for index in self._chosen) if source.units else ()
        if not (self.query.rate_hz or source.rate_hz) and (rate_hz := self.query.usual_hz):
            self._notify(resampling.assumed(source.name, rate_hz, "the model"))

    def _time(self, now: float) -> None:
        marks = self._marks
        marks.append((now, self.samples))
        while now - marks[0][0] > _SPAN_S:
            marks.popleft()
        if (span_s := now - marks[0][0]) >= _SHORTEST_S:
            # The median is not moved by a backlog at the start, or by one late burst.
            times, counts = np.array(marks)[:: 1 + len(marks) // 32].T
            gaps = times[:, None] - times
            far = gaps >= span_s / 4
            found = (
                float(np.median((counts[:, None] - counts)[far] / gaps[far])) if far.any() else 0
            )
            if found and abs(found / self.rate_hz - 1) > TOLERANCE:
                self._fail("wrong_rate", "WRONG_RATE", self._why(found))

    def _why(self, found_hz: float) -> str:
        source, lost = self.source, 1 - found_hz / self.rate_hz
        text = f"{source.name} gives about {found_hz:.0f} samples a second, not {self.rate_hz:g}"
        if source.knows_rate and source.rate_hz == self.rate_hz and lost > 0:
            return f"{text}: {lost:.0%} are lost on the way. Check its link, range and charge"
        self.found_hz = found_hz
        return f"{text}. Give its true rate with --rate"

    def _fail(self, count: str, kind: str, text: str) -> None:
        if new := not count or count != self._named:
            self.counts.update(filter(None, ("faults", count)))
        if new or kind == "STALLED":  # its reason may change, but a rate is told only once
            self.fault, self._named = Notice(kind, f"{kind}: {text}"), count
        calm = max(round(CALM_S * self.rate_hz), 1) if self.channels else 0
        self._calm_at = max(self._calm_at, self.samples + calm)
