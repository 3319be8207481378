"""From named columns, whatever file they came from, to a recording."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from myospike.arrays import Floats, Ints
from myospike.errors import MyospikeError
from myospike.recordings.options import ReadOptions
from myospike.recordings.recording import Recording, class_key

_ROLES = {
    "label": r"label|class|gesture",
    "repetition": r"repetition|rep|trial",
    "time": r"(time|timestamp|t)([ _]*[(\[]?(s|sec|seconds|ms|us|µs)[)\]]?)?",
}
_TARGET = r"(target|force|angle)([\W_\d].*)?"
_IGNORED = r"|index|sample|sample[ _]index|unnamed: 0"  # row counters that exporters add
_LEGEND = "Name the columns in a header row, or choose them with --channels, --label and --targets."


@dataclass(frozen=True)
class Columns:
    """A table. ``numbers`` and ``words`` read one column, and refuse what it should not hold."""

    name: str
    headings: tuple[str, ...] | None  # None if the file names no columns
    count: int
    numbers: Callable[[int], Floats]
    words: Callable[[int], Any]
    row_number: Callable[[int], int] = lambda row: row + 1
    rate_hz: float | None = None

    @classmethod
    def of_arrays(
        cls,
        name: str,
        arrays: Sequence[Any],
        headings: Sequence[str] | None,
        rate_hz: float | None = None,
    ) -> "Columns":
        """Wraps columns that are already arrays."""

        def numbers(index: int) -> Floats:
            if arrays[index].dtype.kind not in "biuf":
                raise MyospikeError(f"{name}: column {index + 1} does not hold real numbers.")
            return np.asarray(arrays[index], np.float64)

        titles = None if headings is None else tuple(headings)
        return cls(name, titles, len(arrays), numbers, arrays.__getitem__, rate_hz=rate_hz)

    def title(self, index: int) -> str:
        """What a column is called: its heading, or else its number."""
        return self.headings[index] if self.headings else f"column{index + 1}"

    def matching(self, pattern: str) -> list[int]:
        """The columns whose headings match, in any letter case."""
        headings = enumerate(self.headings or ())
        return [index for index, text in headings if re.fullmatch(pattern, text, re.IGNORECASE)]

    def find(self, choice: str) -> list[int]:
        """The columns that a user means by a heading, a number from 1, or a range like 2-9."""
        if found := self.matching(re.escape(choice)):
            return found
        if span := re.fullmatch(r"(?:column)?(\d{1,6})(?:-(\d{1,6}))?", choice):
            first, last = int(span[1]), int(span[2] or span[1])
            if 1 <= first <= last <= self.count:
                return list(range(first - 1, last))
        have = ", ".join(self.headings) if self.headings else f"1 to {self.count}"
        raise MyospikeError(f"{self.name} has no column {choice!r}. Its columns are: {have}.")


def to_recording(table: Columns, options: ReadOptions) -> Recording:
    """Gives each column its role: by the options, or else by its heading."""
    roles = {role: _role(table, role, getattr(options, role)) for role in _ROLES}
    taken = {index for index in roles.values() if index is not None}
    targets = [index for choice in options.targets for index in table.find(choice)]
    targets = targets or _remembered(table, options.known_targets) or table.matching(_TARGET)
    channels = [index for choice in options.channels for index in table.find(choice)]
    channels = channels or _remembered(table, options.known_channels)
    if not channels:
        taken |= {*targets, *table.matching(_IGNORED)}
        channels = [index for index in range(table.count) if index not in taken]
        _refuse_counters(table, channels)
    elif not options.targets:
        targets = [index for index in targets if index not in channels]
    if not channels:
        raise MyospikeError(f"{table.name} has no column left for the signal. {_LEGEND}")
    names = [table.title(index).casefold() for index in channels + targets]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise MyospikeError(f"{table.name} uses the column {repeated!r} twice. Rename one of them.")

    labels = None
    classes: tuple[str, ...] = ()
    if roles["label"] is not None:
        labels, classes = _categories(table, roles["label"])
    repetition, time = roles["repetition"], roles["time"]
    repetitions = None if repetition is None else _categories(table, repetition)[0] + 1
    rate_hz = table.rate_hz if time is None else _rate(table, time, labels, repetitions)
    return Recording(
        name=table.name,
        signal=_matrix(table, channels),
        channels=tuple(map(table.title, channels)),
        rate_hz=rate_hz,
        labels=labels,
        classes=classes,
        targets=_matrix(table, targets) if targets else None,
        target_names=tuple(map(table.title, targets)),
        repetitions=repetitions,
    )


def _role(table: Columns, role: str, choice: str | None) -> int | None:
    if choice == "none":
        return None
    found = table.find(choice) if choice else table.matching(role) or table.matching(_ROLES[role])
    if len(found) > 1:
        raise MyospikeError(
            f"{table.name} has {len(found)} columns that could be the {role}: "
            f"{', '.join(map(table.title, found))}. Choose one with --{role}."
        )
    return found[0] if found else None


def _remembered(table: Columns, names: tuple[str, ...]) -> list[int]:
    """A model's own columns, in its order, if this table has them all."""
    titles = [table.title(index).casefold() for index in range(table.count)]
    wanted = [name.casefold() for name in names]
    if not all(titles.count(name) == 1 for name in wanted):
        return []
    found = [titles.index(name) for name in wanted]
    # Unnamed columns from the first on say nothing of a file with more of them.
    return [] if not table.headings and found == list(range(len(found))) else found


def _refuse_counters(table: Columns, channels: list[int]) -> None:
    for index in channels[:1] + channels[-1:]:
        values = table.numbers(index)
        if len(values) >= 50 and (np.diff(values) > 0).all():
            raise MyospikeError(
                f"{table.name}: {table.title(index)} only ever rises, so it is not a signal. "
                f"If it is the time, add --time {index + 1}; otherwise use --channels."
            )


def _matrix(table: Columns, indices: list[int]) -> Floats:
    matrix = np.empty((len(table.numbers(indices[0])), len(indices)), np.float32)
    for position, index in enumerate(indices):
        with np.errstate(over="ignore"):
            matrix[:, position] = values = table.numbers(index)
        if not (finite := np.isfinite(matrix[:, position])).all():
            row = int(finite.argmin())
            raise MyospikeError(
                f"{table.name}, row {table.row_number(row)}: {table.title(index)} is "
                f"{values[row]}. Fill the gap, or cut the recording there."
            )
    return matrix


def _categories(table: Columns, index: int) -> tuple[Ints, tuple[str, ...]]:
    """Gives each row's category and their names, in order. 1 and 1.0, or Fist and fist, are one."""
    values, first, inverse = np.unique(table.words(index), return_index=True, return_inverse=True)
    names = [spell(value) for value in values.tolist()]
    for name, row in zip(names, first, strict=True):
        if name.casefold() in ("", "nan", "na", "n/a", "#n/a", "null"):
            raise MyospikeError(
                f"{table.name}, row {table.row_number(int(row))}: {table.title(index)} is "
                f"{name or 'empty'}. Every row needs one."
            )
    spellings = {class_key(names[i]): names[i] for i in np.argsort(first)[::-1]}
    order = {key: position for position, key in enumerate(sorted(spellings))}
    lookup = np.array([order[class_key(name)] for name in names], np.int32)
    return lookup[inverse], tuple(spellings[key] for key in order)


def spell(value: Any) -> str:
    """A label as text. One that was stored as a whole number has no decimal point."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _rate(table: Columns, index: int, *markers: Ints | None) -> float | None:
    """The rate that a time column gives. Time may jump only where the label or repetition does."""
    times = table.numbers(index)
    if len(times) < 2:
        return None
    steps = np.diff(times)
    inside = np.ones(len(steps), np.bool_)
    for marker in markers:
        if marker is not None:
            inside &= (marker[1:] == marker[:-1]) | (np.abs(steps) <= 1.5 * np.median(steps))
    usual, title = np.median(steps), table.title(index)
    # A clock that is printed more coarsely than it ticks gives steps of two sizes, one apart.
    small = np.unique(np.round(steps[inside & (steps > 0)], 9))[:2]
    coarse = len(small) == 2 and np.isclose(steps, small[1]).mean() > 0.02 and usual > 0
    longest = max(1.5 * usual, min(small[1], 2 * small[0]) * 1.001 if coarse else 0)
    wrong = inside & ~((steps > 0) & (steps <= longest))
    if wrong.any() or not inside.any():
        row = int(wrong.argmax()) + 1
        raise MyospikeError(
            f"{table.name}, row {table.row_number(row)}: {title} goes from {times[row - 1]:.12g} "
            f"to {times[row]:.12g}, where the usual step is {usual:.6g}. Split the file at the "
            "gap, or add --time none --channels COLUMNS --rate HZ to ignore the clock."
        )
    unit = re.search(r"(m|u|µ)s\W*$", title, re.IGNORECASE)
    rate = {"m": 1e3, "u": 1e6, "µ": 1e6}[unit[1].lower()] if unit else 1.0
    rate /= float(steps[inside].mean())
    if rate < 10:
        raise MyospikeError(
            f"{table.name}: read as seconds, {title} gives {rate:.3g} samples a second. Name its "
            "unit in the heading (time_ms), or add --time none --channels COLUMNS --rate HZ."
        )
    return float(round(rate)) if abs(rate - round(rate)) < 1e-3 * rate else rate
