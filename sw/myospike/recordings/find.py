"""Giving each file to its reader, and adding what its name and the files beside it say."""

import io
import re
import shlex
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.model.names import is_rest
from myospike.recordings import companions, folders, gaps, patterns, resampling, truth
from myospike.recordings.checks import survey, trimming
from myospike.recordings.datasets import choosing, great, grip, hyser, ninapro
from myospike.recordings.formats import (
    biosignals,
    foreign,
    labs,
    limits,
    parts,
    text,
    variables,
    workbook,
)
from myospike.recordings.query import Query
from myospike.recordings.recording import FILE_LIMIT, Recording
from myospike.recordings.tables import headings, labels
from myospike.recordings.tables.columns import to_recording
from myospike.recordings.tables.table import Table

_MAYBE_TEXT = (".dat", ".log", ".asc", ".sto", ".mot", ".lvm", ".emt", "")  # if named one by one


def read(
    paths: Sequence[str | Path],
    options: Query,
    notify: Notify,
    progress: Callable[[int, int], None],
) -> list[Recording]:
    """Reads files and folders. ``progress`` takes the files read, and their total."""
    signals, label_files, target_files = _paired(paths, options)
    own = replace(options, label="none") if label_files else options
    own = replace(own, targets=("none",)) if target_files else own
    kept, recordings = companions.without_files(options), list[Recording]()
    for done, path in enumerate(signals):
        progress(done, len(signals))
        whole = [*_read(path, own, label_files.get(path))]
        if len(whole) > 1 and (beside := label_files.get(path) or target_files.get(path)):
            raise MyospikeError(f"{beside} is for one recording, but {path} holds {len(whole)}.")
        for found in whole:
            found = _finish(found, label_files.get(path), own)
            if path in target_files:
                found = truth.with_targets(found, _values(target_files[path], options))
            recordings += gaps.pieces(replace(found, reading=replace(found.reading, options=kept)))
    if not (options.channels or options.known_channels):
        _require_same_channels(recordings)
    labels.check_rest(recordings, options)
    used = _with_companions([*signals, *label_files.values(), *target_files.values()])
    unread = (own for path in paths for own in folders.passed_over(Path(path), used))
    for notice in (*unread, *survey.surprises(recordings, options)):
        notify(notice)
    return trimming.told(recordings, notify) if options.trim else recordings


def sources(paths: Sequence[str | Path], options: Query) -> list[Path]:
    """Every file that reading these paths may open. None is read yet."""
    signals, label_files, target_files = _paired(paths, options)
    return _with_companions([*signals, *label_files.values(), *target_files.values()])


def _with_companions(found: list[Path]) -> list[Path]:
    return list(dict.fromkeys([*found, *(f for file in found for f in companions.beside(file))]))


def _paired(
    paths: Sequence[str | Path], options: Query
) -> tuple[list[Path], dict[Path, Path], dict[Path, Path]]:
    """The files of signal, and for each its file of labels and its file of targets, if any."""
    listed = (file for path in paths for file in folders.recordings(Path(path), options.pattern))
    found = [*{file.resolve(): file for file in listed}.values()]
    label_files = companions.label_files(found, options.label)
    found = [*label_files] or found
    target_files = companions.label_files(found, ",".join(options.targets), "--targets")
    return [*target_files] or found, label_files, target_files


def _values(path: Path, options: Query) -> Recording:
    """A file of targets, with each column of numbers but its clock as a channel."""
    with files.parsing(path, "a file of targets"), path.open("rb") as file:
        table = _table(str(path), file, Query(encoding=options.encoding))
        kinds = headings.CLOCK, headings.COUNTER
        chosen = [
            str(number)
            for number, column in enumerate(table.columns, 1)
            if column.numbers is not None and headings.kind(column) not in kinds
            if column.left_out != headings.WORDS
        ]
        table = replace(table, numbering=())
        return to_recording(table, Query(channels=tuple(chosen), label="none"))


def _read(path: Path, options: Query, label_file: Path | None) -> Iterator[Recording]:
    suffix = path.suffix.lower()
    if suffix == ".dat" and path.with_suffix(".hea").exists():
        path, suffix = path.with_suffix(".hea"), ".hea"
    is_text = suffix in folders.TEXT or (suffix in _MAYBE_TEXT and text.is_text(path))
    if not (is_text or suffix in folders.SUFFIXES):
        raise foreign.refusal(path)
    files.check_file(path, "recording", text.LIMIT if is_text else FILE_LIMIT)
    with files.parsing(path, f"a {suffix} recording"):
        if path.name in great.EMG_FILES:
            yield from great.read(path)
        elif hyser.RECORD.fullmatch(path.name):
            yield hyser.read(path)
        elif read := (biosignals.READERS | labs.READERS).get(suffix):
            yield to_recording(companions.with_channel_types(read(path, options), path), options)
        elif suffix == ".zip":
            yield from _unzip(path, options)
        else:
            with path.open("rb") as file:
                yield from _parse(str(path), file, options, label_file)


def _unzip(path: Path, options: Query) -> Iterator[Recording]:
    with zipfile.ZipFile(path) as archive:
        every = folders.visible(archive.namelist())
        if not (names := folders.chosen(path, every, options.pattern, folders.IN_ONE_FILE)):
            raise MyospikeError(f"The archive {path} holds no recordings.")
        if not options.pattern:  # NinaPro's protocols use exercise 1; a pattern picks others
            names = [name for name in names if re.search(r"S\d+_E1_A1\.mat$", name)] or names
        limits.check_size(str(path), sum(archive.getinfo(name).file_size for name in names))
        for name in names:
            with files.parsing(path / name, "a recording"):
                found = _parse(str(path / name), io.BytesIO(archive.read(name)), options)
            others = sorted({*every} - {*names}, key=folders.natural) if name == names[0] else []
            yield from _noting(found, parts.unused("file", others))


def _sheets(name: str, file: IO[bytes], options: Query) -> list[Recording]:
    """Several sheets of data are as files in a folder. If one is rest, each names its class."""
    sheets = workbook.sheets(name, file)
    titles = data = workbook.of_data(name, sheets)
    if options.pattern:
        titles = patterns.matching(options.pattern, Path(name), data) or data
    classes = options.label is None and not options.pattern and any(map(is_rest, data))
    found = []
    for title in titles:
        own = f"{name}/{title}" if len(data) > 1 else name
        recording = to_recording(text.read(own, io.BytesIO(sheets[title]), "utf-8"), options)
        named = classes and len(data) > 1 and recording.labels is None
        found.append(patterns.with_label(recording, title) if named else recording)
    return _noting(found, parts.unused("sheet", [own for own in sheets if own not in titles]))


def _noting(found: list[Recording], notes: Iterable[Notice]) -> list[Recording]:
    reading = replace(found[0].reading, notes=(*found[0].reading.notes, *notes))
    return [replace(found[0], reading=reading), *found[1:]]


def _table(name: str, file: IO[bytes], options: Query) -> Table:
    suffix = PurePath(name).suffix.lower()
    if suffix in variables.SUFFIXES:
        arrays = variables.load(name, file, suffix, options.encoding)
        return variables.to_table(name, arrays, options)
    if suffix in workbook.SUFFIXES:
        return text.read(name, io.BytesIO(workbook.as_text(name, file)), "utf-8")
    return text.read(name, file, options.encoding)


def _parse(
    name: str, file: IO[bytes], options: Query, label_file: Path | None = None
) -> list[Recording]:
    suffix = PurePath(name).suffix.lower()
    if suffix in workbook.SUFFIXES:
        return _sheets(name, file, options)
    if suffix not in variables.SUFFIXES:
        return [to_recording(_table(name, file, options), options)]
    arrays = variables.load(name, file, suffix, options.encoding)
    sizes = {n for own in arrays.values() if sum(n > 1 for n in own.shape) > 2 for n in own.shape}
    if label_file and sizes and len(listed := truth.of_trials(label_file, options)) in sizes:
        arrays[label_file.name], arrays.paths[label_file.name] = listed, label_file.name
        options = replace(options, label=label_file.name)
    for fits, read in ((ninapro.is_ninapro, ninapro.read), (grip.is_grip, grip.read)):
        if options.label in (None, "none") and fits(arrays):
            return [choosing.chosen(read(name, arrays), arrays, options)]
    return [to_recording(variables.to_table(name, arrays, options), options)]


def _require_same_channels(recordings: Sequence[Recording]) -> None:
    """Of files in one layout. Alone, none can tell a dead channel from a class that is constant."""
    firsts: dict[frozenset[str], Recording] = {}
    for own in recordings:
        first = firsts.setdefault(frozenset({*own.channels, *own.reading.ignored}), own)
        if odd := sorted({*own.channels} ^ {*first.channels}):
            every = dict.fromkeys((*first.channels, *own.channels))
            both = [name for name in every if name not in odd]
            raise MyospikeError(
                f"{parts.listed(odd)} looks like EMG in only one of {first.name} and {own.name}. "
                f"Add --channels {shlex.quote(','.join(both))} to leave that out, or "
                f"--channels {shlex.quote(','.join(every))} to read it."
            )


def _finish(recording: Recording, label_file: Path | None, options: Query) -> Recording:
    """Adds what the file's name, the files beside it and the options say."""
    recording = with_rate(patterns.named(recording, options), options.rate_hz)
    if not recording.rate_hz and (rate_hz := options.remembered.rate_hz):
        note = resampling.assumed("It", rate_hz, "the earlier files")
        source, notes = Notice("given", "as for the other files"), (*recording.reading.notes, note)
        reading = replace(recording.reading, rate_source=source, notes=notes)
        recording = replace(recording, rate_hz=rate_hz, reading=reading)
    path = Path(recording.name)
    if recording.labels is None and options.label is None:
        label_file = companions.bids(path, "events")
    if label_file and recording.reading.label != label_file.name:
        recording = truth.with_labels(recording, label_file, options)
    if options.pattern and recording.rest is None:
        recording = replace(recording, rest=companions.libemg_rest(path))
    return labels.apply(recording, options)


def with_rate(recording: Recording, rate_hz: float | None) -> Recording:
    """Adds the rate of --rate, unless the file gives another."""
    found, own = recording.rate_hz, recording.reading.rate_source
    if rate_hz is None and (found is None or own):
        return recording
    source = "as in its data set" if rate_hz is None else "given with --rate"
    reading = replace(recording.reading, rate_source=Notice("given", source))
    stated = replace(recording, rate_hz=found if rate_hz is None else rate_hz, reading=reading)
    if found and abs(found / stated.rate - 1) > 0.01:
        by_clock = own and own.kind == "clock"
        cure = "add --time none if its clock is wrong" if by_clock else "correct the file"
        raise MyospikeError(
            f"{recording.name} was sampled at {found:g} Hz, but --rate says {rate_hz:g} Hz. "
            f"Leave --rate out, or {cure}."
        )
    return stated
