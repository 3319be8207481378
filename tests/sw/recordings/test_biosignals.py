"""EDF, BDF and WFDB, as recorders really leave them."""

import numpy as np
import pyedflib
import pytest
import wfdb

from myospike.api import MyospikeError, ReadOptions, read_recordings
from myospike.recordings.formats.biosignals import read_edf, read_wfdb
from myospike.recordings.query import Query

EMG = np.random.default_rng(0).integers(-100, 100, (2, 800)).astype(np.int32)
CODES = np.repeat(np.int32([0, 2]), 400)


def save(path, signals, annotations=()):
    """Four records of a second each."""
    bdf = path.suffix == ".bdf"
    top = 2**23 if bdf else 2**15
    kind = pyedflib.FILETYPE_BDF if bdf else pyedflib.FILETYPE_EDFPLUS
    ranges = {"physical_min": -top, "physical_max": top - 1}
    ranges |= {"digital_min": -top, "digital_max": top - 1}
    with pyedflib.EdfWriter(str(path), len(signals), kind) as file:
        for index, (label, values) in enumerate(signals):
            facts = {"label": label, "dimension": "uV", "sample_frequency": len(values) // 4}
            file.setSignalHeader(index, facts | ranges)
        file.writeSamples([np.ascontiguousarray(values) for _, values in signals], digital=True)
        for annotation in annotations:
            file.writeAnnotation(*annotation)
    return path


def one(path, **options):
    (recording,) = read_recordings([path], ReadOptions(**options))
    return recording


def test_a_biosemi_status_is_its_low_16_bits(tmp_path):
    path = save(tmp_path / "x.bdf", [("EXG1", EMG[0]), ("Status", CODES - 0x700000)])
    assert one(path).channels == ("EXG1",)
    assert one(path, label="Status").classes == ("0", "2")


def test_each_signal_has_its_own_rate(tmp_path):
    path = save(tmp_path / "x.edf", [("a", EMG[0]), ("b", EMG[1, ::4])], [(1, 1, "fist")])
    facts = [(c.heading, c.rate_hz, c.unit, len(c)) for c in read_edf(path, Query()).columns]
    assert facts == [("a", 200, "uV", 800), ("b", 50, "uV", 200), ("label", 200, "", 800)]
    slow = one(path, channels=("2",))
    assert (slow.rate_hz, slow.classes) == (50, ("rest", "fist"))
    assert np.flatnonzero(slow.labels).tolist() == list(range(50, 100))


def test_two_signals_of_one_name(tmp_path):
    recording = one(save(tmp_path / "x.edf", [("EMG", EMG[0]), ("EMG", EMG[1])]))
    assert (recording.signal.T.tolist(), len(set(recording.channels))) == (EMG.tolist(), 2)


@pytest.mark.parametrize("name", ["x.bdf", "x.edf"])
@pytest.mark.parametrize(("count", "cut"), [(-1, 0), (0, 0), (2, 0), (9, 0), ("", 0), (-1, 5)])
def test_a_file_that_was_not_closed(name, count, cut, tmp_path, capfd):
    path = save(tmp_path / name, [("a", EMG[0]), ("b", EMG[1])])
    content = path.read_bytes()
    content = content[:236] + f"{count:<8}".encode() + content[244 : len(content) - cut]
    path.write_bytes(content)
    table = read_edf(path, Query())
    assert table.columns[1].numbers.tolist() == EMG[1, : 600 if cut else 800].tolist()
    assert len(table.notes) == 1 + bool(cut)
    assert (path.read_bytes(), capfd.readouterr().out) == (content, "")


def test_a_closed_file_that_ends_inside_a_record_is_refused(tmp_path):
    path = save(tmp_path / "x.bdf", [("a", EMG[0])])
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(MyospikeError, match="is cut short"):
        read_edf(path, Query())


def save_wfdb(folder):
    wfdb.wrsamp(
        "x",
        50,
        ["mV", "N"],
        ["a", "force"],
        e_d_signal=[EMG[0], EMG[1, ::4]],
        samps_per_frame=[4, 1],
        fmt=["16", "16"],
        adc_gain=[2.0, 2.0],
        baseline=[0, 0],
        write_dir=str(folder),
    )
    return folder / "x.hea"


def test_wfdb_with_several_samples_a_frame(tmp_path):
    fast, slow = read_wfdb(save_wfdb(tmp_path), Query()).columns
    assert (fast.rate_hz, fast.unit, slow.rate_hz, slow.unit) == (200, "mV", 50, "N")
    assert fast.numbers.tolist() == (EMG[0] / 2).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_wfdb_in_microvolts_and_with_annotations(encoding, tmp_path):
    path = save_wfdb(tmp_path)
    path.write_text(path.read_text().replace("/mV", "/µV"), encoding)
    notes = {"aux_note": ["(fist", "(rest"], "write_dir": str(tmp_path)}
    wfdb.wrann("x", "atr", np.array([50, 150]), ["+", "+"], **notes)
    recording = one(tmp_path)
    assert (recording.units, recording.signal.T.tolist()) == (("uV",), [(EMG[0] / 2).tolist()])
    assert recording.classes == ("rest", "fist")
    assert np.flatnonzero(recording.labels).tolist() == [*range(200, 600)]


@pytest.mark.parametrize("name", ["x.edf", "x.bdf", "x.hea"])
def test_damaged_files_are_read_or_get_one_message(name, tmp_path, fuzz):
    signals = [("a", EMG[0, :40]), ("Status", CODES[::20])]
    fuzz(save_wfdb(tmp_path) if name == "x.hea" else save(tmp_path / name, signals))


@pytest.mark.parametrize(
    ("annotations", "classes", "told"),
    [
        ([(1, 1, "fist"), (3, -1, "open")], ("rest", "fist"), "last no time, such as 'open'"),
        ([(1, -1, "fist"), (2, -1, "rest")], ("rest", "fist"), "each lasts up to the next"),
        (
            [(0, -1, "Recording starts"), (1, -1, "noise"), (2, -1, "noise")],
            (),
            "They have no duration, so they are no labels",
        ),
    ],
)
def test_annotations_with_no_duration_are_never_dropped_in_silence(
    annotations, classes, told, tmp_path
):
    recording = one(save(tmp_path / "x.edf", [("EMG", EMG[0])], annotations))
    assert (recording.classes, told in recording.reading.notes[0]) == (classes, True)
