"""Recording a source into a file as it comes: prompted trials, everyday activity, or a take."""

import csv
import io
import math
import re
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from myospike.app import stopping
from myospike.app.reading import from_arrays
from myospike.base import files
from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.base.text import as_text
from myospike.model import Classes, Model
from myospike.model.names import class_key, may_be_rest, numbered
from myospike.recordings import companions, units
from myospike.recordings.checks import trimming
from myospike.recordings.recording import Reading, Recording
from myospike.recordings.tables.labels import MISSING
from myospike.sources.feed import Feed

Turn = tuple[str, int]  # a gesture, and its round from 1
REACTION_S = 0.3  # from a prompt to the muscles; a label starts that much after its prompt
BACKGROUND_S = 300
_TAKE_S = 5  # of background; a fault costs only the take that it falls in
_ACTIVITIES = ("walk about", "type", "write", "use a phone", "carry and handle things")


def gestures_of(model: Model | None) -> tuple[str, ...]:
    """Its classes but rest. A model of values has none."""
    return model.readout.names[1:] if model and isinstance(model.readout, Classes) else ()


def rest_of(model: Model | None) -> str:
    """What trials for this model call rest."""
    return model.readout.names[0] if model and gestures_of(model) else "rest"


def turns(gestures: Sequence[str], rounds: int) -> list[Turn]:
    """The trials to prompt for, in order. Rest comes between them."""
    if not (names := [name for name in gestures if not may_be_rest(name)]):
        raise MyospikeError("Name the gestures to record, as in --gestures fist,open,pinch.")
    for index, name in enumerate(names):
        if class_key(name) in map(class_key, names[:index]):
            raise MyospikeError(f"{name!r} is chosen already. Name each gesture only once.")
        if not name or name != name.strip() or not name.isprintable():
            raise MyospikeError(f"{name!r} cannot name a gesture: it cannot be printed.")
        if name.casefold() in MISSING:
            raise MyospikeError(f"In a file, {name!r} means no label. Choose another name.")
    return [(name, number + 1) for number in range(rounds) for name in names]


def _headings(feed: Feed) -> tuple[str, ...]:
    """What a recording calls a source's channels, with their units."""
    plain = all(re.fullmatch(r"column\d+", name) for name in feed.channels)
    own = numbered("emg", len(feed.channels)) if plain else feed.channels
    return tuple(
        f"{name} ({unit})" if unit and not units.stated(name) else name
        for name, unit in zip_longest(own, feed.units)
    )


def _table(feed: Feed, rows: Floats, first: int, **truth: Iterable[Any]) -> bytes:
    """Rows as CSV, each number in the fewest digits that give it back. Row 0 has the headings."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    if not first:
        writer.writerow(["time", *map(as_text, _headings(feed)), *truth])
    times = (f"{number / feed.rate_hz:.6f}" for number in range(first, first + len(rows)))
    writer.writerows(zip(times, *rows.astype(np.float32).astype(str).T, *truth.values()))  # noqa: B905
    return text.getvalue().encode()


class Capture:
    """Collects trials: a rest, then a gesture. One with a gap or a fault in it starts again.

    Each is in the file as soon as it is finished, until another of its turn is.
    """

    unit = "trials"

    def __init__(self, feed: Feed, path: Path, model: Model | None = None) -> None:
        self.feed, self.path, self._journal = feed, path, files.Journal(path)
        self._rest = rest_of(model)
        self.finished: dict[Turn, Floats] = {}
        self.fresh: set[Turn] = set()  # those of them that have not been asked for again
        self.plan: list[Turn] = []
        self.hold_s, self.number, self.repeated = 0.0, 0, 0  # the number is of the turn in hand
        self.rows: list[Floats] = []  # of that turn
        self.saved = 0  # of the finished trials

    def ask(self, plan: Sequence[Turn], hold_s: float) -> None:
        """Starts these prompts."""
        self.fresh = self.fresh - {*plan} if hold_s == self.hold_s else set()
        self.plan, self.hold_s, self.number, self.rows = [*plan], hold_s, 0, []

    def stop(self) -> None:
        """Ends them. Only the trial in hand is lost."""
        self.ask((), self.hold_s)
        self.feed.source.prompt(None)

    def restore(self, trials: dict[Turn, Floats]) -> None:
        """Puts back trials that have since been made again."""
        self.finished |= trials
        if trials:
            self._journal.replace(self.table(self.finished))

    @property
    def turn(self) -> Turn | None:
        return self.plan[self.number] if self.number < len(self.plan) else None

    @property
    def held(self) -> int:
        """The rows of a gesture, and of its rest."""
        return round(self.hold_s * self.feed.rate_hz)

    @property
    def acting(self) -> bool:
        """Whether the wearer is to make the gesture now."""
        return bool(self.turn) and len(self.rows) >= self.held

    @property
    def _reaction(self) -> int:
        return round(REACTION_S * self.feed.rate_hz) * self.feed.source.heeds

    def take(self, rows: Floats) -> None:
        """Notes the feed's latest rows, unless it has a fault, and tells its source the prompt."""
        feed = self.feed
        if feed.fault or feed.restarted:
            self.repeated += len(self.rows) > REACTION_S * feed.rate_hz
            self.rows = []
        self.rows += [] if feed.fault else [*rows]
        while self.rows and self.turn and len(self.rows) >= (end := 2 * self.held + self._reaction):
            turn, trial = self.turn, np.array(self.rows[self._reaction : end], np.float32)
            self.number, self.rows = self.number + 1, self.rows[end:]
            self._require_prompts_followed(turn[0])
            self._keep(turn, trial)
        feed.source.prompt(self.turn[0] if self.turn and self.acting else None)

    def _require_prompts_followed(self, name: str) -> None:
        """A recording that is played does not follow prompts, and its own labels may show it."""
        if (labels := self.feed.source.labels) is None:
            return
        end = self.feed.samples - len(self.rows)
        for wanted, own in zip(
            (self._rest, name), np.split(labels[end - 2 * self.held : end], 2), strict=True
        ):
            found = statistics.mode(own[len(own) // 3 :].tolist())
            if class_key(found) != class_key(wanted) and not (
                may_be_rest(found) and wanted != name
            ):
                self.stop()
                raise MyospikeError(
                    f"{self.feed.source.name} has the label {found!r} where {wanted!r} is "
                    "prompted. To use its own labels, give the file to --data."
                )

    def _keep(self, turn: Turn, trial: Floats) -> None:
        whole = turn in self.finished or self.saved < len(self.finished)
        first, self.finished[turn] = sum(map(len, self.finished.values())), trial
        self.fresh.add(turn)
        if whole:
            self._journal.replace(self.table(self.finished))
        else:
            self._journal.add(_table(self.feed, trial, first, **self._truth([turn])))
        self.saved = len(self.finished)

    def _truth(self, chosen: Iterable[Turn]) -> dict[str, Any]:
        halves = [(turn, len(self.finished[turn]) // 2) for turn in chosen]
        labels = [
            np.repeat([as_text(self._rest), as_text(name)], half) for (name, _), half in halves
        ]
        numbers = [np.full(2 * half, number) for (_, number), half in halves]
        return {"label": np.concatenate(labels), "repetition": np.hstack(numbers)}

    def _signal(self, chosen: Iterable[Turn]) -> Floats:
        if not (trials := [self.finished[turn] for turn in chosen]):
            raise MyospikeError("No trial is finished yet. Follow the prompts first.")
        return np.concatenate(trials)

    def table(self, chosen: Iterable[Turn]) -> bytes:
        """These finished trials, as CSV."""
        return _table(self.feed, self._signal(chosen), 0, **self._truth(chosen))

    def recording(self, chosen: Iterable[Turn], notify: Notify) -> Recording:
        """These finished trials, as their table would be read."""
        feed, signal, truth = self.feed, self._signal(chosen), self._truth(chosen)
        found = from_arrays(
            signal,
            feed.rate_hz,
            labels=truth["label"],
            repetitions=truth["repetition"],
            rest=self._rest,
            name=feed.source.name,
        )
        stated = tuple(map(units.stated, names := _headings(feed)))
        return replace(
            trimming.told([found], notify)[0] if feed.query.trim else found,
            channels=names,
            units=stated if any(stated) else (),
            credit=feed.source.credit,
            reading=Reading(options=companions.without_files(feed.query)),
        )

    def record(
        self, plan: Sequence[Turn], hold_s: float, notify: Notify, show: Callable[[Any], None]
    ) -> dict[str, Any]:
        """Follows the prompts to their end, or until the user stops. It always names its file."""
        (feed := self.feed).start(notify)
        if feed.source.labelled and not isinstance(self, Everyday):
            raise MyospikeError(f"{feed.source.name} is a labelled recording. Give it to --data.")
        self.ask(plan, hold_s)
        try:
            with stopping.deferred():
                while self.turn and not stopping.asked():
                    if feed.ended:
                        raise MyospikeError(
                            f"{feed.source.name} ended after {self.number} of {len(self.plan)} "
                            f"{self.unit}."
                        )
                    rows = feed.read()
                    if feed.counts["wrong_rate"] and not self.number:
                        raise MyospikeError(f"{feed.fault}.")
                    self.take(rows)
                    if self.turn:
                        show(self)
        finally:
            if self.saved:
                notify(self.notice())
        counts = {self.unit: self.number, "repeated": self.repeated, "rate_hz": feed.rate_hz}
        return counts | feed.counts

    def notice(self) -> Notice:
        """Where the trials are."""
        text = f"Wrote {self.saved} {self.unit} to {self.path}."
        return Notice("recorded", text, path=self.path)


class Everyday(Capture):
    """Collects activity in which nothing should move, as short takes that follow one another."""

    unit, _reaction = "takes", 0

    @staticmethod
    def prompts(seconds: float) -> tuple[list[Turn], float]:
        """The plan and the hold that fill this time."""
        takes = math.ceil(seconds / _TAKE_S)
        plan = [(_ACTIVITIES[take * len(_ACTIVITIES) // takes], take) for take in range(takes)]
        return plan, seconds / takes / 2

    def _require_prompts_followed(self, name: str) -> None:
        pass

    def _truth(self, chosen: Iterable[Turn]) -> dict[str, Any]:
        return {}


class Take:
    """Saves the samples with no prompts, a second at a time."""

    def __init__(self, feed: Feed, path: Path) -> None:
        self._feed, self.path, self._journal = feed, path, files.Journal(path)
        self._rows: list[Floats] = []
        self.samples = 0

    def take(self, rows: Floats) -> None:
        """Notes samples."""
        self._rows += [*rows]
        if len(self._rows) >= self._feed.rate_hz or not self.samples:
            self.flush()

    def flush(self) -> None:
        """Writes those that are still held."""
        if self._rows:
            rows, self._rows = np.array(self._rows), []
            self._journal.add(_table(self._feed, rows, self.samples))
            self.samples += len(rows)
