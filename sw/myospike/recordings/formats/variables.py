"""From a file's named arrays to a table: which is the signal, and which stand beside it."""

import re
from itertools import accumulate
from typing import Any

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.model.names import is_rest, numbered
from myospike.recordings.formats import axes, facts, limits, parts, schemas
from myospike.recordings.formats.containers import Arrays, leaf, load, parent
from myospike.recordings.query import Query
from myospike.recordings.tables.table import MAX_COLUMNS, Column, Table

__all__ = ["SUFFIXES", "load", "to_table"]

SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf", ".json")
_SIGNALS = ("emg", "signal", "semg", "data", "samples", "x")
_NO_SIGNAL = r"(target|force|angle|glove|acc|accel\w*|gyro\w*|imu|orientation|quat\w*)s?"
_CLASSES = r"((trial|epoch)_?)?(label|class|gesture|movement|motion|mov|stimulus|y)(e?s)?"
_COUNTED = r"rep(etition)?s?|trial"
_ROLE = r"(label|repetition|target|time)s?|tick(time)s_block1"


def to_table(name: str, arrays: Arrays, options: Query) -> Table:
    """Lays the arrays that fit the signal's samples or its trials side by side."""
    if table := schemas.recognise(name, arrays, options):
        return table
    asked, signals = facts.asked_for(options), _signals(name, arrays, options)
    main = next(iter(signals), "") or max(_numeric(name, arrays), key=arrays.size)
    path, labels = arrays.paths[main], _labels(arrays, main, options)
    signal, order = _signal(name, arrays, main, signals.get(main, main), labels, options)
    length, width = signal.rows.shape
    rate_hz, notes = facts.rate_of(arrays, path)
    source, names = facts.names_of(arrays, path, width)
    bare = [*arrays] == ["data"] and not any(re.fullmatch(r"data\d*", own) for own in asked)
    columns, unused = list[Column](), [*arrays.unread]
    for key, value in arrays.items():
        title, value = _title(key, arrays.paths[key], path, asked), _squeezed(value)
        if key == labels and len(signal.lengths) > 1 and not options.label:
            title = "label"
        if key == main:
            rows = signal.rows
        elif arrays.size(key) == 1 and key.casefold() in asked:  # the one class of this file
            rows = np.full((length, 1), np.ravel(value)[0])
        elif key != labels and (arrays.paths[key] == source or facts.is_fact(key, value)):
            continue
        elif (rows := axes.beside(value, signal, order)) is None:
            if key.casefold() in asked or (title in ("label", "target") and arrays.size(key) > 1):
                raise MyospikeError(
                    f"{name}: `{key}` has {_length(value):,} rows, but the signal has {length:,}."
                )
            unused += [key] * (arrays.size(key) > 1 or title == "label")
            continue
        count = rows.shape[1]
        limits.check_size(name, len(columns) + count, MAX_COLUMNS, "columns")
        titles: list[Any] = [*numbered(title, count)] if count > 1 else [title]
        titles, units = [None] * count if bare else titles, [""] * count
        if key == main and signals:
            units = facts.units_of(arrays, path, count)
            # A saved model or an option may know the columns by their numbers.
            by_number = asked & {own.casefold() for own in titles if own}
            if names and all(names) and not by_number and source != arrays.paths.get(labels):
                titles = names
        left_out = f"not in the signal's array `{main}`" if signals and key not in signals else ""
        group = signals.get(key, "" if bare else key)
        columns += [
            Column.of(heading, values, unit=unit, group=group, left_out=left_out)
            for heading, values, unit in zip(titles, rows.T, units, strict=True)
        ]
    if axes.CLASSES in order:
        text = f"`{main}` was read as {' by '.join(order)}."
        notes += (Notice("layout", text, axes=order),) * (":" not in signals.get(main, ""))
    counted = options.repetition or any(re.fullmatch(_COUNTED, key.lower()) for key in arrays)
    if labels and arrays.size(labels) == signal.places[-1] + 1 and not counted:
        columns.append(Column("repetition", axes.repetitions(arrays[labels], signal)))
    seams = tuple(accumulate(signal.lengths[:-1]))
    return Table(name, tuple(columns), rate_hz, (*notes, *parts.unused("variable", unused)), seams)


def _signal(
    name: str, arrays: Arrays, key: str, choice: str, labels: str, options: Query
) -> tuple[axes.Trials, axes.Order]:
    """The signal's rows, and the order of its axes, which the user's ``choice`` may state."""
    value = _squeezed(arrays[key])
    if isinstance(value, list):
        if (labels or _is_wide(value)) and (trials := axes.of_cells(value, arrays.get(labels))):
            return trials, ()
        raise MyospikeError(
            f"{name}: the cells of `{key}` differ in size. Give each trial the same channels, and "
            "list the trials' classes in `labels`."
        )
    if stated := axes.STATED.fullmatch(choice):
        order = tuple(stated[2].split("-"))
        if not len({*order} & {*axes.AXES}) == len(order) == value.ndim:
            raise MyospikeError(f"{name}: `{key}` is {value.shape}. Name each axis once.")
    else:
        counts = *facts.counts_of(arrays, arrays.paths[key], labels), len(options.known_channels)
        order = axes.order_of(name, key, value, arrays.get(labels), counts)
    return axes.of_array(value, order), order


def _labels(arrays: Arrays, signal: str, options: Query) -> str:
    """The list of classes that is as long as one of the signal's axes, if there is one."""
    shape, found = _squeezed(arrays[signal]).shape, []
    cells = isinstance(arrays[signal], list)
    sizes = (*shape, len(arrays[signal])) if cells else shape
    for key, own in arrays.items():
        if isinstance(own, list) or not 1 < own.size == _length(own) or own.size not in sizes:
            continue
        if key.casefold() == (options.label or "").casefold():
            return key
        if key != signal and re.fullmatch(_CLASSES, leaf(key).lower()):
            # As BIOPAC's do, `labels` may name the channels. Classes come again, or include rest.
            words = facts.texts(own)
            again = 1 < np.unique(own).size < own.size and "units" not in arrays
            sure = again or any(map(is_rest, words)) or own.size == max(shape)
            found += [key] * (sure or cells or (len(shape) > 2 and not words))
    return max(found, key=arrays.size, default="")


def _title(key: str, path: str, signal: str, asked: set[str]) -> str:
    """Of several arrays called `label`, the one beside the signal is its label."""
    role = re.fullmatch(_ROLE, leaf(key).lower())
    beside = key == leaf(key) or (parent(path) == parent(signal) and not _is_asked(key, asked))
    return role[1] or role[2] if role and beside else key


def _squeezed(value: Any) -> Any:
    """A matrix keeps its axes, since a lone row may be one sample."""
    return value.squeeze() if isinstance(value, np.ndarray) and value.ndim > 2 else value


def _length(value: Any) -> int:
    return sum(map(_length, value)) if isinstance(value, list) else max(value.shape, default=1)


def _is_wide(value: Any) -> bool:
    return any(map(_is_wide, value)) if isinstance(value, list) else value.size > _length(value)


def _is_asked(key: str, asked: set[str]) -> bool:
    return any(re.fullmatch(re.escape(key.casefold()) + r"\d*", choice) for choice in asked)


def _numeric(name: str, arrays: Arrays) -> list[str]:
    """The arrays that could hold samples."""
    found = [k for k, v in arrays.items() if isinstance(v, list) or v.dtype.kind in "biuf"]
    if found := [key for key in found if arrays.size(key) > 1]:
        return found
    only = f", only: {parts.listed([*arrays, *arrays.unread])}" * bool(arrays or arrays.unread)
    cure = "Store them as numbers, not as text"
    if name.lower().endswith(".mat"):
        cure = "A MATLAB table cannot be read: save it with writetable, as .csv"
    raise MyospikeError(f"{name} holds no array of samples by channels{only}. {cure}.")


def _signals(name: str, arrays: Arrays, options: Query) -> dict[str, str]:
    """The arrays of the channels, each with the choice that names it; none if each has its own."""
    numeric = _numeric(name, arrays)
    choices = options.channels or options.known_channels
    wanted = {axes.STATED.sub(r"\1", choice).casefold(): choice for choice in choices}
    wide = [key for key in numeric if _is_wide(arrays[key])]
    chosen = [key for key in numeric if key.casefold() in wanted]
    chosen = chosen or [key for key in wide if _is_asked(key, {*wanted})]
    complete = all(any(_is_asked(key, {choice}) for key in chosen) for choice in wanted)
    if not (chosen and (options.channels or complete)):
        long = parts.large({key: _length(arrays[key]) for key in numeric})
        emg = [key for key in long if "emg" in arrays.paths[key].lower()]
        named = [
            key
            for usual in _SIGNALS
            for key in numeric
            if key.lower() == usual and (usual == "emg" or key in long)
            if key in wide or usual != "x" or not emg
        ]
        others = [k for k in wide if k not in emg and re.fullmatch(_NO_SIGNAL, leaf(k).lower())]
        rest = [key for key in long if key not in others]
        chosen = named[:1] or [k for k in emg if k in wide] or [k for k in rest if k in wide]
        if len(chosen) > 1 and not options.channels:
            raise parts.unclear(name, "arrays", chosen)
        chosen = chosen[:1] or rest * bool(others)
    return {key: wanted.get(key.casefold(), key) for key in chosen}
