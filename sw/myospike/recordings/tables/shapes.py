"""Tables in which a row is not simply one sample of one device."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.model.arithmetic import MAX_CHANNELS
from myospike.model.names import class_key, is_rest
from myospike.recordings.tables import headings
from myospike.recordings.tables.contents import FEWEST_ROWS
from myospike.recordings.tables.table import Table

_DEVICE = (
    r"(.* )?(id|device|dev|armband|band|myo|arm|side|sensor|mac|address|source|node)( .*)?|hand"
)
_CHANNEL = r"(ch|chan|channel|sensor|electrode|muscle|pin)( (id|no|number|name|index))?"
_SAMPLE = re.compile(r"\b(s|t|samples?) (\d+)\b")  # in a heading's words
_MOST_DEVICES = 4
_SELDOM = 0.02  # of the rows; a device that changes less often was changed between recordings
_FEWEST_FOLDED, _BLOCKS = 16, 6
_SEEN = 4096  # rows that are enough to tell


@dataclass(frozen=True)
class Shape:
    """What makes plain samples of a table's rows."""

    only: tuple[int, str] | None = None  # a column, and its value in the rows that are wanted
    signal: tuple[int, ...] = ()  # the columns that hold the channels, of all samples in a row
    packed: int = 1
    wrap: int = 0  # numbers in the upper half of this are negative
    doubt: Notice | None = None  # that it may be packed after all

    def selected(self, table: Table) -> Table:
        """The rows of the device that was asked for."""
        if not self.only:
            return table
        spellings, codes = table.columns[self.only[0]].spelled()
        wanted = np.array([class_key(own) == class_key(self.only[1]) for own in spellings])
        return table.select(np.flatnonzero(wanted[codes]))

    def unpacked(self, table: Table) -> Table:
        """A row for each sample. The first sample's columns then hold the whole channels."""
        if self.packed == 1 and not self.wrap:
            return table
        values = np.column_stack([table.columns[index].numbers for index in self.signal])
        values = values.reshape(len(values) * self.packed, len(self.signal) // self.packed)
        values = values - self.wrap * (values >= self.wrap / 2)
        table = table.select(np.arange(len(values)) // self.packed)
        columns = list(table.columns)
        for index, own in zip(self.signal, values.T, strict=False):
            columns[index] = replace(columns[index], numbers=own, words=None)
        return replace(table, columns=tuple(columns))


def device(table: Table, where: str | None, spoken: Sequence[int]) -> Shape:
    """By --where. Without it, a log in which several devices take turns is refused."""
    if where and where != "none":
        name, equals, value = where.partition("=")
        if not equals:
            raise MyospikeError(f"--where takes a column and its value, as in id=1, not {where!r}.")
        shape = Shape((table.find(name.strip())[0], value.strip()))
        if not len(shape.selected(table).columns[0]):
            raise MyospikeError(f"{table.name} has no row in which {name} is {value}.")
        return shape
    for index in () if where else range(len(table.columns)):
        if (
            index not in spoken
            and (words := table.columns[index].words)
            and _takes_turns(table, index)
        ):
            choice = shlex.quote(f"{table.title(index)}={words.spellings[words.codes[0]]}")
            raise MyospikeError(
                f"{table.name} seems to hold the rows of several devices or channels in turn: "
                f"{table.title(index)} is {', '.join(words.spellings[:2])} and so on. Choose "
                f"one, as in --where {choice}, or give each channel a column of its own. If it is "
                "all one signal, give --where none."
            )
    return Shape()


def _takes_turns(table: Table, index: int) -> bool:
    """Whether a column says whose each row is: by its heading, or by going round row after row."""
    column, spaced = table.columns[index], headings.words(table.columns[index].heading or "")
    spellings, codes = column.spelled().spellings, column.spelled().codes[:_SEEN]
    if len(column) < FEWEST_ROWS or not 2 <= (count := len(spellings)) <= MAX_CHANNELS:
        return False
    if not all(spellings) or any(map(is_rest, spellings)) or headings.kind(column):
        return False
    few, pace = count <= _MOST_DEVICES, (codes[1:] != codes[:-1]).mean()
    tag = index == 0 and not column.heading and all(own[:1].isalpha() for own in spellings)
    if few and (tag or re.fullmatch(_DEVICE, spaced)):
        return bool(pace > _SELDOM)
    in_turn = min(pace, (codes[count:] == codes[:-count]).mean()) > 0.9
    return bool(in_turn and (few or re.fullmatch(_CHANNEL, spaced)))


def of_signal(table: Table, shape: Shape, signal: Sequence[int], packed: int | None) -> Shape:
    """Adds how these columns hold their samples."""
    columns = [table.columns[index].numbers for index in signal]
    if packed is not None and (packed < 1 or len(signal) % packed):
        raise MyospikeError(
            f"{table.name} has {len(signal)} columns of signal, which --packed {packed} does "
            "not divide. Choose them with --channels."
        )
    if any(own is None or len(own) != len(columns[0]) for own in columns):
        return shape
    titles = (table.title(index) for index in signal if not table.columns[index].group)
    numbers = [_SAMPLE.search(headings.words(title)) for title in titles]
    places = [int(found[2]) for found in numbers if found]
    named = len({*places}) if len(places) == len(signal) else 1  # samples, by the headings
    named = named if places and len({*map(places.count, places)}) == 1 else 1
    values = np.column_stack([own[:_SEEN] for own in columns]).astype(np.float64)
    values = values[np.isfinite(values).all(axis=1)]
    wrap = _wrap(values) if len(values) >= FEWEST_ROWS else 0
    folds = 1 if packed else named if named > 1 else _folds(values - wrap * (values >= wrap / 2))
    cure = (
        f"{folds} samples of {len(signal) // folds} channel(s) on each row. If so, add --packed "
        f"{folds}. If there are {len(signal)} channels, give --packed 1."
    )
    # Two armbands can look like two samples, and s1 can as well be a sensor.
    spelled_out = any(found and found[1].startswith("sample") for found in numbers)
    sure = (spelled_out or folds < len(signal)) if folds == named else folds > 2
    if folds > 1 and sure:
        raise MyospikeError(f"{table.name} seems to have {cure}")
    doubtful = folds > 1 and len(signal) >= _FEWEST_FOLDED
    doubt = Notice("layout", f"It may have {cure}", packed=folds) if doubtful else None
    if packed == named > 1:
        signal = [signal[index] for index in np.argsort(places, kind="stable")]
    return replace(shape, signal=tuple(signal), packed=packed or 1, wrap=wrap, doubt=doubt)


def _wrap(values: Floats) -> int:
    """Signed bytes or words that were printed as unsigned leap between the two ends."""
    if values.min() < 0 or (values != np.rint(values)).any():
        return 0
    for wrap in (1 << 8, 1 << 16):
        if 0.98 * wrap <= values.max() < wrap:
            upper = values >= wrap / 2
            signed = values - wrap * upper
            leaps, near = (upper[1:] != upper[:-1]).mean(), np.median(np.abs(signed)) < wrap / 8
            return wrap * bool(leaps > 0.1 and near and len(np.unique(signed)) > 4)
    return 0


def _folds(values: Floats) -> int:
    """The samples on a row: columns that are a whole sample apart then have the same level.

    Real channels differ from one another by more than chance, even in a grid.
    """
    rows, width = values.shape
    if width < _FEWEST_FOLDED or rows < FEWEST_ROWS:
        return 1
    blocks = np.array_split(np.abs(values - np.median(values, axis=0)), _BLOCKS)
    levels = np.log(np.array([block.mean(axis=0) for block in blocks]) + 1e-12)
    levels -= levels.mean(axis=1, keepdims=True)
    unexplained = {}
    for period in (own for own in range(2, width // 2 + 1) if not width % own):
        folded = levels.reshape(_BLOCKS, -1, period)
        left = folded - folded.mean(axis=1, keepdims=True)
        lasting = _BLOCKS * (left.mean(axis=0) ** 2).mean()
        if left.var() < 0.2 * levels.var() and lasting < 2.5 * left.var(axis=0, ddof=1).mean():
            unexplained[period] = folded.var(axis=1, ddof=1).mean()
    # A pattern can repeat within a sample too, so a longer period wins if it explains more.
    fitting = (p for p, own in unexplained.items() if own <= 1.3 * min(unexplained.values()))
    return width // next(fitting, width)
