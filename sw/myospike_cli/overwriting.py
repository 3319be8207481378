"""What every command that writes asks first: would an output cost the user a file?

An output never replaces a file that the command reads, under any name or link. Any other file it
replaces only if that is of the output's own kind, so that a command can be given again.
"""

import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from myospike.base import files, shipped
from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions

_HEAD = 4096  # bytes that tell a file's kind


@dataclass(frozen=True)
class Reads:
    """What a command was given to read. A model or a recipe may be a shipped one's name."""

    model: str | None = None
    recipe: str | None = None
    network: Path | None = None
    data: Sequence[Path] = ()
    reading: ReadOptions = field(default_factory=ReadOptions)
    background: Sequence[Path] | None = None
    hand: Path | None = None
    board: str | None = None

    def files(self) -> Iterator[tuple[str, Path]]:
        """Each file, after the word for it."""
        from myospike.recordings.find import sources
        from myospike.recordings.query import Query

        for word, name in (("model", self.model), ("recipe", self.recipe), ("board", self.board)):
            if name:
                yield word, shipped.locate(word, name)
        if self.network:
            yield "network", self.network
        if self.hand:
            yield "hand file", self.hand
        if self.data:
            yield from (("recording", path) for path in sources(self.data, Query.of(self.reading)))
        if self.background:
            yield from (("recording", path) for path in sources(self.background, Query()))


@dataclass(frozen=True)
class Kind:
    """A kind of output. ``holds`` tells one by its path and its first bytes."""

    otherwise: str
    holds: Callable[[Path, bytes], bool]


def _is_page(path: Path, head: bytes) -> bool:
    return path.suffix.lower() in (".html", ".htm") or head.startswith(b"<!doctype html>")


def _is_spikes(path: Path, head: bytes) -> bool:
    if head.startswith(b"\x93NUMPY"):  # an array of anything but booleans may be a recording
        return b"'descr': '|b1'" in head
    return path.suffix == ".npy"


def _is_sweep(path: Path, head: bytes) -> bool:
    return bool(re.match(rb".*,validation_\w+,spread(,cycles,cells,front)?\r?\n", head))


def _is_db5(path: Path, head: bytes) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(re.search(r"S\d+_E\d_A1\.mat$", name) for name in archive.namelist())
    except zipfile.BadZipFile:  # a download that broke off
        return True


MODEL = Kind(", and is not a model", lambda path, head: path.suffix == ".myo")
PAGE = Kind(", and is not an HTML page", _is_page)
SPIKES = Kind(", and is not a file of spikes", _is_spikes)
SWEEP = Kind(", and is not a sweep's table", _is_sweep)
DB5 = Kind(", and is not an archive of NinaPro DB5", _is_db5)
RECORDING = Kind(", and a recording is never replaced", lambda path, head: False)
# A file whose name the command chooses: only a model, or what is not a file, stands in its way.
PRODUCT = Kind(", and is not what this command writes there", lambda path, head: True)


def check(path: Path, kind: Kind, reads: Reads, cure: str = "Choose another --out.") -> None:
    """Refuses a file that cannot be written, or whose writing would lose another."""
    _check({path: kind}, reads, cure)


def check_folder(
    folder: Path, products: Iterable[str], reads: Reads, others: dict[str, Kind] | None = None
) -> None:
    """The same for a folder, and for every file that the command will put into it."""
    files.check_output(folder, folder=True)
    kinds = dict.fromkeys(products, PRODUCT) | (others or {})
    _check({folder / name: kind for name, kind in kinds.items()}, reads, "Choose another --out.")


def _check(outputs: dict[Path, Kind], reads: Reads, cure: str) -> None:
    taken = {}
    for path in outputs:
        files.check_output(path)
        # new/../a.csv does not exist, but is a.csv as soon as its folder has been made.
        if (real := Path(os.path.realpath(path))).exists():
            taken[path] = real
    if not taken:
        return
    read = {_identity(source): (word, source) for word, source in reads.files() if source.exists()}
    for path, real in taken.items():
        fault = "" if _may_replace(real, outputs[path]) else outputs[path].otherwise
        if found := read.get(_identity(real)):
            word, source = found
            named = word if source == path else f"{word} {source}"
            raise MyospikeError(f"{path} is the {named} that this command reads{fault}. {cure}")
        if fault:
            raise MyospikeError(f"{path} exists{fault}. {cure}")


def _identity(path: Path) -> tuple[int, int | Path]:
    """The same for all of a file's names. Some file systems do not number their files."""
    status = path.stat()
    return status.st_dev, status.st_ino or path.resolve()


def _may_replace(path: Path, kind: Kind) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError as error:
        raise MyospikeError(f"Cannot tell what {path} holds: {error.strerror}.") from error
    if head.startswith(files.MODEL_MAGIC):
        return kind is MODEL
    return kind.holds(path, head) or not (head or kind is RECORDING)
