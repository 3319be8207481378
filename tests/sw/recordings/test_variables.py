"""Files of named arrays: a user's own, and those of pandas, OpenSignals, BIOPAC and LabChart."""

import json
import pickle
import shlex

import h5py
import numpy as np
import pytest
import scipy.io

from myospike.api import MyospikeError, ReadOptions
from myospike.app.reading import read_recordings
from myospike.recordings.datasets import grip, ninapro
from myospike.recordings.formats import containers, variables
from myospike.recordings.query import Query
from support import knowing

EMG = np.random.default_rng(0).integers(-100, 100, (400, 3)).astype(float)
LABELS = np.repeat([0, 2], 200)


def load(path):
    with path.open("rb") as file:
        return variables.load(path.name, file, path.suffix)


def table(path, **options):
    return variables.to_table(path.name, load(path), Query(**options))


def one(path, model=None, **options):
    (recording,) = read_recordings([path], ReadOptions(**options), model=model)
    return recording


def kept(found):
    return [column.heading for column in found.columns if not column.left_out]


def cells(*values):
    array = np.empty(len(values), object)
    for index, value in enumerate(values):
        array[index] = value
    return array


@pytest.fixture
def mat(tmp_path):
    def save(**arrays):
        scipy.io.savemat(tmp_path / "x.mat", arrays)
        return tmp_path / "x.mat"

    return save


@pytest.mark.parametrize(
    ("stated", "rate_hz"),
    [
        ({"Fs": 500}, 500),
        ({"Ts": 0.002}, 500),
        ({"dt_ms": 2}, 500),
        ({"SamplingFrequency": "500 Hz"}, 500),
        ({"fs_kHz": 0.5}, 500),
        ({"info": {"sampleRate": [500, 500, 500]}}, 500),
        ({"fs_acc": 50, "fs": 100, "fs_emg": 500}, 500),
        ({"frequency": 50, "fs": 500}, 500),
        ({"imu": {"fs": 50, "values": np.ones((100, 3))}}, None),
        ({"Ts": 2}, None),
        ({"fs": 500, "srate": 250}, None),
    ],
)
def test_the_rate_in_any_usual_spelling(stated, rate_hz, mat):
    found = table(mat(emg=EMG, **stated))
    assert (found.rate_hz, bool(found.notes)) == (rate_hz, rate_hz is None)


@pytest.mark.parametrize(
    ("arrays", "channels"),
    [
        ({"emg": EMG, "acc": EMG}, ["emg1", "emg2", "emg3"]),
        ({"raw_emg": EMG[:, :2], "other": EMG}, ["raw_emg1", "raw_emg2"]),
        ({"m": EMG[:, :2], "calibration": np.eye(3)}, ["m1", "m2"]),
        ({"emg1": EMG[:, 0], "emg2": EMG[:, 1], "gyro": EMG}, ["emg1", "emg2"]),
        ({"emg": {"data": EMG[:, :2]}, "imu": {"data": EMG}}, ["emg/data1", "emg/data2"]),
        ({"emg": cells(*EMG.T)}, ["emg1", "emg2", "emg3"]),
        ({"data": EMG}, [None] * 3),
    ],
)
def test_which_array_is_the_signal(arrays, channels, mat):
    found = table(mat(**arrays))
    assert kept(found) == channels
    assert found.columns[1].numbers.tolist() == EMG[:, 1].tolist()


def test_a_script_of_ones_own_is_no_public_data_set(mat):
    own = {"emg": np.tile(EMG[:, :2], 8), "stimulus": LABELS}
    assert not ninapro.is_ninapro(load(mat(**own)))
    assert not ninapro.is_ninapro(load(mat(**own, repetition=LABELS)))
    assert not ninapro.is_ninapro(load(mat(**own, repetition=LABELS, subject=1, Fs=1000)))
    assert ninapro.is_ninapro(load(mat(**own, repetition=LABELS, subject=1)))
    assert not grip.is_grip(load(mat(emg=own["emg"][:, :8], Force=EMG[:, 0])))
    recording = one(mat(**own, Ts=0.001))
    assert (recording.rate_hz, recording.classes) == (1000, ("0", "2"))


def test_columns_have_their_names_unless_they_are_asked_for_by_number(mat):
    path = mat(emg=EMG, channel_names=cells("flexor", "extensor", "biceps"))
    assert one(path).channels == ("flexor", "extensor", "biceps")
    assert one(path, channels=("emg3",)).signal.tolist() == EMG[:, 2:].tolist()
    assert one(path, channels=("biceps",)).signal.tolist() == EMG[:, 2:].tolist()
    assert one(path, model=knowing("biceps", "flexor")).channels == ("biceps", "flexor")
    path = mat(data=np.c_[EMG[:, :2], LABELS], columns=cells("flexor", "extensor", "gesture"))
    assert (one(path).channels, one(path).classes) == (("flexor", "extensor"), ("0", "2"))
    assert one(path, model=knowing("data2", "data1")).channels == ("data2", "data1")


@pytest.mark.parametrize("as_structs", [False, True])
def test_trials_in_cells_or_structs_go_end_to_end(as_structs, mat):
    trials = {"emg": cells(EMG[:150].T, EMG[150:].T), "label": cells("rest", "fist")}
    if as_structs:
        trials = {"trials": np.rec.fromarrays(trials.values(), names=list(trials))}
    path = mat(**trials, fs=200)
    assert table(path).seams == (150,)
    recording = one(path)
    assert recording.signal.tolist() == EMG.tolist()
    assert [recording.classes[n] for n in recording.labels] == ["rest"] * 150 + ["fist"] * 250


def test_the_choice_that_a_message_names_works(mat):
    left, right = ({"emg": e, "label": LABELS, "fs": r} for e, r in ((EMG, 200), (-EMG, 500)))
    path = mat(left=left, right=right)
    with pytest.raises(MyospikeError, match="left/emg, right/emg") as caught:
        one(path)
    first = one(path, channels=(shlex.split(str(caught.value)[:-1])[-1],))
    assert (first.signal.tolist(), first.rate_hz) == (EMG.tolist(), 200)
    second = one(path, channels=("right/emg",))
    assert (second.rate_hz, second.classes) == (500, ("0", "2"))
    assert one(path, model=knowing(*second.channels)).signal.tolist() == (-EMG).tolist()


def test_a_compound_table_with_two_arms(tmp_path):
    rows = np.zeros(400, [("emg_right", "f4", 3), ("time", "f8"), ("emg_left", "f4", 3)])
    rows["emg_left"], rows["time"] = EMG, 1.6e9 + np.arange(400) / 2000
    with h5py.File(tmp_path / "x.hdf5", "w") as file:
        file["emg2qwerty/timeseries"] = rows
    recording = one(tmp_path / "x.hdf5", channels=("emg_left",))
    assert (recording.signal.tolist(), recording.rate_hz) == (EMG.tolist(), 2000)
    assert recording.channels == ("emg_left1", "emg_left2", "emg_left3")


def test_biopac(mat):
    labels, units = ["EMG flexor", "EMG extensor", "Digital input"], ["mV", "mV", "Volts"]
    found = table(mat(data=EMG, labels=labels, units=units, isi=0.5, isi_units="ms"))
    assert (kept(found), [c.unit for c in found.columns], found.rate_hz) == (labels, units, 2000)


LABCHART = {
    "data": np.concatenate([*EMG[:100, :2].T, *EMG[100:, :2].T, EMG[:7, 0]]).astype(np.int16),
    "datastart": [[1, 201, 801], [-1, -1, -1], [101, 501, -1]],
    "dataend": [[100, 500, 807], [-1, -1, -1], [200, 800, -1]],
    "samplerate": [[1000, 1000, 1000], [0, 0, 0], [1000, 1000, 0]],
    "titles": ["Flexor", "Channel 2", "Extensor"],
    "unittext": "V",
    "unittextmap": [[1, 1, 1], [-1, -1, -1], [1, 1, -1]],
    "scaleoffset": np.full((3, 3), 1.0),
    "scaleunits": np.full((3, 3), 0.5),
}


def test_labchart_with_blocks_and_an_empty_channel(mat):
    found = table(mat(**LABCHART))
    assert (kept(found), found.rate_hz, found.seams) == (["Flexor", "Extensor"], 1000, (100,))
    assert found.columns[1].numbers.tolist() == ((EMG[:, 1] + 1) / 2).tolist()
    assert (found.columns[1].unit, found.notes[0].fields) == ("V", {"passed_over": ["3"]})


def test_matlab_7_3_with_cells_and_text(tmp_path):
    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
        file["#refs#/a"], file["#refs#/b"] = EMG[:150].T, EMG[150:].T
        file["#refs#/c"], file["#refs#/d"] = (np.uint16([list(w)]).T for w in (b"rest", b"fist"))
        for key, letters in (("emg", "ab"), ("label", "cd")):
            refs = [file[f"#refs#/{letter}"].ref for letter in letters]
            file.create_dataset(key, data=[refs], dtype=h5py.ref_dtype)
        file["Fs"] = [[200.0]]
    with (tmp_path / "x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    recording = one(tmp_path / "x.mat")
    assert (recording.signal.tolist(), recording.classes) == (EMG.tolist(), ("rest", "fist"))
    with h5py.File(tmp_path / "x.mat", "r+") as file:
        file["emg"][0, 0] = file["emg"].ref
    with pytest.raises(MyospikeError, match="levels of nesting or more; the limit is 16"):
        one(tmp_path / "x.mat")


def opensignals(path, *devices):
    with h5py.File(path, "w") as file:
        for device in devices:
            group = file.create_group(device)
            group.attrs["sampling rate"] = 1000
            group["raw/nSeq"] = np.arange(400)[:, None] % 16
            group["digital/digital_1"] = LABELS[:, None] // 2
            for index, sensor in enumerate(["EMGBITREV", "ECG", "EMG"]):
                group[f"raw/channel_{index + 1}"] = EMG[:, [index]] + 512
                group[f"raw/channel_{index + 1}"].attrs["sensor"] = sensor
                group[f"support/level_10/channel_{index + 1}/mean"] = EMG[::10, [index]]
    return path


def test_opensignals(tmp_path):
    path = opensignals(tmp_path / "x.h5", "00:07")
    recording = one(path)
    assert (recording.channels, recording.rate_hz) == (("channel_1", "channel_3"), 1000)
    assert recording.signal.tolist() == (EMG[:, ::2] + 512).tolist()
    assert table(path).columns[2].left_out == "its sensor is ECG"
    assert one(path, label="digital_1").classes == ("0", "1")
    assert len(one(opensignals(path, "00:07", "00:08")).channels) == 4


def fixed_frame(path, *keys):
    """As DataFrame.to_hdf writes it: a block for each type, and words as a pickle."""
    with h5py.File(path, "w") as file:
        for key in keys:
            group = file.create_group(key)
            group.attrs.update(pandas_type=np.bytes_("frame"), nblocks=3)
            group["axis0"] = np.array(["a", "TRAJ_GT", "b", "kind"], "S")
            group["axis1"] = 10**15 + 500 * np.arange(400)
            group["axis1"].attrs.update(kind=np.bytes_("datetime64[us]"), name=np.bytes_("N."))
            group["block0_items"], group["block0_values"] = np.array(["b", "a"], "S"), EMG[:, 1::-1]
            group["block1_items"], group["block1_values"] = [np.bytes_("TRAJ_GT")], LABELS[:, None]
            group["block2_items"] = [np.bytes_("kind")]
            words = group.create_dataset("block2_values", (1,), h5py.vlen_dtype(np.uint8))
            words[0] = np.frombuffer(pickle.dumps(["x"] * 400), np.uint8)
    return path


def test_pandas_fixed_format(tmp_path):
    path = fixed_frame(tmp_path / "x.h5", "data")
    assert kept(table(path)) == ["a", "TRAJ_GT", "b"]
    assert "kind is stored as a pickle" in table(path).notes[0]
    recording = one(path, label="TRAJ_GT")
    assert (recording.signal.tolist(), recording.rate_hz) == (EMG[:, :2].tolist(), 2000)
    known = ("block0_values1", "block0_values2")
    assert one(path, model=knowing(*known)).signal.tolist() == EMG[:, 1::-1].tolist()
    with pytest.raises(MyospikeError, match=r"kind is stored as a pickle.*format='table'"):
        one(path, label="kind")


def test_pandas_with_two_frames(tmp_path):
    path = fixed_frame(tmp_path / "x.h5", "first", "second")
    with pytest.raises(MyospikeError, match="as in --channels first"):
        one(path)
    recording = one(path, channels=("first",), label="TRAJ_GT")
    assert (recording.channels, recording.classes) == (("a", "b"), ("0", "2"))


def appendable_frame(path):
    def listed(*words):
        return np.bytes_(pickle.dumps(list(words), 0))

    rows = np.zeros(400, [("index", "i8"), ("values_block_0", "f8", 2), ("label", "S4")])
    rows["index"], rows["values_block_0"] = np.arange(400), EMG[:, 1::-1]
    rows["label"] = np.repeat(["rest", "fist"], 200)
    with h5py.File(path, "w") as file:
        file["df/table"] = rows
        file["df"].attrs.update(
            pandas_type=np.bytes_("frame_table"),
            values_cols=listed("values_block_0", "label"),
            non_index_axes=listed((1, ["a", "é", "label"])),
        )
        file["df/table"].attrs.update(
            values_block_0_kind=listed("é", "a"), label_kind=listed("label")
        )
    return path


def test_pandas_table_format(tmp_path):
    recording = one(appendable_frame(tmp_path / "x.h5"))
    assert (recording.channels, recording.classes) == (("a", "é"), ("rest", "fist"))
    assert recording.signal.tolist() == EMG[:, :2].tolist()


MYO = {
    "gyroscope": {"frequency": 50, "data": EMG[::4].tolist()},
    "emg": {"frequency": 200, "data": EMG.tolist()},
}
RECORDS = [{"time": n / 200, "emg": row, "label": "rest"} for n, row in enumerate(EMG.tolist())]


@pytest.mark.parametrize("content", [MYO, RECORDS, {"fs": 200, "samples": EMG.T.tolist()}])
def test_json(content, tmp_path):
    (tmp_path / "x.json").write_text(json.dumps(content))
    recording = one(tmp_path / "x.json")
    assert (recording.signal.tolist(), recording.rate_hz) == (EMG.tolist(), 200)


def test_json_that_cannot_be_used(tmp_path, monkeypatch):
    (tmp_path / "x.json").write_text('{"name": "x", "tags": ["a", "b"], "more": [{}, [], null]}')
    with pytest.raises(MyospikeError, match="no array of samples"):
        one(tmp_path / "x.json")
    (tmp_path / "x.json").write_text(json.dumps({"emg": [*EMG.tolist(), [1, None, 2], [1, 2, 3]]}))
    with pytest.raises(MyospikeError, match="row 401"):
        one(tmp_path / "x.json")
    monkeypatch.setattr(containers, "JSON_LIMIT", 100)
    with pytest.raises(MyospikeError, match="the limit is"):
        one(tmp_path / "x.json")


DAMAGED = {
    "labchart.mat": lambda path: scipy.io.savemat(path, LABCHART, format="4"),
    "cells.mat": lambda path: scipy.io.savemat(
        path, {"s": {"emg": cells(EMG[:9], EMG[:7]), "label": cells("a", "b")}}, do_compression=True
    ),
    "plain.mat": lambda path: scipy.io.savemat(
        path, {"s": {"emg": cells(EMG[:9], EMG[:7]), "label": cells("a", "b")}}
    ),
    "trials.mat": lambda path: scipy.io.savemat(
        path, {"x": EMG[:72].reshape(4, 18, 3), "y": [0, 1, 1, 2], "nbchan": 3}
    ),
    "opensignals.h5": lambda path: opensignals(path, "00:07"),
    "fixed.h5": lambda path: fixed_frame(path, "data"),
    "table.h5": appendable_frame,
    "records.json": lambda path: path.write_text(json.dumps(RECORDS[:9])),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_files_are_read_or_get_one_message(name, tmp_path, fuzz):
    DAMAGED[name](tmp_path / name)
    fuzz(tmp_path / name, rounds=300 if name.endswith(".mat") else 60)
