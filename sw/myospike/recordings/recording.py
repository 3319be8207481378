"""A recording, in the one form that every reader gives."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.base.options import ReadOptions
from myospike.model.names import class_key, is_rest
from myospike.recordings.resampling import Resampler, ratio_of

FILE_LIMIT = 4 << 30
UNLABELLED = -1


class Part(IntEnum):
    """What a sample may be used for."""

    TRAIN = 0
    VALIDATION = 1
    TEST = 2
    UNUSED = 3


@dataclass(frozen=True)
class Scoring:
    """The instants at which a data set is scored: the ends of these windows."""

    window_ms: float = 250.0
    hop_ms: float = 50
    skip_ms: float = 0  # no window starts sooner
    share: float = 1  # of a window that a gesture must fill; rest must always fill all of it
    settle_ms: float = 0  # no decision is judged sooner after a change of class


class Gap(NamedTuple):
    """Samples that are missing before a row."""

    row: int
    samples: int
    evidence: str


@dataclass(frozen=True)
class Reading:
    """How a file was read, for the user to check."""

    rate_source: Notice | None = None
    ignored: Mapping[str, str] = field(default_factory=dict)  # each column left out, and why
    notes: tuple[Notice, ...] = ()  # on what was passed over or assumed
    label: str = ""  # the column or file that gave the classes
    markers: tuple[str, ...] = ()  # what --label could name
    gaps: tuple[Gap, ...] = ()
    start_s: float = 0  # on the file's own clock
    first_row: int = 0  # in the file, if that was split at its gaps
    options: ReadOptions | None = None  # for a model to remember


@dataclass(frozen=True)
class Recording:
    """A signal, samples x channels, and whatever is known of each sample."""

    name: str
    signal: Floats
    channels: tuple[str, ...]
    rate_hz: float | None = None
    labels: Ints | None = None  # indices into ``classes``, or UNLABELLED
    classes: tuple[str, ...] = ()
    rest: str | None = None  # the class that the user or the data set says is rest
    targets: Floats | None = None
    target_names: tuple[str, ...] = ()
    repetitions: Ints | None = None
    parts: Ints | None = None  # the data set's own split, if it has one
    subject: str = ""
    credit: str = ""  # which a model that is trained on it carries
    scoring: Scoring = Scoring()
    reading: Reading = Reading()
    units: tuple[str, ...] = ()  # of the channels, if the file states any
    session: str = ""
    subjects: Any = None  # each row's, as text, if a column gives them
    sessions: Any = None
    envelope: bool = False  # these two are as in a model's input, once it has been prepared
    emg: bool = True

    def __post_init__(self) -> None:
        if not self.signal.size:
            raise MyospikeError(f"{self.name} holds no samples.")
        if self.rate_hz is not None and not 0 < self.rate_hz <= 1e6:
            raise MyospikeError(
                f"{self.name}: the sample rate must be above 0 Hz and at most 1 MHz, "
                f"not {self.rate_hz:g} Hz."
            )
        for values, names in ((self.signal, self.channels), (self.targets, self.target_names)):
            if values is not None and not np.isfinite(values).all():
                row, column = np.argwhere(~np.isfinite(values))[0]
                raise MyospikeError(
                    f"{self.name}: {names[column]} is {values[row, column]} in row {row + 1}. "
                    "Fill the gap, or cut the recording there."
                )

    def __len__(self) -> int:
        return len(self.signal)

    @property
    def rate(self) -> float:
        """The sample rate, which must be known by now."""
        if self.rate_hz is None:
            raise MyospikeError(f"{self.name} does not give its sample rate. Add --rate HZ.")
        return self.rate_hz

    def has(self, part: Part) -> bool:
        """Whether any sample is of this part."""
        return self.parts is not None and bool((self.parts == part).any())

    def select(self, rows: Ints | slice) -> "Recording":
        """These samples, with all that belongs to them."""
        fields = ("signal", "labels", "targets", "repetitions", "parts", "subjects", "sessions")
        arrays = {name: getattr(self, name) for name in fields}
        return replace(self, **{name: a[rows] for name, a in arrays.items() if a is not None})

    def resample(self, rate_hz: float) -> "Recording":
        """The same recording at another rate, through an anti-aliasing filter."""
        return self.resampled(Resampler(self.rate, rate_hz).feed(self.signal, last=True), rate_hz)

    def resampled(self, signal: Floats, rate_hz: float) -> "Recording":
        """The same recording, with this form of its signal at another rate."""
        ratio = ratio_of(rate_hz, self.rate)
        nearest = np.arange(len(signal)) * ratio.denominator // ratio.numerator
        return replace(self.select(nearest), signal=signal, rate_hz=rate_hz)

    def relabel(self, classes: tuple[str, ...]) -> "Recording":
        """The same recording, with its labels as indices into ``classes``, whose first is rest."""
        if self.labels is None:
            cure = "Give it a `label` column, or use --label or --pattern."
            if self.reading.markers:
                cure = f"If a column holds them, name it: --label {self.reading.markers[0]}."
            raise MyospikeError(f"{self.name} has no labels. {cure}")
        known = {class_key(name): index for index, name in enumerate(classes)}
        if self.rest is not None:
            known.setdefault(class_key(self.rest), 0)
        lookup = np.full(len(self.classes) + 1, UNLABELLED, np.int16)  # the last is for UNLABELLED
        for index, name in enumerate(self.classes):
            if class_key(name) in known or (is_rest(name) and is_rest(classes[0])):
                lookup[index] = known.get(class_key(name), 0)
            elif (self.labels == index).any():
                word = shlex.quote(name)
                raise MyospikeError(
                    f"{self.name} has the label {name!r}, but the model knows only: "
                    f"{', '.join(classes)}. If it is rest, add --rest {word}; to skip its rows, "
                    f"add --ignore {word}."
                )
        rest = None if self.rest is None else classes[0]
        return replace(self, labels=lookup[self.labels], classes=classes, rest=rest)


def class_names(recordings: Iterable[Recording]) -> tuple[str, ...]:
    """Every class of these recordings, as first spelled. The first one counts as rest."""
    names: dict[tuple[int, float, str], str] = {}
    chosen = set()
    for recording in recordings:
        chosen |= set() if recording.rest is None else {class_key(recording.rest)}
        for name in recording.classes:
            names.setdefault(class_key(name), name)
    return tuple(names[key] for key in sorted(names, key=lambda key: (key not in chosen, key)))
