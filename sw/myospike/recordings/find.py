"""Finding the recordings at some paths, and giving each to its reader."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO

from myospike import charsets, files
from myospike.errors import MyospikeError
from myospike.recordings import biosignals, great, grip, hyser, ninapro, patterns, text, variables
from myospike.recordings.columns import to_recording
from myospike.recordings.options import ReadOptions
from myospike.recordings.recording import FILE_LIMIT, Recording

_TEXT = (".csv", ".tsv", ".txt")
_VARIABLES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf")
SUFFIXES = (*_TEXT, *_VARIABLES, ".edf", ".bdf", ".hea", ".zip")
_NOT_DATA = re.compile(r"\.|~\$|__MACOSX|(readme|licen[sc]e|notes)\b", re.IGNORECASE)


def read_recordings(
    paths: Sequence[str | Path],
    options: ReadOptions = ReadOptions(),  # noqa: B008 - frozen
) -> list[Recording]:
    """Reads files, and whole folders in natural order. A file that is given twice is read once."""
    found = {file.resolve(): file for path in paths for file in _files(Path(path), options)}
    return [_finish(r, options) for file in found.values() for r in _read(file, options)]


def sources(paths: Sequence[str | Path], options: ReadOptions) -> list[Path]:
    """Every file that reading these paths may open. None is read yet."""
    return [file for path in paths for file in _files(Path(path), options)]


def natural(name: str | PurePath) -> list[tuple[int, int | str]]:
    """A key that puts S2 before S10."""
    pieces = re.split(r"(\d+)", str(name).casefold())
    return [(0, int(piece)) if index % 2 else (1, piece) for index, piece in enumerate(pieces)]


def _is_data(relative: PurePath) -> bool:
    return relative.suffix.lower() in SUFFIXES and not any(map(_NOT_DATA.match, relative.parts))


def _files(path: Path, options: ReadOptions) -> list[Path]:
    if not path.is_dir():
        files.check_file(path, "recording", FILE_LIMIT)
        return [path]
    found = [p for p in path.rglob("*") if _is_data(p.relative_to(path)) and p.is_file()]
    blocks = {p.parent for p in found if p.name in great.EMG_FILES}
    found = [p for p in found if p.parent not in blocks or p.name in great.EMG_FILES]
    found = [p for p in found if not hyser.RECORD.fullmatch(p.name) or hyser.is_wanted(p)]
    if options.pattern:
        found = [
            p
            for p in found
            if patterns.Pattern(options.pattern).match(str(p.absolute())) is not None
        ]
    if not found:
        wanted = (
            f"matches {options.pattern!r}" if options.pattern else f"ends in {', '.join(SUFFIXES)}"
        )
        raise MyospikeError(f"The folder {path} holds no recordings: no file {wanted}.")
    return sorted(found, key=natural)


def _read(path: Path, options: ReadOptions) -> Iterator[Recording]:
    suffix = path.suffix.lower()
    if suffix == ".dat" and path.with_suffix(".hea").exists():
        path, suffix = path.with_suffix(".hea"), ".hea"
    if suffix not in SUFFIXES:
        raise MyospikeError(f"Cannot read {path}: a recording ends in {', '.join(SUFFIXES)}.")
    files.check_file(path, "recording", text.LIMIT if suffix in _TEXT else FILE_LIMIT)
    with files.parsing(path, f"a {suffix} recording"):
        if path.name in great.EMG_FILES:
            yield from great.read(path)
        elif hyser.RECORD.fullmatch(path.name):
            yield hyser.read(path)
        elif suffix == ".hea":
            yield to_recording(biosignals.read_wfdb(path), options)
        elif suffix in (".edf", ".bdf"):
            yield to_recording(biosignals.read_edf(path, options), options)
        elif suffix == ".zip":
            yield from _unzip(path, options)
        else:
            with path.open("rb") as file:
                yield _parse(str(path), file, options)


def _unzip(path: Path, options: ReadOptions) -> Iterator[Recording]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if _is_data(PurePath(name))]
        names = [name for name in names if name.lower().endswith(_TEXT + _VARIABLES)]
        if options.pattern:
            names = [n for n in names if patterns.Pattern(options.pattern).match(n) is not None]
        elif first := [n for n in names if re.search(r"S\d+_E1_A1\.mat$", n)]:
            names = first  # NinaPro's protocols use exercise 1; a pattern picks others
        size = sum(archive.getinfo(name).file_size for name in names)
        if not names or size > FILE_LIMIT:
            reason = (
                f"unpacks to more than {FILE_LIMIT:,} bytes" if names else "holds no recordings"
            )
            raise MyospikeError(f"The archive {path} {reason}.")
        for name in sorted(names, key=natural):
            with files.parsing(path / name, "a recording"):
                yield _parse(str(path / name), io.BytesIO(archive.read(name)), options)


def _parse(name: str, file: IO[bytes], options: ReadOptions) -> Recording:
    suffix = PurePath(name).suffix.lower()
    if suffix in _TEXT:
        return to_recording(text.read(name, charsets.decode_text(file.read())), options)
    arrays = variables.load(name, file, suffix)
    chosen = options.channels or options.targets or options.label
    if ninapro.is_ninapro(arrays) and not chosen:
        return ninapro.read(name, arrays)
    if grip.is_grip(arrays) and not chosen:
        return grip.read(name, arrays)
    table, signal = variables.to_columns(name, arrays, options)
    if options.channels or not all(
        table.matching(re.escape(c)) for c in options.known_channels or ["?"]
    ):
        options = replace(options, channels=options.channels or signal)
    return to_recording(table, options)


def _finish(recording: Recording, options: ReadOptions) -> Recording:
    """Adds what the file's name and the options say."""
    name = str(Path(recording.name).absolute())
    known = next((p for p in patterns.KNOWN if p.match(name) is not None), None)
    pattern = known
    if options.pattern:
        pattern = replace(known or patterns.Pattern(""), text=options.pattern)
    if pattern:
        if (fields := pattern.match(name)) is None:
            raise MyospikeError(f"{recording.name} does not match the pattern {pattern.text!r}.")
        implied = known.match(name) if known else None
        pattern = replace(pattern, rate_hz=options.rate_hz or pattern.rate_hz)
        if fields or implied:
            recording = pattern.apply(recording, (implied or {}) | fields)
    if options.rate_hz is None:
        return recording
    stated = replace(recording, rate_hz=options.rate_hz)
    if recording.rate_hz and abs(recording.rate_hz / options.rate_hz - 1) > 0.01:
        raise MyospikeError(
            f"{recording.name} was sampled at {recording.rate_hz:g} Hz, but --rate says "
            f"{options.rate_hz:g} Hz. Leave --rate out, or correct the file."
        )
    return stated
