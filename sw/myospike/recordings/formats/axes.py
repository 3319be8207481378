"""Which of an array's axes count its classes, trials, samples and channels."""

import re
import shlex
from collections.abc import Sequence
from itertools import count, permutations
from typing import Any, NamedTuple

import numpy as np

from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.model.arithmetic import MAX_CHANNELS
from myospike.recordings.tables.table import MAX_COLUMNS

AXES = CLASSES, TRIALS, SAMPLES, CHANNELS = "classes", "trials", "samples", "channels"
STATED = re.compile(r"(.+):((?:(?:classes|trials|samples|channels)-?)+)")  # in --channels
_ALIKE = 2  # times the level of another, which a trial of the same class seldom has

Order = tuple[str, ...]


class Trials(NamedTuple):
    """An array as samples by channels, with its trials end to end."""

    rows: Any
    lengths: list[int]
    places: Ints  # of each trial's class, in the list of labels


def order_of(name: str, key: str, array: Any, labels: Any, channels: Sequence[int]) -> Order:
    """The one order that fits the ``labels``, if any, and the likely counts of ``channels``."""
    shape = array.shape
    if array.ndim < 3 and (labels is None or _is_by_sample(labels, shape)):
        turned = array.ndim == 2 and _is_turned(array, labels, channels)
        return (CHANNELS, SAMPLES) if turned else (SAMPLES, CHANNELS)[: array.ndim]
    # A list that names each class once may leave the trials an axis of their own.
    once = (
        labels is not None and labels.dtype.kind in "US" and np.unique(labels).size == labels.size
    )
    labelled = CLASSES if once or array.ndim > 3 else TRIALS
    orders = [
        order
        for order in permutations(AXES if labelled == CLASSES else AXES[1:], array.ndim)
        if {labelled, SAMPLES} <= {*order}
        if labels is None or shape[order.index(labelled)] == labels.size
    ]
    if not orders:
        raise MyospikeError(f"{name}: `{key}` is {shape}, which has more axes than a recording.")

    def size(order: Order, axis: str) -> int:
        return int(shape[order.index(axis)]) if axis in order else 1

    for known in channels:
        orders = [order for order in orders if size(order, CHANNELS) == known] or orders
    longest = max(size(order, SAMPLES) for order in orders)
    if labels is not None:  # without them, the longest axis could as well count the trials
        orders = [order for order in orders if size(order, SAMPLES) == longest]
    orders = [o for o in orders if size(o, SAMPLES) >= size(o, CHANNELS)] or orders
    if once and array.ndim == 3 and len(orders) == 2:
        # Trials come before their samples, and channels after them, unless the levels deny it.
        trials, other = sorted(orders, key=lambda order: CHANNELS in order)
        levels = _arranged(array, trials).std(axis=(2, 3))
        if trials.index(TRIALS) > trials.index(SAMPLES):
            orders = [other]
        elif (levels.max(axis=1) < _ALIKE * levels.min(axis=1)).all():
            orders = [trials]
    if len(orders) > 1:
        choices = (f"--channels {shlex.quote(f'{key}:' + '-'.join(order))}" for order in orders)
        raise MyospikeError(
            f"{name}: `{key}` is {shape}, and it is not clear what each axis counts. Say so, as in "
            f"{', or '.join(choices)}."
            + " Or name the list of its trials' classes, with --label."
            * (labels is None)
        )
    return orders[0]


def _is_by_sample(labels: Any, shape: tuple[int, ...]) -> bool:
    """Beside long rows, labels that keep changing are those of trials."""
    held = (np.ravel(labels)[1:] == np.ravel(labels)[:-1]).mean() > 0.9
    return bool(labels.size == max(shape) and (held or min(shape) <= MAX_CHANNELS or not shape[1:]))


def _is_turned(matrix: Any, labels: Any, channels: Sequence[int]) -> bool:
    """A row is a sample, unless the rows are too long for that."""
    rows, columns = matrix.shape
    if columns <= rows or labels is not None:
        return bool(columns > rows)
    spikes = columns <= MAX_COLUMNS and np.isin(matrix, (0, 1)).all()
    few = spikes or columns <= MAX_CHANNELS
    return columns not in channels and (rows == 1 or not few)


def _arranged(array: Any, order: Order) -> Any:
    """With all four axes, in their usual order."""
    order = (*order, *(axis for axis in AXES if axis not in order))
    array = array.reshape(array.shape + (1,) * (len(AXES) - array.ndim))
    return array.transpose([order.index(axis) for axis in AXES])


def of_array(array: Any, order: Order) -> Trials:
    """Class by class, if the classes have an axis."""
    classes, trials, samples, channels = (array := _arranged(array, order)).shape
    places = np.arange(classes * trials) // (trials if CLASSES in order else 1)
    return Trials(array.reshape(-1, channels), [samples] * len(places), places)


def of_cells(cells: Any, labels: Any = None) -> Trials | None:
    """Each cell is a trial. There are none if the cells differ in their count of channels."""
    matrices = [np.atleast_2d(cell) for cell in cells]
    ways = [w for w in (matrices, [m.T for m in matrices]) if len({m.shape[1] for m in w}) == 1]
    if not (upright := min(ways, key=lambda way: way[0].shape[1], default=None)):
        return None
    fitting = [axis for axis, size in enumerate(cells.shape) if size == np.size(labels)]
    places = np.indices(cells.shape)[fitting].ravel() if len(fitting) == 1 else range(len(cells))
    return Trials(np.concatenate(upright), [*map(len, upright)], np.asarray(places))


def repetitions(labels: Any, signal: Trials) -> Ints:
    """Each sample's trial, counted within its class, so that neighbours of one class stay apart."""
    classes = labels.flat[signal.places].tolist()
    counters = {own: count(1) for own in classes}
    return np.repeat([next(counters[own]) for own in classes], signal.lengths)


def beside(value: Any, signal: Trials, order: Order) -> Any:
    """Another array, with a row for each of the signal's samples. None if it does not fit them."""
    length = len(signal.rows)
    if isinstance(value, list):
        own = of_cells(value)
    elif value.ndim <= 2 and length in value.shape:
        return (value if len(value) == length else value.T).reshape(length, -1)
    elif len(signal.lengths) > 1 and value.size in (len(signal.lengths), signal.places[-1] + 1):
        each = np.ravel(value) if value.size == len(signal.lengths) else value.flat[signal.places]
        return np.repeat(each, signal.lengths)[:, None]
    else:
        order = tuple(axis for axis in order if axis != CHANNELS or value.ndim == len(order))
        own = of_array(value, order) if value.size and value.ndim == len(order) > 0 else None
    return own.rows if own and own.lengths == signal.lengths else None
