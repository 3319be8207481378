"""Binary formats and the public data sets' layouts, on generated files."""

import functools
import hashlib
import http.server
import threading
import zipfile

import h5py
import numpy as np
import pyedflib.highlevel
import pytest
import scipy.io
import wfdb

from myospike.api import MyospikeError, ReadOptions, read_recordings
from myospike.recordings.datasets import download
from myospike.recordings.datasets.glove import doa_matrix
from myospike.recordings.recording import Part
from support import cli, refusal

RNG = np.random.default_rng(0)
EMG = RNG.integers(-100, 100, (400, 3)).astype(float)
LABELS = np.repeat([0, 2], 200)


def one(path, **options):
    (recording,) = read_recordings([path], ReadOptions(**options))
    return recording


def save_hdf5(path, *, matlab=False):
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        file["group/emg"], file["group/labels"] = EMG.T if matlab else EMG, LABELS
        file["group"].attrs["fs"] = 200
    if matlab:
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")


def save_edf(path):
    headers = pyedflib.highlevel.make_signal_headers(
        ["a", "b", "c"], sample_frequency=200, physical_min=-32768, physical_max=32767
    )
    pyedflib.highlevel.write_edf(str(path), EMG.T.copy(), headers, {"annotations": [[1, 1, "2"]]})


WRITERS = {
    "v5.mat": lambda p: scipy.io.savemat(p, {"EMG": EMG, "label": LABELS, "fs": 200, "note": "x"}),
    "v4.mat": lambda p: scipy.io.savemat(
        p, {"emg": EMG.T, "label": 1.0 * LABELS, "fs": 200.0}, format="4"
    ),
    "struct.mat": lambda p: scipy.io.savemat(p, {"s": {"x": EMG, "labels": LABELS, "rate": 200}}),
    "v73.mat": functools.partial(save_hdf5, matlab=True),
    "plain.h5": save_hdf5,
    "arrays.npz": lambda p: np.savez(
        p, signal=EMG, label=LABELS.astype(str), time=np.arange(400) / 200
    ),
    "signals.edf": save_edf,
    "signals.bdf": save_edf,
    "record.hea": lambda p: wfdb.wrsamp(
        "record",
        200,
        ["mV"] * 4,
        ["a", "b", "c", "label"],
        np.column_stack([EMG, LABELS]),
        fmt=["16"] * 4,
        adc_gain=[10] * 4,
        baseline=[5] * 4,
        write_dir=str(p.parent),
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_recording(name, tmp_path):
    WRITERS[name](tmp_path / name)
    recording = one(tmp_path)
    assert recording.signal.tolist() == EMG.tolist()
    assert (recording.rate_hz, recording.classes[1]) == (200, "2")
    assert recording.labels.tolist() == (LABELS // 2).tolist()


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_file_gives_one_message(name, tmp_path, capfd):
    WRITERS[name](tmp_path / name)
    path = max(tmp_path.iterdir(), key=lambda p: p.stat().st_size)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(MyospikeError, match=name):
        one(tmp_path / name)
    assert capfd.readouterr().out == ""


def test_a_plain_array_with_its_columns_by_number(tmp_path):
    np.save(tmp_path / "x.npy", np.column_stack([EMG, LABELS]))
    recording = one(tmp_path / "x.npy", label="4", rate_hz=200)
    assert (recording.signal.tolist(), recording.classes) == (EMG.tolist(), ("0", "2"))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"emg": np.array([{}, {}])}, "Python objects, which are never loaded"),
        ({"left": EMG, "right": EMG}, "several arrays that could be the signal"),
        ({"emg": EMG, "label": LABELS[1:]}, "`label` has 399 rows"),
        ({"emg": np.insert(EMG, 7, [0, np.nan, 0], axis=0)}, "row 8: emg2 is nan"),
        ({"emg": np.zeros((2, 3, 4))}, "not clear what each axis counts"),
        ({"emg": EMG, "fs": -5}, "sample rate"),
    ],
)
def test_arrays_that_cannot_be_used(arrays, message, tmp_path):
    np.savez(tmp_path / "x.npz", **arrays)
    with pytest.raises(MyospikeError, match=message):
        one(tmp_path / "x.npz")


def test_a_file_beyond_the_limit_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2 << 30)
    with pytest.raises(MyospikeError, match="the limit is"):
        one(tmp_path / "huge.csv")


def test_a_folder_of_trials_with_a_pattern(tmp_path):
    for name in (
        "fist_10.csv",
        "fist_2.CSV",
        "open_2.csv",
        "README.txt",
        "._fist_2.csv",
        "other.csv",
    ):
        np.savetxt(tmp_path / name, EMG, delimiter=",")
    found = read_recordings([tmp_path], ReadOptions(pattern="{label}_{repetition}.csv"))
    assert [(r.classes, r.repetitions[0]) for r in found] == [
        (("fist",), 2),
        (("fist",), 10),
        (("open",), 2),
    ]
    with pytest.raises(MyospikeError, match="no file matches"):
        read_recordings([tmp_path], ReadOptions(pattern="{label}-{repetition}"))


def ninapro(path, channels, labels, *, prefix="re", short=0, **more):
    rows = len(labels)
    repetitions = 1 + np.arange(rows) * 6 // rows
    variables = {
        f"{prefix}stimulus": labels[short:, None],
        f"{prefix}repetition": repetitions[short:, None],
    }
    scipy.io.savemat(
        path, {"emg": RNG.normal(0, 1e-5, (rows, channels)), "subject": 101, **variables, **more}
    )


def test_db8(tmp_path):
    glove = RNG.normal(size=(600, 18))
    for number in (1, 3):
        ninapro(tmp_path / f"S11_E1_A{number}.mat", 16, np.zeros(600, int), glove=glove)
    first, third = read_recordings([tmp_path])
    assert (first.rate_hz, first.subject, set(first.parts), set(third.parts)) == (
        2000,
        "S11",
        {Part.TRAIN},
        {Part.TEST},
    )
    thumb = 0.639 * glove[:, 0] + 0.383 * glove[:, 1] - 0.639 * glove[:, 3] - 0.19 * glove[:, 16]
    assert np.allclose(
        first.targets[:, [0, 2]].T, [thumb, 0.4 * glove[:, 4] + 0.6 * glove[:, 5]], atol=1e-5
    )


def test_db2_with_short_labels_and_the_early_codes(tmp_path):
    ninapro(tmp_path / "S1_E2_A1.mat", 12, np.repeat([0, 18, 40], 9000), short=272)
    ninapro(tmp_path / "S1_E3_A1.mat", 12, np.repeat([0, 1, 9, 40], 100), prefix="")
    second, third = read_recordings([tmp_path])
    assert (len(second), second.rate_hz, second.classes) == (27000 - 272, 2000, ("0", "18", "40"))
    assert third.classes == ("0", "41", "46", "49")


def db5_zip(folder):
    with zipfile.ZipFile(folder / "s1.zip", "w") as archive:
        for exercise in (1, 2):
            ninapro(folder / "x.mat", 16, np.repeat([0, 1], 50), frequency=200)
            archive.write(folder / "x.mat", f"s1/S1_E{exercise}_A1.mat")
        archive.writestr("__MACOSX/s1/._S1_E1_A1.mat", "junk")
    return folder / "s1.zip"


def test_a_ninapro_zip_as_downloaded(tmp_path):
    assert one(db5_zip(tmp_path)).classes == ("0", "1")
    assert one(tmp_path / "s1.zip", pattern="*_E2_A1.mat").classes == ("0", "13")


def test_fetch_from_a_server_on_loopback(tmp_path, monkeypatch):
    content = db5_zip(tmp_path).read_bytes()
    (tmp_path / "s2.zip").write_bytes(content)
    monkeypatch.setitem(download.DB5_MD5, 1, hashlib.md5(content).hexdigest())
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        fetch = (
            "fetch",
            "db5",
            "--out",
            tmp_path / "got",
            "--mirror",
            f"http://127.0.0.1:{server.server_port}",
            "--subject",
        )
        assert "Pizzolato" in cli(*fetch, 1).out
        assert "checksum is wrong" in refusal(*fetch, 2)
        assert "404" in refusal(*fetch, 3)
        server.shutdown()
    assert cli(*fetch, 1).status == 0
    assert [(p.name, p.read_bytes()) for p in (tmp_path / "got").iterdir()] == [("s1.zip", content)]


def great_block(root, listing, trials, hand_samples=400):
    folder = root / "participant_1" / "participant1_day1_block1"
    folder.mkdir(parents=True)
    (folder / "trials.csv").write_text(listing)
    (folder / "recording_parameters.txt").write_text("Day: 1\n")
    with (
        h5py.File(folder / "emg_data.hdf5", "w") as emg,
        h5py.File(folder / "glove_data.hdf5", "w") as glove,
    ):
        for trial in range(trials):
            emg[str(trial)] = np.full((16, 400), trial, np.float32)
            glove[str(trial)] = np.eye(18)[15][:, None].repeat(hand_samples, 1)
        emg[str(trials)] = np.zeros((16, 0))
    return root


def test_great(tmp_path):
    listing = ",row_number,target_position,grasp,trial_no,block\n" + "".join(
        f"{n},{n},2,3,{n % 5},0\n" for n in range(12)
    )
    trials = read_recordings([great_block(tmp_path / "good", listing, 12)])
    assert [trial.signal[0, 0] for trial in trials] == list(range(12))
    assert [trial.parts[0] for trial in trials[:5]] == [0, 0, 0, 1, 2]
    assert (trials[0].classes, trials[0].subject, trials[0].signal.shape) == (
        ("tripod",),
        "participant1",
        (400, 16),
    )
    assert trials[0].targets[0].tolist() == pytest.approx([-0.19, 0, 0, 0, 0])
    with pytest.raises(MyospikeError, match=r"400 samples, but glove_data\.hdf5 has 8"):
        read_recordings([great_block(tmp_path / "bad", listing, 12, 8)])


def test_great_with_its_real_list_of_trials_and_its_real_map(data, tmp_path):
    listing = (data / "great-meta" / "participant1_day1_block1" / "trials.csv").read_text()
    assert len(read_recordings([great_block(tmp_path, listing, 150)])) == 150
    assert np.allclose(
        np.loadtxt(data / "great-meta" / "map.csv", delimiter=","), doa_matrix(16).T, atol=1e-6
    )


def test_real_layouts_need_no_options(data):
    trial = one(data / "3dc/Participant2/test/EMG/3dc_EMG_gesture_1_10.txt")
    assert (trial.rate_hz, trial.classes, trial.subject, trial.parts[0]) == (
        1000,
        ("10",),
        "Participant2",
        Part.TEST,
    )
    trial = one(data / "longterm/sub1/day2/D2M7T3.csv")
    assert (trial.rate_hz, trial.classes, trial.repetitions[0], trial.signal.shape) == (
        200,
        ("7",),
        3,
        (300, 8),
    )
    recording = one(data / "ninapro-db1")
    assert (recording.rate_hz, len(recording.channels), len(recording.classes)) == (100, 10, 13)
    assert len(read_recordings([data / "grip"])) == 8
