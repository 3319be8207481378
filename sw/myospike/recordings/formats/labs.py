"""What laboratory software saves: C3D from motion capture, WAV from a sound card, and XDF."""

import logging
import re
import warnings
from contextlib import suppress
from itertools import chain, repeat
from logging.handlers import BufferingHandler
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.recordings.formats import biosignals, parts
from myospike.recordings.query import Query
from myospike.recordings.tables import events
from myospike.recordings.tables.contents import FEWEST_ROWS
from myospike.recordings.tables.table import Column, Table, spell

_DENSE_HZ = 10


def _c3d(path: Path, options: Query) -> Table:
    """The analogue channels, with the events as annotations."""
    import c3d

    class Reader(c3d.Reader):
        """Its own wants the two rates' ratio to be exactly whole, which at 59.94 Hz it is not."""

        analog_per_frame = property(lambda self: int(self.header.analog_per_frame))

        def _check_metadata(self) -> None:
            counts = self.point_used, self.analog_used * self.analog_per_frame
            rates = self.analog_rate, self.point_rate * self.analog_per_frame
            if counts != (self.header.point_count, self.header.analog_count) or not (
                isclose(*rates, rel_tol=1e-4) and self.point_scale * self.header.scale_factor > 0
            ):
                raise ValueError("its header and its parameters disagree")

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about markers, which we do not read
        reader = Reader(file)
        if not reader.analog_used:
            raise MyospikeError(f"{path} has no analogue channels, so it holds no EMG.")
        frames = [analog for _, _, analog in reader.read_frames()]

    def words(key: str) -> list[str]:
        own = reader.get(key)
        return [word.strip() for word in np.ravel(own.string_array)] if own and own.bytes else []

    rate_hz = float(f"{reader.analog_rate:.7g}")
    names, units = (chain(words(f"ANALOG:{key}"), repeat("")) for key in ("LABELS", "UNITS"))
    columns = [
        Column(name or None, values, unit=unit, rate_hz=rate_hz)
        for values, name, unit in zip(np.hstack(frames), names, units, strict=False)
    ]
    marks = [*reader.header.events]
    if titles := words("EVENT:LABELS"):
        minutes, seconds = reader.get("EVENT:TIMES").float32_array.reshape(-1, 2).T
        marks = [*zip(60 * minutes + seconds, titles, strict=False)]
    zero = (int(reader.first_frame) - 1) / reader.point_rate
    spans = [events.Event(title.strip(" \0"), time - zero) for time, title in marks]
    text = f"It ends after {len(frames):,} of its {reader.frame_count:,} frames."
    notes = [Notice("cut_short", text)] * bool(len(frames) < reader.frame_count)
    return biosignals.annotated(path, columns, spans, notes)


def _wav(path: Path, options: Query) -> Table:
    """The samples as they are stored."""
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate_hz, signal = wavfile.read(path)
    with path.open("rb") as file:
        layout = re.search(rb"fmt .{18}(.)\0", file.read(1 << 16), re.DOTALL)
    if layout and layout[1][0] == 24:  # scipy fills 32 bits from the top
        signal = signal >> 8
    columns = tuple(Column(None, own, is_emg=True) for own in np.atleast_2d(signal.T))
    short = Notice("cut_short", "It ends before its header says.")
    notes = tuple(short for w in caught if "EOF" in str(w.message))
    return Table(str(path), columns, float(rate_hz), notes)


def _xdf(path: Path, options: Query) -> Table:
    """One stream of samples. Each marker names the class from its time on."""
    streams, notes = _streams(path)
    stream = _signal(path, streams, options)
    name, rate_hz = _fact(stream, "name"), float(_fact(stream, "nominal_srate"))
    stamps = np.maximum.accumulate(stream["time_stamps"])
    zero, times = stamps[0], stamps - stamps[0]
    described: list[Any] = []
    with suppress(LookupError, TypeError):
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
    described += [None] * stream["time_series"].shape[1]
    columns = [
        Column(_first(own, "label") or None, values, unit=_first(own, "unit"), group=name)
        for own, values in zip(described, stream["time_series"].T, strict=False)
    ]
    columns.append(Column("time", times, unit="s"))
    markers = {_fact(s, "name"): s for s in streams if s is not stream and not _is_sampled(s)}
    if options.label in markers or len(markers) == 1:
        title = options.label if options.label in markers else next(iter(markers))
        cues = markers.pop(title or "")
        pairs = zip(cues["time_series"], cues["time_stamps"], strict=True)
        found = [events.Event(spell(np.ravel(own)[0].item()), time - zero) for own, time in pairs]
        found = events.held(found)
        words, told = events.paint(found, times, "its markers", rest=options.rest, strict=False)
        notes += told
        columns.append(Column("label", words=words, group=title or ""))
    others = [_fact(own, "name") for own in streams if own is not stream and _is_sampled(own)]
    cure = "To read one of markers, name it with --label." * bool(markers)
    notes += parts.unused("stream", [*others, *markers], cure)
    return Table(str(path), tuple(columns), rate_hz or None, tuple(notes))


def _streams(path: Path) -> tuple[list[Any], list[Notice]]:
    """Those that hold anything, and a note if pyxdf skipped damage, which it only logs."""
    import pyxdf

    logger, errors = logging.getLogger("pyxdf"), BufferingHandler(1 << 30)
    logger.propagate, logger.handlers = False, [errors]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Its own smoothing of the times would spread a dropout over the whole stream.
        loaded, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    damaged = any(record.levelno >= logging.ERROR for record in errors.buffer)
    note = Notice("cut_short", "It is damaged or cut short, and what could not be read is lost.")
    return [stream for stream in loaded if len(stream["time_stamps"])], [note] * damaged


def _first(facts: Any, key: str) -> str:
    return str(((facts or {}).get(key) or [""])[0] or "")


def _fact(stream: Any, key: str) -> str:
    return _first(stream["info"], key)


def _is_sampled(stream: Any) -> bool:
    """Markers are words, or numbers that come now and then."""
    stamps = stream["time_stamps"]
    dense = len(stamps) >= FEWEST_ROWS and len(stamps) > _DENSE_HZ * np.ptp(stamps)
    numbers = isinstance(stream["time_series"], np.ndarray)
    return numbers and bool(dense or float(_fact(stream, "nominal_srate")))


def _signal(path: Path, streams: list[Any], options: Query) -> Any:
    streams = [*filter(_is_sampled, streams)]
    wanted = {choice.casefold() for choice in options.channels}
    found = [s for s in streams if _fact(s, "name").casefold() in wanted]
    found = found or [s for s in streams if "emg" in (_fact(s, "type") + _fact(s, "name")).lower()]
    if not (found := found or streams):
        raise MyospikeError(f"{path} holds no stream of samples.")
    if len(found) > 1:
        raise parts.unclear(str(path), "streams", [_fact(own, "name") for own in found])
    return found[0]


READERS = {".c3d": _c3d, ".wav": _wav, ".xdf": _xdf}
