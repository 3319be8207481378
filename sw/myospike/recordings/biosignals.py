"""The formats of clinical recorders and of PhysioNet: EDF, BDF and WFDB."""

from pathlib import Path

import numpy as np

from myospike.errors import MyospikeError
from myospike.recordings.table import Column, Table


def read_edf(path: Path) -> Table:
    """Gives physical values. Annotations with a duration are labels, with rest between them."""
    import pyedflib

    _check_edf_size(path)
    with pyedflib.EdfReader(str(path)) as file:
        headings, rates = file.getSignalLabels(), file.getSampleFrequencies().tolist()
        columns = [
            Column.of(heading, file.readSignal(index), rate_hz=rate_hz)
            for index, (heading, rate_hz) in enumerate(zip(headings, rates, strict=True))
        ]
        spans = [note for note in zip(*file.readAnnotations(), strict=True) if note[1] > 0]
    if spans and "label" not in map(str.casefold, headings):
        rate_hz = max(rates)
        labels = np.full(max(map(len, columns)), "rest", np.dtypes.StringDType())
        for onset, duration, text in spans:
            labels[max(round(onset * rate_hz), 0) : round((onset + duration) * rate_hz)] = str(text)
        columns.append(Column.of("label", labels, rate_hz=rate_hz))
    return Table(str(path), tuple(columns))


def _check_edf_size(path: Path) -> None:
    """The library reports a cut file on standard output, where our results go."""
    with path.open("rb") as file:
        header = file.read(256)
        signals = int(header[252:256])
        file.seek(256 + 216 * signals)
        record = sum(int(file.read(8)) for _ in range(signals)) * (3 if header[0] == 0xFF else 2)
    expected, size = 256 * (signals + 1) + int(header[236:244]) * record, path.stat().st_size
    if size < expected:
        raise MyospikeError(f"{path} is cut short: it has {size:,} bytes of {expected:,}.")


def read_wfdb(path: Path) -> Table:
    """Gives physical values, by each channel's own gain and baseline."""
    import wfdb

    record = wfdb.rdrecord(str(path.absolute().with_suffix("")))
    names = record.sig_name if all(record.sig_name) else None
    return Table.of_arrays(str(path), list(record.p_signal.T), names, float(record.fs))
