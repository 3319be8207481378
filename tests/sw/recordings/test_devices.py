"""Small files in the layouts of real devices. Their numbers are synthetic."""

import json
import re
import shlex
from math import isclose
from pathlib import Path

import c3d
import edfio
import h5py
import numpy as np
import openpyxl
import pytest
import pyxdf
from scipy.io import loadmat, wavfile

from myospike.api import MyospikeError, ReadOptions, read_recordings
from myospike.recordings.checks.survey import survey
from support import check, cli, cure, refusal

FILES = Path(__file__).parent / "files"
CASES = [c for c in json.loads((FILES / "cases.json").read_text()) if c["file"] != "classe_0.dat"]
MORE = FILES.with_name("more-files")
ASKED = {"eight_by_eight.csv", "readings_in_cell.csv"}  # a refusal names the option that they need
CASES += [{"folder": MORE, **case} for case in json.loads((MORE / "cases.json").read_text())]
TEXTS = sorted(path for path in FILES.parent.glob("*/*.[ct][sx][vt]"))
QUICK = "--epochs", 1, "--set", "training.batches=20", "--set", "network.hidden=[16]"


@pytest.fixture(autouse=True)
def _among_the_files(monkeypatch):
    monkeypatch.chdir(FILES)


def options_of(words):
    given = dict(zip((word[2:] for word in words[::2]), words[1::2], strict=True))
    for name in {"channels", "ignore"} & set(given):
        given[name] = (given[name],)
    packed = int(given.pop("packed", 0)) or None
    return ReadOptions(packed=packed, rate_hz=float(given.pop("rate", 0)) or None, **given)


def edf(read):
    def rows(path):
        signals = read(path).signals
        return np.transpose([s.data for s in signals if len(s.data) == len(signals[0].data)])

    return rows


def in_c3d(path):
    with path.open("rb") as file:
        return [analog.T for *_, analog in c3d.Reader(file).read_frames()]


def in_mat(path):
    found = loadmat(path, simplify_cells=True)
    return found["emg"] if "emg" in found else found["recSession"]["tdata"].transpose(2, 0, 1)


def in_hdf5(path):
    with h5py.File(path) as file:
        if "data" in file:
            return file["data/block0_values"][:]
        if "emg2qwerty" in file:
            return file["emg2qwerty/timeseries"]["emg_left"]
        return np.hstack([*file["00:00:00:00:00:00/raw"].values()])


def in_workbook(path):
    cells = (cell for row in openpyxl.load_workbook(path).active.values for cell in row)
    return [cell for cell in cells if isinstance(cell, int | float)]


BINARY = {
    ".bdf": edf(edfio.read_bdf),
    ".c3d": in_c3d,
    ".edf": edf(edfio.read_edf),
    ".h5": in_hdf5,
    ".hdf5": in_hdf5,
    ".mat": in_mat,
    ".npy": np.load,
    ".wav": lambda path: wavfile.read(path)[1],
    ".xdf": lambda path: max((s["time_series"] for s in pyxdf.load_xdf(path)[0]), key=len),
    ".xlsx": in_workbook,
}


def stored(path):
    """A file's numbers, sample by sample, read with none of our code. Other columns stay in."""
    if path.is_dir():
        paths = sorted(path.rglob("*.edf")) or sorted(path.glob("*.[ct][sx][vt]"))
        return np.concatenate([stored(own) for own in paths])
    if path.suffix in BINARY:
        return np.ravel(BINARY[path.suffix](path))
    text = path.read_text("latin-1")
    if ";" in text.splitlines()[-1]:
        text = text.replace(",", ".")
    return [*map(float, re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", text))]


@pytest.mark.filterwarnings("ignore:::c3d.c3d")
@pytest.mark.parametrize("case", CASES, ids=lambda c: " ".join([c["file"], *c["options"]]))
def test_each_is_read_as_its_owner_means_it(case, monkeypatch):
    monkeypatch.chdir(case.get("folder", FILES))
    if case["file"] in ASKED:
        more = cure(refusal("check", case["file"], *case["options"]))
        case = case | {"options": case["options"] + more}
    found = check(case["file"], *case["options"])
    assert found["rate_hz"] == pytest.approx(case["rate_hz"], rel=1e-6)
    assert (len(found["channels"]), found["samples"]) == (case["channels"], case["samples"])
    assert found["classes"] == (case["labels"] or [])
    assert found["rest"] == case.get("rest", (case["labels"] or [None])[0])
    read = read_recordings([case["file"]], options_of(case["options"]), notify=print)
    assert read[0].signal[0].tolist() == pytest.approx(case["first_row"], rel=1e-6)
    signal, left = np.concatenate([own.signal for own in read]), iter(stored(Path(case["file"])))
    assert signal.shape == (case["samples"], case["channels"])
    for place, value in np.ndenumerate(signal):
        assert any(isclose(value, own, rel_tol=1e-6) for own in left), f"{place} is not in the file"


def test_what_is_left_out_is_named_with_its_reason():
    assert check("wrapping_counter.csv")["ignored"] == {"package_num": "a counter"}
    assert check("trigger.edf")["ignored"] == {"Trigger": "a trigger or marker"}
    assert check("gesture_id.csv")["ignored"] == {"gesture_id": "a second copy of the label"}
    assert check("remarks.csv")["ignored"] == {"time": "a clock", "Remarks": "words, not numbers"}
    assert check("openbci_marker.txt")["ignored"]["Accel Channel 1"] == "a motion sensor"


def test_samples_lost_where_the_counter_wraps():
    message = check("openbci_lost_at_wrap.txt")["warnings"][0]
    assert "row 251, the sample index jumps from 245 to 10, so 20 samples are lost where" in message


def test_a_quoted_line_break_is_part_of_its_label():
    assert "two\nlines" in check("newline_name.csv")["classes"]


def test_a_second_copy_of_the_label_does_not_leak(tmp_path):
    data = "--data", "gesture_id.csv", "--rate", 200
    trained = cli("train", "gestures", *data, *QUICK, "--out", tmp_path / "m.myo")
    assert "gesture_id (a second copy of the label)" in trained.err.splitlines()[0]
    assert cli("eval", tmp_path / "m.myo", *data, "--json").json["balanced_accuracy"] < 0.6


def test_a_file_of_rest_alone_is_training_data(tmp_path):
    data = "--data", "rest_file", "--rate", 200, "--label", 3
    trained = cli("train", "gestures", *data, *QUICK, "--out", tmp_path / "m.myo")
    assert (trained.status, trained.err.count("Rest is only assumed to be '0'")) == (0, 1)
    assert cli("eval", tmp_path / "m.myo", *data, "--json").json["windows"] == 4 * 26


def test_libemg_says_which_class_is_rest():
    found = check("libemg", "--pattern", "R_{repetition}_C_{label}.csv")
    assert (found["rest"], found["rest_assumed"]) == ("2", False)


@pytest.mark.parametrize(
    ("line", "channels", "rate_hz"),
    [
        ("openbci_lost_at_wrap.txt", 3, 250),
        ("mixed_rates.edf", 1, 500),
        ("mixed_rates.edf --channels 1-2", 1, 500),
        ("serial_host_clock.csv --rate 500", 1, 500),
        ("null_between_gestures.csv --rate 200", 8, 200),
        ("two_arrays.hdf5", 16, 2000),
        ("no_motion.csv --rate 1000", 4, 1000),
    ],
)
def test_the_cure_that_a_message_names_works(line, channels, rate_hz):
    words = shlex.split(line)
    if (result := cli("check", *words)).status:
        words += cure(result.err)
    found = check(*words)
    assert (len(found["channels"]), found["rate_hz"]) == (channels, rate_hz)


@pytest.mark.parametrize("good", TEXTS, ids=lambda path: path.name)
def test_a_damaged_export_is_read_or_refused_by_our_own_checks(good, tmp_path):
    lines = good.read_bytes().splitlines(keepends=True)[:80]
    rng, path = np.random.default_rng(0), tmp_path / good.name
    scraps = [b"", b"\n", b",", b"\t", b'"', b"#", b"-", b":", b"1e999", b"\xff", b"x", b" ", b"{"]
    for _ in range(25):
        damaged = list(lines)
        for row in rng.choice([*range(12), *range(len(lines) - 3, len(lines))], 2):
            at, cut = rng.integers(len(damaged[row]) + 1), rng.choice([0, 1, 5, 500])
            scrap = scraps[rng.integers(len(scraps))]
            damaged[row] = damaged[row][:at] + scrap + damaged[row][at + cut :]
        path.write_bytes(b"".join(damaged))
        crash = None
        try:
            survey(read_recordings([path], notify=print), [])
        except MyospikeError as error:
            crash = error.__cause__
        assert crash is None or isinstance(crash, UnicodeDecodeError), path.read_bytes()[:900]


@pytest.mark.parametrize(
    "name", ["analogs.c3d", "two_muscles.wav", "with_markers.xdf", "rec_session.mat"]
)
def test_a_damaged_binary_file_is_read_or_gets_one_message(name, tmp_path, fuzz):
    (tmp_path / name).write_bytes((MORE / name).read_bytes())
    fuzz(tmp_path / name, 25)


def test_the_times_of_cues_and_of_markers():
    for folder, cues in (("cues_seconds", "cues.csv"), ("cues_no_header", "cues.txt")):
        found = check(MORE / folder / "emg.csv", "--label", MORE / folder / cues)
        assert found["class_seconds"] == {"rest": 2, "fist": 1, "open": 1}
    assert check(MORE / "with_markers.xdf")["class_seconds"] == {"rest": 2, "fist": 1, "open": 1}
    assert check(MORE / "rec_session.mat")["trials"] == {"rest": 6, "Close Hand": 3, "Open Hand": 3}
