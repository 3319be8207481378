"""Finding the recordings at some paths, and giving each to its reader."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO

import numpy as np

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.recordings import companions, gaps, patterns, truth
from myospike.recordings.checks import survey, trimming
from myospike.recordings.datasets import choosing, great, grip, hyser, ninapro
from myospike.recordings.formats import biosignals, foreign, labs, text, variables, workbook
from myospike.recordings.query import Query
from myospike.recordings.recording import FILE_LIMIT, Reading, Recording
from myospike.recordings.tables import headings, labels
from myospike.recordings.tables.columns import to_recording
from myospike.recordings.tables.table import Table

_TEXT = (".csv", ".tsv", ".txt")
_MAYBE_TEXT = (".dat", ".log", ".asc", ".sto", ".mot", ".lvm", ".emt", "")  # if named one by one
_IN_ONE_FILE = (*_TEXT, *variables.SUFFIXES, *workbook.SUFFIXES)
SUFFIXES = (*_IN_ONE_FILE, ".edf", ".bdf", ".hea", ".zip", *labs.READERS)
# Beside recordings of other kinds, these are mostly lists of subjects or of settings.
_LAST_RESORT = (".json", ".wav", *workbook.SUFFIXES)
_NOT_DATA = re.compile(r"\.|~\$|__MACOSX|(readme|licen[sc]e|notes)\b", re.IGNORECASE)


def read(
    paths: Sequence[str | Path],
    options: Query,
    notify: Notify,
    progress: Callable[[int, int], None],
) -> list[Recording]:
    """Reads files and folders. ``progress`` takes the files read, and their total."""
    found = {file.resolve(): file for path in paths for file in _files(Path(path), options)}
    signals, label_files, target_files = _paired(list(found.values()), options)
    own = replace(options, label="none") if label_files else options
    own = replace(own, targets=("none",)) if target_files else own

    kept = companions.without_files(options)

    def one(path: Path, options: Query) -> list[Recording]:
        whole = [_finish(r, label_files.get(path), options) for r in _read(path, options)]
        whole = [replace(r, reading=replace(r.reading, options=kept)) for r in whole]
        if path in target_files:
            return [truth.with_targets(r, _values(target_files[path], options)) for r in whole]
        return whole

    by_file = {}
    for done, path in enumerate(signals):
        progress(done, len(signals))
        by_file[path] = one(path, own)
    if not (options.channels or options.known_channels):
        for path, channels in _disagreeing(by_file).items():
            (before,) = by_file[path]
            (after,) = one(path, replace(own, channels=channels))
            by_file[path] = [replace(after, reading=_as_its_like(before, after))]
    recordings = [piece for group in by_file.values() for r in group for piece in gaps.pieces(r)]
    labels.check_rest(recordings, options)
    for notice in (*_passed_over(paths, found), *survey.surprises(recordings, options)):
        notify(notice)
    return trimming.told(recordings, notify) if options.trim else recordings


def sources(paths: Sequence[str | Path], options: Query) -> list[Path]:
    """Every file that reading these paths may open. None is read yet."""
    found = [file for path in paths for file in _files(Path(path), options)]
    _, label_files, target_files = _paired(found, options)
    found += [*label_files.values(), *target_files.values()]
    return list(dict.fromkeys([*found, *(f for file in found for f in companions.beside(file))]))


def _paired(
    found: list[Path], options: Query
) -> tuple[list[Path], dict[Path, Path], dict[Path, Path]]:
    """The files of signal, and for each its file of labels and its file of targets, if any."""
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


def natural(name: str | PurePath) -> list[tuple[int, int | str]]:
    """A key that puts S2 before S10."""
    pieces = re.split(r"(\d+)", str(name).casefold())
    return [(0, int(piece)) if index % 2 else (1, piece) for index, piece in enumerate(pieces)]


def _is_data(relative: PurePath) -> bool:
    hidden = any(map(_NOT_DATA.match, relative.parts)) or companions.NAMES.match(relative.name)
    return relative.suffix.lower() in SUFFIXES and not hidden


def _preferred(names: list[str], options: Query) -> list[str]:
    """Of a folder's or an archive's files, those that the pattern picks."""
    if options.pattern:
        names = [n for n in names if patterns.Pattern(options.pattern).match(n) is not None]
    return [name for name in names if not name.lower().endswith(_LAST_RESORT)] or names


def _files(path: Path, options: Query) -> list[Path]:
    if not path.is_dir():
        files.check_file(path, "recording", FILE_LIMIT)
        return [path]
    everything = [p for p in path.rglob("*") if p.is_file()]
    found = [p for p in everything if _is_data(p.relative_to(path))]
    blocks = {p.parent for p in found if p.name in great.EMG_FILES}
    found = [p for p in found if p.parent not in blocks or p.name in great.EMG_FILES]
    found = [p for p in found if not hyser.RECORD.fullmatch(p.name) or hyser.is_wanted(p)]
    absolute = {str(p.absolute()): p for p in found}
    if chosen := _preferred(list(absolute), options):
        return sorted((absolute[name] for name in chosen), key=natural)
    others = [p for p in everything if p.suffix and not _NOT_DATA.match(p.name)]
    if others and not found:
        raise foreign.refusal(max(others, key=lambda p: p.stat().st_size))
    wanted = f"matches {options.pattern!r}" if options.pattern else f"ends in {', '.join(SUFFIXES)}"
    raise MyospikeError(f"The folder {path} holds no recordings: no file {wanted}.")


def _passed_over(paths: Sequence[str | Path], found: dict[Path, Path]) -> Iterator[Notice]:
    for folder in map(Path, paths):
        books = [p for suffix in workbook.SUFFIXES for p in folder.rglob(f"*{suffix}")]
        if left := [p for p in books if p.resolve() not in found and _is_data(PurePath(p.name))]:
            yield Notice(
                "left_out",
                f"{len(left)} workbook(s) in {folder} were passed over, such as {left[0].name}. "
                "If they are recordings, give each file's path instead of the folder.",
            )


def _read(path: Path, options: Query) -> Iterator[Recording]:
    suffix = path.suffix.lower()
    if suffix == ".dat" and path.with_suffix(".hea").exists():
        path, suffix = path.with_suffix(".hea"), ".hea"
    if suffix not in SUFFIXES and not (suffix in _MAYBE_TEXT and text.is_text(path)):
        raise foreign.refusal(path)
    files.check_file(path, "recording", text.LIMIT if suffix in _TEXT + _MAYBE_TEXT else FILE_LIMIT)
    with files.parsing(path, f"a {suffix} recording"):
        if path.name in great.EMG_FILES:
            yield from great.read(path)
        elif hyser.RECORD.fullmatch(path.name):
            yield hyser.read(path)
        elif suffix == ".hea":
            yield to_recording(biosignals.read_wfdb(path), options)
        elif suffix in (".edf", ".bdf"):
            table = companions.with_channel_types(biosignals.read_edf(path, options.encoding), path)
            yield to_recording(table, options)
        elif suffix in labs.READERS:
            yield to_recording(labs.READERS[suffix](path, options), options)
        elif suffix == ".zip":
            yield from _unzip(path, options)
        else:
            with path.open("rb") as file:
                yield _parse(str(path), file, options)


def _unzip(path: Path, options: Query) -> Iterator[Recording]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if _is_data(PurePath(name))]
        names = _preferred([name for name in names if name.lower().endswith(_IN_ONE_FILE)], options)
        if not options.pattern:  # NinaPro's protocols use exercise 1; a pattern picks others
            names = [name for name in names if re.search(r"S\d+_E1_A1\.mat$", name)] or names
        size = sum(archive.getinfo(name).file_size for name in names)
        if not names or size > FILE_LIMIT:
            reason = (
                f"unpacks to more than {FILE_LIMIT:,} bytes" if names else "holds no recordings"
            )
            raise MyospikeError(f"The archive {path} {reason}.")
        for name in sorted(names, key=natural):
            with files.parsing(path / name, "a recording"):
                yield _parse(str(path / name), io.BytesIO(archive.read(name)), options)


def _table(name: str, file: IO[bytes], options: Query) -> Table:
    suffix = PurePath(name).suffix.lower()
    if suffix in variables.SUFFIXES:
        arrays = variables.load(name, file, suffix, options.encoding)
        return variables.to_table(name, arrays, options)
    if suffix in workbook.SUFFIXES:
        return text.read(name, io.BytesIO(workbook.as_text(name, file)), "utf-8")
    return text.read(name, file, options.encoding)


def _parse(name: str, file: IO[bytes], options: Query) -> Recording:
    suffix = PurePath(name).suffix.lower()
    if suffix not in variables.SUFFIXES:
        return to_recording(_table(name, file, options), options)
    arrays = variables.load(name, file, suffix, options.encoding)
    known = None
    if options.label in (None, "none") and ninapro.is_ninapro(arrays):
        known = replace(ninapro.read(name, arrays), rest="0")
    elif options.label in (None, "none") and grip.is_grip(arrays):
        known = grip.read(name, arrays)
    if known:
        return choosing.chosen(known, arrays, options)
    return to_recording(variables.to_table(name, arrays, options), options)


def _disagreeing(by_file: dict[Path, list[Recording]]) -> dict[Path, tuple[str, ...]]:
    """Files of one layout must give the same channels: those that most of them show to be alive.

    One file alone cannot tell a dead channel from a label that never changes in it.
    """
    layouts: dict[frozenset[str], dict[Path, Recording]] = {}
    for path, (first, *others) in by_file.items():
        if not others:
            layouts.setdefault(frozenset({*first.channels, *first.reading.ignored}), {})[path] = (
                first
            )
    changes: dict[Path, tuple[str, ...]] = {}
    for group in layouts.values():
        if len({recording.channels for recording in group.values()}) == 1:
            continue
        names = max((r.channels for r in group.values()), key=len)
        alive = [
            name
            for r in group.values()
            for name, span in zip(r.channels, np.ptp(r.signal, axis=0), strict=True)
            if span
        ]
        everywhere = set(names).intersection(*(r.channels for r in group.values()))
        common = tuple(n for n in names if n in everywhere or 2 * alive.count(n) >= len(group))
        changes |= {path: common for path, r in group.items() if set(r.channels) != set(common)}
    return changes


def _as_its_like(before: Recording, after: Recording) -> Reading:
    reason = "it is not an EMG channel in the other files"
    ignored = {name: before.reading.ignored.get(name, reason) for name in after.reading.ignored}
    return replace(before.reading, ignored=ignored)


def _finish(recording: Recording, label_file: Path | None, options: Query) -> Recording:
    """Adds what the file's name, the files beside it and the options say."""
    recording = with_rate(_with_name(recording, options), options.rate_hz)
    if not recording.rate_hz and (rate_hz := options.remembered.rate_hz):
        note = Notice(
            "rate", f"It gives no rate, so {rate_hz:g} Hz is assumed, as was given before."
        )
        source, notes = Notice("given", "as for the other files"), (*recording.reading.notes, note)
        reading = replace(recording.reading, rate_source=source, notes=notes)
        recording = replace(recording, rate_hz=rate_hz, reading=reading)
    path = Path(recording.name)
    if recording.labels is None and options.label is None:
        label_file = companions.bids(path, "events")
    if label_file:
        recording = truth.with_labels(recording, label_file, options)
    if options.pattern and recording.rest is None:
        recording = replace(recording, rest=companions.libemg_rest(path))
    return labels.apply(recording, options)


def _with_name(recording: Recording, options: Query) -> Recording:
    name = str(Path(recording.name).absolute())
    known = next((p for p in patterns.KNOWN if p.match(name) is not None), None)
    pattern = known
    if options.pattern:
        pattern = replace(known or patterns.Pattern(""), text=options.pattern)
    if not pattern:
        return recording
    if (fields := pattern.match(name)) is None:
        raise MyospikeError(f"{recording.name} does not match the pattern {pattern.text!r}.")
    implied = known.match(name) if known else None
    pattern = replace(pattern, rate_hz=options.rate_hz or pattern.rate_hz)
    return pattern.apply(recording, (implied or {}) | fields) if fields or implied else recording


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
