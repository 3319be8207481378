"""Arrays in the layout of one program: pandas, OpenSignals, LabChart, BioPatRec."""

import pickletools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings.formats import parts
from myospike.recordings.formats.containers import Arrays, leaf, parent
from myospike.recordings.formats.facts import HAS_ROLE, asked_for, rate_of, texts
from myospike.recordings.query import Query
from myospike.recordings.tables.channels import choose
from myospike.recordings.tables.headings import COUNTER, SECONDS
from myospike.recordings.tables.table import Column, Table, Words, spell


def recognise(name: str, arrays: Arrays, options: Query) -> Table | None:
    """The file's table, if it has one of these layouts."""
    return (
        _opensignals(name, arrays)
        or _labchart(name, arrays, options)
        or _biopatrec(name, arrays)
        or _pandas(name, arrays, options)
    )


def _opensignals(name: str, arrays: Arrays) -> Table | None:
    """A group for each device, with `raw` and `digital` in it. `support` has only summaries."""
    devices = {
        parent(parent(path))
        for path in arrays.paths.values()
        if re.fullmatch(r".+/raw/(nSeq|channel_\d+)", path)
    }
    devices = {device for device in devices if f"{device}/sampling rate" in arrays.attributes}
    sensors = {
        parent(path): "".join(texts(value)).upper()
        for path, value in arrays.attributes.items()
        if leaf(path) == "sensor"
    }
    any_emg = any("EMG" in sensor for sensor in sensors.values())
    columns, others = [], []
    for key, path in arrays.paths.items():
        device, kind = parent(parent(path)), leaf(parent(path))
        if device not in devices or kind not in ("raw", "digital"):
            others += [key] * ("/support/" not in path and arrays.size(key) > 1)
            continue
        sensor = sensors.get(path, "")
        left_out = ""
        if kind == "digital":
            left_out = "a digital input or output"
        elif leaf(path) == "nSeq":
            left_out = COUNTER
        elif sensor and "EMG" not in sensor and (any_emg or not re.match("RAW|CUSTOM", sensor)):
            left_out = f"its sensor is {sensor}"
        rate_hz = float(arrays.attributes[f"{device}/sampling rate"].item())
        facts = {"rate_hz": rate_hz, "is_emg": "EMG" in sensor}
        columns.append(Column.of(key, np.ravel(arrays[key]), left_out=left_out, **facts))
    notes = parts.unused("variable", others)
    return Table.of_columns(name, columns, notes=notes) if columns else None


def _labchart(name: str, arrays: Arrays, options: Query) -> Table | None:
    """One vector of all the samples, and where each channel of each block lies in it."""
    if not {"data", "datastart", "dataend", "samplerate"} <= set(arrays):
        return None
    data = np.ravel(arrays["data"])
    with np.errstate(invalid="ignore"):
        starts, ends = (np.atleast_2d(arrays[key]).astype(int) for key in ("datastart", "dataend"))
    rates = np.where(starts > 0, arrays["samplerate"], 0)  # channels by blocks
    if ends.max() > len(data) or (ends < starts).any() or not rates.any():
        raise MyospikeError(f"{name} is damaged: `datastart` and `dataend` do not fit `data`.")
    lengths = np.where(rates > 0, ends - starts + 1, 0)
    if lengths.sum() > len(data):
        raise MyospikeError(f"{name} is damaged: its channels overlap in `data`.")
    main = lengths.sum(0).argmax()
    alike = (rates == rates[:, [main]]).all(0)
    blocks, channels = np.flatnonzero(alike), np.flatnonzero(rates[:, main])
    others = [str(block + 1) for block in np.flatnonzero(~alike)]
    notes = parts.unused(
        "block", others, f"They have other channels or rates than block {main + 1}."
    )
    notes += parts.unused("comment", texts(arrays.get("comtext")))
    titles, units = texts(arrays.get("titles")), texts(arrays.get("unittext"))
    if len(channels) == 1 and "data" in asked_for(options):
        titles = ["data"] * len(starts)
    columns = []
    for channel in channels:
        pieces = []
        for block in blocks:
            piece = data[starts[channel, block] - 1 : ends[channel, block]]
            if "scaleunits" in arrays:  # an export of 16-bit integers
                offset, scale = (arrays[k][channel, block] for k in ("scaleoffset", "scaleunits"))
                piece = (piece + float(offset)) * float(scale)
            pieces.append(piece)
        unit = int(arrays["unittextmap"][channel, main]) if "unittextmap" in arrays else 0
        columns.append(
            Column(
                titles[channel] if len(titles) == len(starts) else f"data{channel + 1}",
                np.concatenate(pieces),
                unit=units[unit - 1] if 0 < unit <= len(units) else "",
                rate_hz=float(rates[channel, main]),
            )
        )
    seams = np.cumsum(lengths[:, blocks].max(0))[:-1].tolist()
    return Table.of_columns(name, columns, notes=notes, seams=tuple(seams))


def _biopatrec(name: str, arrays: Arrays) -> Table | None:
    """Samples by channels by movements. Each is held for `cT` s and rested for `rT`, in turn."""
    if not {"tdata", "sF", "cT", "rT", "mov"} <= set(arrays):
        return None
    rate_hz, held_s, rested_s = (float(np.ravel(arrays[key])[0]) for key in ("sF", "cT", "rT"))
    trials, names = np.atleast_3d(arrays["tdata"]), texts(arrays["mov"])
    samples, _, count = trials.shape
    if len(names) < count or min(rate_hz, held_s) <= 0 or rested_s < 0:
        raise MyospikeError(f"{name} is damaged: `mov`, `sF`, `cT` or `rT` does not fit `tdata`.")
    rounds, phases = np.divmod(np.arange(samples), round((held_s + rested_s) * rate_hz))
    codes = np.outer(np.arange(1, count + 1), phases < round(held_s * rate_hz)).ravel()
    signal = trials.transpose(1, 2, 0).reshape(trials.shape[1], -1)
    columns = (
        *(Column(f"emg{n}", own, group="tdata") for n, own in enumerate(signal, 1)),
        Column("label", words=Words(("rest", *names), codes.astype(np.int32))),
        Column("repetition", np.tile(rounds + 1, count)),
    )
    return Table(name, columns, rate_hz)


def _pandas(name: str, arrays: Arrays, options: Query) -> Table | None:
    """A frame is a group that has its columns in blocks, one for each type."""
    asked = asked_for(options)
    if any(re.search(r"block\d+_values|values_block_\d", choice) for choice in asked):
        return None  # the blocks themselves are wanted, as plain arrays
    found = arrays.by_path()
    readers = {"frame": _fixed, "frame_table": _appendable}
    frames = {
        parent(path): list(readers[kind](found, parent(path)))
        for path, value in arrays.attributes.items()
        if leaf(path) == "pandas_type" and (kind := "".join(texts(value))) in readers
    }
    sizes = {key: sum(map(len, frame)) for key, frame in frames.items()}
    inside = tuple(f"{key}/" for key in frames)
    others = [key for key, path in arrays.paths.items() if not path.startswith(inside)]
    if max(sizes.values(), default=0) <= max(map(arrays.size, others), default=0):
        return None
    key = _frame(name, frames, sizes, options)
    others = [own for own in others if arrays.size(own) > 1]
    notes = [*parts.unused("variable", [*(own for own in frames if own != key), *others])]
    for heading in [column.heading or "" for column in frames[key] if not len(column)]:
        reason = f"{heading} is stored as a pickle, which is never loaded"
        if heading.casefold() in asked:
            raise MyospikeError(f"{name}: {reason}. Save it with to_hdf(..., format='table').")
        text = f"{reason}; to_hdf(..., format='table') makes it readable."
        notes.append(Notice("left_out", text))
    columns = [column for column in frames[key] if len(column)]
    if [c.heading for c in columns if not c.left_out] == list(map(str, range(len(columns) - 1))):
        columns = [c if c.left_out else replace(c, heading=None) for c in columns]
    rate_hz, doubts = rate_of(arrays, f"{key}/values")
    table = Table(name, tuple(columns), rate_hz, (*notes, *doubts))
    named = key.casefold() in map(str.casefold, options.channels)
    return _with_group(table, key, options) if named else table


def _with_group(table: Table, key: str, options: Query) -> Table:
    """A frame's name stands for its channels alone, and not for its label or its clock."""
    choices = {options.label, options.repetition, options.time, *options.targets} - {"none"}
    taken = {index for choice in choices if choice for index in table.find(choice)}
    taken |= set(table.matching(HAS_ROLE))
    free = [index for index in range(len(table.columns)) if index not in taken]
    chosen = choose(table, free, [], ()).channels
    columns = (replace(c, group=key) if i in chosen else c for i, c in enumerate(table.columns))
    return replace(table, columns=tuple(columns))


def _frame(
    name: str, frames: dict[str, list[Column]], sizes: dict[str, int], options: Query
) -> str:
    wanted = {choice.casefold() for choice in options.channels or options.known_channels}
    named = [key for key in frames if key.casefold() in wanted]
    having = [
        key
        for key, frame in frames.items()
        if wanted and wanted <= {(column.heading or "").casefold() for column in frame}
    ]
    large = parts.large(sizes)
    keys = named or having or [key for key in large if "emg" in key.lower()] or large
    if len(keys) > 1:
        raise parts.unclear(name, "tables", keys)
    return keys[0]


def _fixed(found: dict[str, Any], key: str) -> Iterator[Column]:
    columns = {}
    for block in range(min(int(found.get(f"{key}/nblocks", 0)), len(found))):
        path = f"{key}/block{block}"
        if f"{path}_items" not in found:  # headings on several levels
            return
        kind = "".join(texts(found.get(f"{path}_values/value_type")))
        for index, heading in enumerate(map(spell, found[f"{path}_items"].tolist())):
            values = found[f"{path}_values"][:, index] if f"{path}_values" in found else np.empty(0)
            columns[heading] = Column.of(heading, _in_seconds(values, kind))
    if columns:
        yield from (columns[spell(heading)] for heading in found[f"{key}/axis0"].tolist())
    if columns and f"{key}/axis1" in found:
        title, kind = ("".join(texts(found.get(f"{key}/axis1/{a}"))) for a in ("name", "kind"))
        yield _index("" if title == "N." else title, found[f"{key}/axis1"], kind, list(columns))


def _appendable(found: dict[str, Any], key: str) -> Iterator[Column]:
    if "/meta/" in key or f"{key}/table/index" not in found:
        return
    columns = {}
    for block in _listed(found[f"{key}/values_cols"]):
        path = f"{key}/table/{block}"
        values = found[path].reshape(len(found[path]), -1)
        if (categories := found.get(f"{key}/meta/{block}/meta/table/values")) is not None:
            values = np.array([*map(spell, categories.tolist()), ""])[values]
        kind = "".join(texts(found.get(f"{path}_dtype")))
        for heading, column in zip(_listed(found[f"{path}_kind"]), values.T, strict=True):
            columns[heading] = Column.of(heading, _in_seconds(column, kind))
    order = _listed(found[f"{key}/non_index_axes"])[1:]  # after the number of the axis
    yield from (columns[heading] for heading in order)
    kind = "".join(texts(found.get(f"{key}/table/index_kind")))
    yield _index("", found[f"{key}/table/index"], kind, order)


def _listed(pickled: Any) -> list[str]:
    """The words and numbers that are spelled out in a pickle. It is only scanned, never run."""
    literals = ("UNICODE", "STRING", "INT", "LONG", "FLOAT")
    steps = pickletools.genops(bytes(pickled.item()))
    return [spell(argument) for step, argument, _ in steps if step.name in literals]


def _in_seconds(values: Any, kind: str) -> Any:
    if not (clock := re.match(r"(?:datetime|timedelta)64(?:\[(\w+))?", kind)) or not len(values):
        return values
    return (values - values[0]) / round(1 / SECONDS[clock[1] or "ns"])


def _index(title: str, values: Any, kind: str, headings: list[str]) -> Column:
    """The rows' names. Dates and fractions are the time, unless a column is."""
    fractions = values.dtype.kind == "f" and (values != np.round(values)).any()
    timed = any(re.match(r"time|t$", heading, re.IGNORECASE) for heading in headings)
    if (fractions or "time" in kind) and not timed and ("time" in kind or not title):
        title = "time"
    return Column.of(title or "index", _in_seconds(values, kind), left_out="the table's index")
