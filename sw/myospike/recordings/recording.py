"""A recording, in the one form that every reader gives."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction

import numpy as np

from myospike.arrays import Floats, Ints
from myospike.errors import MyospikeError

FILE_LIMIT = 4 << 30


class Part(IntEnum):
    """What a sample may be used for."""

    TRAIN = 0
    VALIDATION = 1
    TEST = 2
    UNUSED = 3


@dataclass(frozen=True)
class Scoring:
    """The instants at which a data set is scored: the ends of these windows."""

    window_ms: float = 250
    hop_ms: float = 50
    skip_ms: float = 0  # no window starts sooner
    share: float = 1  # of a window that a gesture must fill; rest must always fill all of it


@dataclass(frozen=True)
class Recording:
    """A signal, samples x channels, and whatever is known of each sample."""

    name: str
    signal: Floats
    channels: tuple[str, ...]
    rate_hz: float | None = None
    labels: Ints | None = None  # indices into ``classes``
    classes: tuple[str, ...] = ()
    targets: Floats | None = None
    target_names: tuple[str, ...] = ()
    repetitions: Ints | None = None
    parts: Ints | None = None  # the data set's own split, if it has one
    subject: str = ""
    credit: str = ""  # which a model that is trained on it carries
    scoring: Scoring = Scoring()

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
        fields = ("signal", "labels", "targets", "repetitions", "parts")
        arrays = {field: getattr(self, field) for field in fields}
        return replace(self, **{name: a[rows] for name, a in arrays.items() if a is not None})

    def resample(self, rate_hz: float) -> "Recording":
        """The same recording at another rate, through an anti-aliasing filter."""
        from scipy.signal import resample_poly

        ratio = Fraction(rate_hz / self.rate).limit_denominator(1024)
        signal = resample_poly(self.signal, ratio.numerator, ratio.denominator, padtype="mean")
        nearest = np.arange(len(signal)) * ratio.denominator // ratio.numerator
        return replace(self.select(nearest), signal=signal, rate_hz=rate_hz)

    def relabel(self, classes: tuple[str, ...]) -> "Recording":
        """The same recording, with its labels as indices into ``classes``."""
        if self.labels is None:
            raise MyospikeError(
                f"{self.name} has no labels. Give it a `label` column, or use --label or --pattern."
            )
        known = {class_key(name): index for index, name in enumerate(classes)}
        lookup = np.array([known.get(class_key(name), -1) for name in self.classes], np.int16)
        labels = lookup[self.labels]
        if (labels < 0).any():
            raise MyospikeError(
                f"{self.name} has the label {self.classes[self.labels[labels.argmin()]]!r}, "
                f"but the model knows only: {', '.join(classes)}."
            )
        return replace(self, labels=labels, classes=classes)


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    """Names for columns that have none."""
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


def class_key(name: str) -> tuple[bool, float, str]:
    """Orders classes with rest first, then numbers, then words. Equal keys are one class."""
    word = name.casefold()
    try:
        number = float(word)
    except ValueError:
        number = float("nan")
    if np.isfinite(number):
        return number != 0, number, ""
    return word not in ("rest", "relax", "idle", "neutral", "none"), float("inf"), word


def class_names(recordings: Iterable[Recording]) -> tuple[str, ...]:
    """Every class of these recordings, as first spelled. The first one counts as rest."""
    names: dict[tuple[bool, float, str], str] = {}
    for recording in recordings:
        for name in recording.classes:
            names.setdefault(class_key(name), name)
    return tuple(names[key] for key in sorted(names))
