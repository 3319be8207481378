"""Getting recordings: from arrays, and from files as a model would have them read."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from myospike.base.errors import MyospikeError, require_choice
from myospike.base.notices import Notice, Notify, discard
from myospike.base.options import LAYOUT, TRUTH, ReadOptions
from myospike.evaluation import recognition
from myospike.model import Model
from myospike.model.modelfile import load_model
from myospike.model.names import MICROVOLTS, numbered
from myospike.recordings import find
from myospike.recordings.query import Query
from myospike.recordings.recording import Recording
from myospike.recordings.remembered import as_remembered
from myospike.recordings.tables import labels as classes
from myospike.recordings.tables.columns import to_recording
from myospike.recordings.tables.table import Table

Progress = Callable[[int, int], None]  # of the files read, and their total


def from_arrays(
    signal: Any,
    rate_hz: float,
    *,
    labels: Any = None,
    targets: Any = None,
    repetitions: Any = None,
    rest: Any = None,
    ignore: Sequence[Any] = (),
    unit: str | None = None,
    name: str = "the array",
) -> Recording:
    """Makes a recording of a signal, samples x channels, and of one truth for each sample."""
    signal = np.asarray(signal)
    if signal.ndim != 2 or not rate_hz > 0:
        raise MyospikeError(f"{name} must be samples by channels, at a rate above 0 Hz.")
    given = {"label": labels, "target": targets, "repetition": repetitions}
    arrays, headings = list(signal.T), list(channels := numbered("emg", signal.shape[1]))
    for key, value in given.items():
        if value is not None:
            if len(value) != len(signal):
                raise MyospikeError(
                    f"{name} has {len(signal):,} samples, but {len(value):,} {key}s."
                )
            columns = np.asarray(value).reshape(len(signal), -1).T
            arrays += list(columns)
            headings += numbered(key, len(columns)) if key == "target" else [key]
    rest = None if rest is None else str(rest)
    query = Query(channels=channels, rest=rest, ignore=tuple(map(str, ignore)))
    table = Table.of_arrays(name, arrays, headings, float(rate_hz))
    classes.check_rest([found := classes.apply(to_recording(table, query), query)], query)
    return with_stated_unit(found, unit)


def with_stated_unit(recording: Recording, unit: str | None) -> Recording:
    """The recording with this unit. One that states another is refused."""
    if unit is None:
        return recording
    require_choice("unit", unit, MICROVOLTS)
    if other := {*recording.units} - {unit, ""}:
        raise MyospikeError(f"{recording.name} is in {max(other)}, but --unit says {unit}.")
    return replace(recording, units=(unit,) * len(recording.channels))


def read_recordings(
    paths: Sequence[str | Path] | str | Path,
    options: ReadOptions = ReadOptions(),  # noqa: B008 - frozen
    *,
    model: Model | str | Path | None = None,
    notify: Notify = warnings.warn,
    progress: Progress = discard,
) -> list[Recording]:
    """Reads files, and whole folders in natural order. A file that is given twice is read once.

    With a ``model``, its own columns are found, by their names or by the options that it remembers.
    """
    given = [paths] if isinstance(paths, str | Path) else paths
    return as_remembered(
        Query.of(options, load_model(model) if model else None),
        lambda query, tell: find.read(given, query, tell, progress),
        lambda found: found,
        notify,
        (*LAYOUT, *TRUTH),
    )


@dataclass(frozen=True)
class Reader:
    """Reads what one command was given, with its options."""

    options: ReadOptions
    notify: Notify
    progress: Callable[[], AbstractContextManager[Progress]] = lambda: nullcontext(discard)

    def read(self, paths: Sequence[Path], model: Model | None = None) -> list[Recording]:
        """Recordings to learn from."""
        with self.progress() as report:
            return read_recordings(
                paths, self.options, model=model, notify=self.notify, progress=report
            )

    def to_decide(self, paths: Sequence[Path], model: Model) -> list[Recording]:
        """The same, with a notice if they may be of a person whom the model never met."""
        recordings = self.read(paths, model)
        if notice := recognition.notice_of_a_new_person(model, recordings):
            self.notify(notice)
        return recordings

    def background(
        self, paths: Sequence[Path] | None, gestures: Sequence[Recording]
    ) -> list[Recording]:
        """Everyday activity. The options for labels and file names are the gestures' alone.

        The rate serves only the files that give none, so the others may be at any rate.
        """
        if not paths:
            return []
        query = Query(
            **{key: getattr(self.options, key) for key in (*LAYOUT, "encoding")},
            known_channels=gestures[0].channels,
            remembered=ReadOptions(self.options.rate_hz),
        )
        with self.progress() as report:
            return find.read(paths, query, self.notify, report)

    def one_file(self, path: Path, model: Model) -> list[Recording]:
        """A single recording, which gaps may have split."""
        found = self.to_decide([path], model)
        if (count := sum(not recording.reading.first_row for recording in found)) > 1:
            raise MyospikeError(f"{path} holds {count} recordings, and this command takes one.")
        return found

    def one_recording(self, path: Path, model: Model) -> Recording:
        """The same, for a command that takes a signal with no gap."""
        first, *others = self.one_file(path, model)
        if others:
            text = f"Only the {len(first):,} samples before the first long gap are used."
            self.notify(Notice("cut_at_gap", text, samples=len(first)))
        return first
