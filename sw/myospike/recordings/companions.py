"""Files beside a recording that say something of it: its labels, its events, its channels."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike.model.names import is_rest
from myospike.recordings import truth
from myospike.recordings.datasets import great, hyser
from myospike.recordings.formats.biosignals import ANNOTATIONS
from myospike.recordings.tables.table import Table

# What BIDS, LibEMG and our own sweeps keep beside recordings.
NAMES = re.compile(
    r"(.*_(events|channels|electrodes|scans|sessions)|participants)\.tsv$|metadata\.json$|sweep\.csv$",
    re.IGNORECASE,
)


def names_a_file(choice: str | None) -> bool:
    """Whether an option gives a file, and not a column."""
    return bool(choice and Path(choice).suffix and os.path.isfile(choice))  # noqa: PTH113 - never raises


def label_files(
    recordings: Sequence[Path], label: str | None, option: str = "--label"
) -> dict[Path, Path]:
    """Each recording's file of labels or targets, if ``label`` names one.

    One pair, such as s1_emg.npy and s1_ann.npy, shows how the others are named.
    """
    if not (label and names_a_file(label)):
        return {}
    given = Path(label)
    signals = [path for path in recordings if not path.samefile(given)]
    if len(signals) < 2:
        return dict.fromkeys(signals, given)

    def difference(path: Path) -> tuple[str, str]:
        ours, theirs = (re.split(r"([\W_]+|\d+)", str(p.absolute())) for p in (path, given))
        for end in (0, -1):
            while ours and theirs and ours[end] == theirs[end]:
                del ours[end], theirs[end]
        return "".join(ours), "".join(theirs)

    for old, new in sorted(map(difference, signals), key=lambda pair: len("".join(pair))):
        if re.search(r"\d", old + new):
            continue
        pairs = {}
        for path in signals:
            name = str(path.absolute())
            before, found, after = (
                name.rpartition(old) if old else (name[: -len(path.suffix)], "-", path.suffix)
            )
            if found and (beside := Path(before + new + after)).is_file():
                pairs[path] = beside
        covered = {path.resolve() for pair in pairs.items() for path in pair}
        if all(path.resolve() in covered for path in signals):
            return pairs
    raise MyospikeError(
        f"{option} {label} is one file, and there are {len(signals)} recordings. Give each its own "
        "file with a matching name, as s1_ann.npy for s1_emg.npy and s2_ann.npy for "
        "s2_emg.npy."
    )


def bids(path: Path, kind: str) -> Path | None:
    """The events or channels file that BIDS keeps for a recording."""
    stem = re.sub(r"_(emg|eeg|physio)$", "", path.stem)
    names = stem, re.sub(r"_recording-[^_]+", "", stem)
    return next(
        (p for name in names if (p := path.with_name(f"{name}_{kind}.tsv")).is_file()), None
    )


def beside(path: Path) -> list[Path]:
    """The files that may be opened together with a recording."""
    found = [bids(path, "events"), bids(path, "channels"), path.with_name("metadata.json")]
    if path.name in great.EMG_FILES or hyser.RECORD.fullmatch(path.name):
        found += path.parent.iterdir()  # these spread a recording over a folder
    elif path.suffix.lower() in (".hea", ".dat") and (header := path.with_suffix(".hea")).is_file():
        # Each of its lines starts with the name of a file of signals, or of a record.
        names = re.findall(r"(?m)^[\w.-]+", header.read_text("latin-1"))
        endings = "", ".hea", ".dat", *ANNOTATIONS
        found += (path.parent / f"{n}{end}" for n in (path.stem, *names) for end in endings)
    return [file for file in found if file and os.path.isfile(file)]  # noqa: PTH113 - never raises


def with_channel_types(table: Table, path: Path) -> Table:
    """Takes BIDS's word for which channels are EMG."""
    if not (listing := bids(path, "channels")):
        return table
    listed = {own.heading: own.spelled() for own in truth.table_of(listing).columns}
    cells = (np.array(listed[key].spellings)[listed[key].codes] for key in ("name", "type"))
    pairs = zip(*cells, strict=True) if {"name", "type"} <= {*listed} else ()
    types = {name: kind.upper() for name, kind in pairs}
    if "EMG" not in types.values():
        return table
    columns = [
        replace(column, is_emg=True)
        if (kind := types.get(column.heading or "", "")) == "EMG"
        else replace(
            column, left_out=f"of type {kind} in {listing.name}" if kind else column.left_out
        )
        for column in table.columns
    ]
    return replace(table, columns=tuple(columns))


def libemg_rest(path: Path) -> str | None:
    """The number of the class that LibEMG's recorder lists under a name of rest."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        listed = json.loads(path.with_name("metadata.json").read_bytes()).values()
        return next((str(e["class_idx"]) for e in listed if is_rest(e["class_name"])), None)
    return None


def without_files(options: ReadOptions) -> ReadOptions:
    """A file of labels or targets belongs to one recording, so no model may remember it."""
    paths = {"label": options.label, "targets": ",".join(options.targets)}
    return ReadOptions(
        **{k: x for k, x in options.given().items() if not names_a_file(paths.get(k))}
    )
