"""The formats of clinical recorders and of PhysioNet: EDF, BDF and WFDB."""

import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice
from myospike.base.text import decoded
from myospike.model.names import is_rest
from myospike.recordings.formats import parts
from myospike.recordings.query import Query
from myospike.recordings.tables import events
from myospike.recordings.tables.table import Column, Table

ANNOTATIONS = ".atr", ".ann"  # the endings of WFDB's files of them
_COUNT = slice(236, 244)  # of records, in the header
_TRIGGER_BITS = 0xFFFF  # of a BioSemi's Status; those above tell of its battery and its mode


def read_edf(path: Path, options: Query) -> Table:
    """Gives physical values."""
    import edfio

    content = _mended(path.read_bytes())
    bdf = content[0] == 0xFF
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        file = (edfio.read_bdf if bdf else edfio.read_edf)(content, header_encoding="latin-1")
        columns = [_signal(signal, options.encoding, bdf=bdf) for signal in file.signals]
    told = [str(own.message) for own in caught if own.category is UserWarning]
    notes = [Notice("uncalibrated" if "uncalibrated" in own else "cut_short", own) for own in told]
    # A recorder that was not closed leaves too low a count, or ends between two records.
    if int(content[_COUNT]) > file.num_data_records and any("Incomplete" in own for own in told):
        raise MyospikeError(f"{path} is cut short: it ends inside one of its records.")
    if not columns:
        raise MyospikeError(f"{path} holds annotations, but no signals.")
    spans: list[events.Event] = []
    try:
        if file.is_continuous:
            spans = [
                events.Event(note.text.strip(), note.onset, note.onset + (note.duration or 0))
                for note in file.annotations
            ]
        else:
            text = "It has pauses, which were closed up. Its annotations are left out."
            notes.append(Notice("labels", text))
    except (ValueError, ArithmeticError, LookupError, AttributeError):
        notes.append(Notice("labels", "Its annotations are damaged, and were left out."))
    return annotated(path, columns, spans, notes)


def annotated(
    path: Path, columns: list[Column], spans: list[events.Event], notes: list[Notice]
) -> Table:
    """Annotations are labels, unless they are remarks that last no time, or a signal has those."""
    names = [span.name for span in spans]
    cued = sum(count > 1 for count in Counter(names).values()) > 1 or any(map(is_rest, names))
    labelled = any((column.heading or "").casefold() == "label" for column in columns)
    if spans and not labelled and (cued or any(span.end > span.start for span in spans)):
        fastest = max(columns, key=len)
        times = np.arange(len(fastest)) / (fastest.rate_hz or 1)
        words, remarks = events.paint(spans, times, "its annotations", rest=None, strict=False)
        columns = [*columns, Column("label", words=words, rate_hz=fastest.rate_hz)]
        notes = [*notes, *remarks]
    elif spans:
        reason = "It has a signal of labels" if labelled else "They have no duration"
        notes = [*notes, *parts.unused("annotation", names, f"{reason}, so they are no labels.")]
    return Table.of_columns(str(path), columns, notes=tuple(notes))


def _signal(signal: Any, encoding: str | None, *, bdf: bool) -> Column:
    heading, rate_hz = _text(signal.label, encoding), float(signal.sampling_frequency)
    if heading.casefold() == "status":
        codes = signal.digital & _TRIGGER_BITS if bdf else signal.data
        return Column(heading, codes, rate_hz=rate_hz, left_out="the recorder's status")
    unit = _text(signal.physical_dimension, encoding)
    return Column(heading or None, signal.data, unit=unit, rate_hz=rate_hz)


def _text(field: str, encoding: str | None) -> str:
    """The standard allows only ASCII, but recorders write a micro sign in any encoding."""
    return decoded(field.strip(" \0").encode("latin-1"), encoding)


def _mended(content: bytes) -> bytes:
    """With spaces for the header's zeros and points for its commas, as the standard has them."""
    signals = int(content[252:256].strip(b" \0"))
    header = bytearray(content[: 256 * (signals + 1)].replace(b"\0", b" "))
    header[_COUNT] = header[_COUNT] if header[_COUNT].strip() else b"-1      "
    for numbers in (slice(244, 252), slice(256 + 104 * signals, 256 + 136 * signals)):
        header[numbers] = header[numbers].replace(b",", b".")
    return bytes(header) + content[len(header) :]


def read_wfdb(path: Path, options: Query) -> Table:
    """Gives physical values, by each channel's own gain and baseline."""
    import wfdb

    record = wfdb.rdrecord(base := str(path.absolute().with_suffix("")), smooth_frames=False)
    if not record.n_sig:
        raise MyospikeError(f"{path} holds no signals.")
    names = record.sig_name if all(record.sig_name) else [None] * record.n_sig
    units = [unit or "" for unit in record.units or [""] * record.n_sig]
    for index in _in_microvolts(path):
        units[index] = "uV"
    facts = zip(names, record.e_p_signal, units, record.samps_per_frame, strict=True)
    columns = [
        Column(name, values, unit=unit, rate_hz=float(record.fs * per_frame))
        for name, values, unit, per_frame in facts
    ]
    spans = []
    if ending := next((own for own in ANNOTATIONS if path.with_suffix(own).is_file()), None):
        found = wfdb.rdann(base, ending[1:])
        for sample, symbol, note in zip(found.sample, found.symbol, found.aux_note, strict=True):
            time = sample / (found.fs or record.fs)
            spans.append(events.Event(note.strip("( \0") or str(symbol), time, time))
    return annotated(path, columns, spans, [])


def _in_microvolts(path: Path) -> list[int]:
    """The signals whose unit has a micro sign. wfdb drops what is not ASCII, and gives volts."""
    lines = map(bytes.split, path.read_bytes().splitlines())
    record, *signals = (line for line in lines if line and not line[0].startswith(b"#"))
    if b"/" in record[0]:  # it lists segments, and the first has the layout of them all
        return _in_microvolts(path.with_name(f"{signals[0][0].decode()}.hea"))
    return [i for i, own in enumerate(signals) if re.search(rb"/[^ -~]+V", b"".join(own[2:3]))]


READERS = {".edf": read_edf, ".bdf": read_edf, ".hea": read_wfdb}
