"""The few facts about each recorder's text export that its table does not show."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from myospike.recordings.formats import parts
from myospike.recordings.tables import headings
from myospike.recordings.tables.headings import PACKET_COUNTER
from myospike.recordings.tables.table import Column, Table

_VALUE = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|^\W*(?:rate|frequency|fs|srate))(?:_hz|\W{1,3}hz)?\b"
    rf"[^\w\n]{{0,8}}({_VALUE})[^\w\n]{{0,3}}(khz)?",
    re.IGNORECASE | re.MULTILINE,
)
_INTERVAL = re.compile(
    rf"^\W*(?:sampl\w*[ _])?(?:interval|period)\W+({_VALUE}) ?([a-zµμ]+)"
    rf"|^\W*?({_VALUE}) ?([a-zµμ]+)/sample",
    re.IGNORECASE | re.MULTILINE,
)
# BrainFlow's files have no header, but each board's have a width of their own.
_BRAINFLOW_CHANNELS = {14: 4, 15: 4, 23: 8, 24: 8, 31: 16, 32: 16}
_DELSYS_TIME = r"X ?\[s\]|[^,;\t\n]{0,60} Time Series \(s\)"
_UNIX_TIMES = 1e9, 4e9
_BIOPAC_HEADINGS = r"^(.*[\t,])?CH\d+([\t,].*)?$"
_VICON_SECTIONS = r"(Trajectories|Model Outputs|Joints|Segments|Events|Centres?)[^\w\n]*$"


def stated_rate(text: str, delimiter: str = ",") -> float | None:
    """The rate that lines above a table state, if they state just one."""

    def value(digits: str) -> float:
        return float(digits.partition(",")[0] if delimiter == "," else digits.replace(",", "."))

    rates = set()
    for digits, kilo in _RATE.findall(text):
        grouped = not kilo and re.fullmatch(r"[1-9][.,]\d{3}", digits)
        rates.add(
            float(re.sub("[.,]", "", digits)) if grouped else value(digits) * 1e3 ** bool(kilo)
        )
    for found in _INTERVAL.findall(text):
        digits, unit = filter(None, found)
        if seconds := value(digits) * headings.SECONDS.get(headings.normal(unit), 0):
            rates.add(float(f"{1 / seconds:.9g}"))
    return rates.pop() if len(rates) == 1 and min(rates) >= 1 else None


def _named(table: Table, names: Sequence[str], start: int = 0) -> Table:
    """Gives headings to columns that have none. A model may still know them by their numbers."""
    columns = list(table.columns)
    for index, name in zip(range(start, len(columns)), names, strict=False):
        if columns[index].heading is None:
            columns[index] = replace(columns[index], heading=name, alias=f"column{index + 1}")
    return replace(table, columns=tuple(columns))


def _only(table: Table, signal: Sequence[int], reason: str) -> Table:
    """Says that the first column is the device's counter, and which ones are its signal."""
    columns = [
        replace(column, is_emg=True)
        if index in signal
        else replace(column, left_out=column.left_out or headings.kind(column) or reason)
        for index, column in enumerate(table.columns)
    ]
    columns[0] = replace(columns[0], left_out=PACKET_COUNTER)
    for index, column in enumerate(columns):
        # These devices print a marker as 1.0 or 1.000000, which is no spelling of the user's.
        if column.heading != "label" and np.isfinite(column.numbers).all():
            columns[index] = replace(column, words=None)
    return replace(table, columns=tuple(columns))


def _open_signals(table: Table, above: str) -> Table:
    """A comment in JSON names each device's columns, and the sensor on each input."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        devices = list(json.loads(above[above.index("{") : above.rindex("}") + 1]).values())
        devices.sort(key=lambda device: device.get("position", 0))
        names: list[str] = []
        sensors: dict[int, str] = {}
        for device in devices:
            columns = list(map(str, device["column"]))
            inputs = range(
                len(names) + len(columns) - len(device["label"]), len(names) + len(columns)
            )
            sensors |= zip(
                inputs, map(str, device.get("sensor") or ["RAW"] * len(inputs)), strict=False
            )
            names += columns
        if len(names) == len(table.columns):
            emg = [index for index, sensor in sensors.items() if "EMG" in sensor.upper()]
            unknown = [i for i, s in sensors.items() if re.match("RAW|CUSTOM", s.upper())]
            table = _only(_named(table, names), emg or unknown, "not an EMG input of the device")
            return replace(table, rate_hz=float(devices[0]["sampling rate"]))
    return table


def _open_bci(table: Table, above: str) -> Table:
    """The counter, the channels, then the accelerometer and more. Early files give no count."""
    measured = [
        c for c in table.columns[1:] if not c.left_out and not c.numbers[0] > _UNIX_TIMES[0]
    ]
    stated = re.search(r"Number of channels = (\d+)", above)
    count = next((n for n in (16, 8, 4) if n <= len(measured)), len(measured))
    count = min(int(stated[1]) if stated else count, len(table.columns) - 1)
    table = _named(table, ["Sample Index", *(f"EXG Channel {n}" for n in range(count))])
    table = _only(table, range(1, count + 1), "not an EXG channel of the board")
    numbering = [*range(1, count + 1), *table.matching("label|repetition")] if stated else []
    return replace(table, numbering=tuple(numbering))


def _brainflow(table: Table, above: str) -> Table:
    """A counter, the channels, other sensors, Unix time, and in newer files a marker."""
    count = _BRAINFLOW_CHANNELS.get(len(table.columns))
    low, high = _UNIX_TIMES
    stamped = [c for c in table.columns[-2:] if low < c.numbers[0] < high]
    if not (count and stamped) or table.columns[0].heading is not None:
        return table
    if (np.diff(table.columns[0].numbers) < 0).sum() > 0.1 * len(table.columns[0]):
        return table
    columns = (replace(c, left_out=headings.CLOCK) if c in stamped else c for c in table.columns)
    table = replace(table, columns=tuple(columns))
    return _only(table, range(1, count + 1), "not an EXG channel of the BrainFlow board")


def _noraxon(table: Table, above: str) -> Table:
    """One row names the record's facts, and the next gives them."""
    with suppress(ValueError, IndexError):
        keys, values = (re.split(r'"?[;\t]"?|","', x.strip('"')) for x in above.split("\n")[:2])
        return replace(table, rate_hz=float(values[keys.index("frequency")].replace(",", ".")))
    return table


def _delsys(table: Table, above: str) -> Table:
    """A column of times comes before each channel. Slower ones end early, or go on in zeros."""
    found = re.findall(rf"Label: (.+?) Sampling frequency: ({_VALUE}) .*? Unit: (\S*) Dom", above)
    facts = {label: (float(rate.replace(",", ".")), unit) for label, rate, unit in found}
    times, columns = table.matching(_DELSYS_TIME), list(table.columns)
    rows, by_clock = None, None
    for index, column in enumerate(columns):
        if index in times and (rising := np.flatnonzero(np.diff(column.numbers) > 0)).size:
            rows = int(rising[-1]) + 2
            by_clock = float(f"{(rows - 1) / (column.numbers[rows - 1] - column.numbers[0]):.4g}")
        rate_hz, unit = facts.get(column.heading or "", (column.rate_hz, column.unit))
        if len(times) > 1 and not np.nan_to_num(column.numbers[rows:]).any():
            column = replace(column, numbers=column.numbers[:rows], words=None)
        own_rate = rate_hz or (by_clock if len(times) > 1 and index not in times else None)
        columns[index] = replace(column, rate_hz=own_rate, unit=unit)
    if not facts and len({column.rate_hz for column in columns} - {None}) < 2:
        pairs = zip(columns, table.columns, strict=True)  # one clock gives the rate more exactly
        columns = [replace(column, rate_hz=given.rate_hz) for column, given in pairs]
    return replace(table, columns=tuple(columns))


def _keyed(names_key: str, units_key: str, table: Table, above: str) -> Table:
    """Lines that start with a key list the channels. The time, if it is there, comes before."""
    names, units = (
        found[1].rstrip("\t").split("\t") if found else []
        for found in (re.search(rf"^{key}\t(.*)$", above, re.M) for key in (names_key, units_key))
    )
    before = len(table.columns) - len(names)
    if not names or before < 0:
        return table
    columns = list(_named(table, ["time"] * (before == 1) + names, before * (before > 1)).columns)
    for index, unit in zip(range(before, len(columns)), units, strict=False):
        columns[index] = replace(columns[index], unit=unit.strip("*"))
    return replace(table, columns=tuple(columns))


def _hiding(start: str, blocks: Iterator[str]) -> Iterator[str]:
    """Makes comments of the lines that start like this."""
    return (re.sub(f"(?m)^(?={start})", "# ", text) for text in blocks)


def _biopac_lines(blocks: Iterator[str]) -> Iterator[str]:
    """Each channel's name and unit, then the headings, then a row that counts the samples."""
    above, names, *_, rows = re.split(f"(?m)({_BIOPAC_HEADINGS})", next(blocks), maxsplit=1)
    rows = re.sub(r"\A\n[\t, ]*([1-9]\d+( samples)?)([\t, ]+\1)*[\t, ]*(?=\n)", "\n", rows)
    return chain([re.sub("(?m)^(?=.)", "# ", above) + names + rows], blocks)


def _biopac(table: Table, above: str) -> Table:
    """The headings are CH1 and so on, so the names and units above tell what each measures."""
    listed = re.split(r"^\d+ channels?\s*\n", above, maxsplit=1, flags=re.MULTILINE)[-1].split("\n")
    channels = table.matching(r"CH\d+")
    facts = dict(zip(channels, zip(listed[0::2], listed[1::2], strict=False), strict=False))
    some_emg = any("EMG" in name.upper() for name, _ in facts.values())
    raw = not all(headings.is_derived(Column(name)) for name, _ in facts.values())
    columns = list(table.columns)
    for index, (name, unit) in facts.items():
        described = replace(columns[index], heading=name.strip(), unit=unit.strip())
        kind = headings.kind(described)
        kind = kind or headings.BODY * (headings.is_of_the_body(described) and some_emg)
        kind = kind or headings.DERIVED * (headings.is_derived(described) and raw)
        columns[index] = replace(columns[index], unit=described.unit, left_out=kind)
    if channels and channels[0] == 1:
        columns[0] = replace(columns[0], left_out=headings.CLOCK)
    return replace(table, columns=tuple(columns))


def _vicon_lines(blocks: Iterator[str]) -> Iterator[str]:
    """Of its sections, Devices has the EMG. Each starts with its name, then its rate."""
    before, rows = re.split(r"(?im)^[^\w\n]*Devices[^\w\n]*\n", next(blocks), maxsplit=1)
    for text in chain(["\n" * (before.count("\n") + 1) + f"# Rate {rows}"], blocks):
        own, *others = re.split(f"(?m)^{_VICON_SECTIONS}", text, maxsplit=1)
        yield own + "".join(others[:1])  # the next title, as a footer, gets a notice
        if others:
            return


def _vicon(table: Table, above: str) -> Table:
    """Tells of the sections before Devices."""
    titles = re.findall(f"(?m)^{_VICON_SECTIONS}", above)
    return replace(table, notes=(*parts.unused("section", titles), *table.notes))


@dataclass(frozen=True)
class Vendor:
    """How to know an export by its first lines, and what to do about it."""

    mark: str
    facts: Callable[[Table, str], Table] = lambda table, above: table  # from the lines above it
    tidy: Callable[[Iterator[str]], Iterator[str]] | None = None  # makes its text a plain table
    ragged: bool = False  # whether only some rows have the last columns


_VENDORS = (
    Vendor(r"\A\W*OpenSignals", _open_signals),
    Vendor(r"\A.{0,100}OpenBCI", _open_bci, ragged=True),
    Vendor(r'\A"?type"?\W+.*\bfrequency\b', _noraxon),
    Vendor(rf'(^|[,;\t]) ?"?({_DELSYS_TIME})"?[,;\t]', _delsys),
    Vendor(
        r"^ChannelTitle=\t",  # LabChart
        partial(_keyed, "ChannelTitle=", "UnitName="),
        partial(_hiding, "[A-Za-z]+="),
    ),
    Vendor(
        r"^CHANNEL_NAMES\t",  # Qualisys
        partial(_keyed, "CHANNEL_NAMES", "CHANNEL_UNITS"),
        partial(_hiding, r"(?!SAMPLE\t|TIME\t)[A-Z_]+\t"),
    ),
    Vendor(r"^\d+ channels?\s*\n(.*\n)+?(.*[\t,])?CH\d+([\t,]|$)", _biopac, _biopac_lines),
    Vendor(r"(?i)^\W*Devices\W*\n\W*\d+\W*\n.*\n\W*Frame\W+Sub Frame", _vicon, _vicon_lines),
    Vendor(r"", _brainflow),
)


def identify(lines: Sequence[str]) -> Vendor:
    """The vendor whose export starts like this. The last one fits any table."""
    # A mark is among the lines of words, or in the few lines after them.
    last = max((i for i, line in enumerate(lines) if line[:1] not in "0123456789-"), default=0)
    opening = "\n".join(lines[: last + 3])
    return next(vendor for vendor in _VENDORS if re.search(vendor.mark, opening, re.MULTILINE))
