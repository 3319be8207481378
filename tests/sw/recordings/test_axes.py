"""Arrays of trials in every order, and the parts of a file or a folder that are not read."""

import re
import zipfile
from itertools import permutations
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.io import loadmat, savemat

from myospike.api import MyospikeError, ReadOptions, read_recordings
from myospike.recordings.checks.survey import survey

FILES = Path(__file__).parent / "arrays"
NAMES = ["rest", "fist", "open"]
# Classes by trials by samples by channels.
EMG = np.random.default_rng(0).integers(-100, 100, (3, 4, 90, 2)).astype(float)


def read(path, **options):
    notices = []
    found = read_recordings([path], ReadOptions(**options), notify=notices.append)
    return found, survey(found, []), " ".join(notices)


def samples(found):
    """Each sample, with its class."""
    return [
        (own.classes[label], *row)
        for own in found
        for label, row in zip(own.labels, own.signal.tolist(), strict=True)
    ]


def expected(names, trials):
    pairs = zip(names, trials, strict=True)
    return [(str(name), *row) for name, own in pairs for row in own.reshape(-1, own.shape[-1])]


@pytest.mark.parametrize("order", [*permutations(range(3))])
@pytest.mark.parametrize("labels", [np.repeat(NAMES, 4), np.repeat([2, 0, 1], 4)])
def test_trials_in_any_order_of_axes_stay_apart(order, labels, tmp_path):
    trials = EMG.reshape(12, 90, 2)
    np.savez(tmp_path / "x.npz", X=trials.transpose(order), y=labels)
    found, facts, told = read(tmp_path / "x.npz")
    assert samples(found) == expected(labels, trials)
    assert ([*facts["trials"].values()], told) == ([4, 4, 4], "")


@pytest.mark.parametrize("order", [*permutations(range(4))][::5])
def test_four_axes_need_the_count_of_channels_or_the_option(order, tmp_path):
    path, arrays = tmp_path / "x.mat", {"emg": EMG.transpose(order), "gestures": NAMES}
    savemat(path, arrays | {"nbchan": 2})
    assert samples(read(path)[0]) == expected(NAMES, EMG)
    savemat(path, arrays)
    with pytest.raises(MyospikeError, match=re.escape(str(arrays["emg"].shape))) as caught:
        read(path)
    choices = re.findall(r"emg:[\w-]+", str(caught.value))
    readings = [read(path, channels=(choice,)) for choice in choices]
    assert [samples(found) == expected(NAMES, EMG) for found, *_ in readings].count(True) == 1
    assert sorted(facts["trials"]["fist"] for _, facts, _ in readings) == [2, 4]


def test_two_axes_that_are_as_long_as_the_labels(tmp_path):
    trials, labels = EMG[..., 0].reshape(4, 90, 3).repeat([1, 1, 2], axis=2), [0, 1, 1, 0]
    savemat(tmp_path / "x.mat", {"x": trials + np.arange(4) * trials[::-1], "y": labels})
    with pytest.raises(
        MyospikeError, match=r"x:trials-samples-channels.* or .*x:channels-samples-trials"
    ):
        read(tmp_path / "x.mat")
    found, *_ = read(tmp_path / "x.mat", channels=("x:trials-samples-channels",))
    assert samples(found) == expected(labels, trials + np.arange(4) * trials[::-1])
    with pytest.raises(MyospikeError, match="Name each axis once"):
        read(tmp_path / "x.mat", channels=("x:trials-trials-channels",))


@pytest.mark.parametrize("turned", [False, True])
def test_a_matrix_of_one_channels_trials(turned, tmp_path):
    trials, labels = EMG[..., 0].reshape(12, 90), np.tile(NAMES, 4)
    np.savez(tmp_path / "x.npz", emg=trials.T if turned else trials, labels=labels)
    assert samples(read(tmp_path / "x.npz")[0]) == expected(labels, trials[..., None])


def test_an_axis_beside_that_of_the_classes(tmp_path):
    savemat(tmp_path / "x.mat", {"emg": EMG[:, 0].transpose(1, 2, 0), "gestures": NAMES})
    assert samples(read(tmp_path / "x.mat")[0]) == expected(NAMES, EMG[:, 0])
    savemat(tmp_path / "x.mat", {"emg": (EMG[:, 0] * [1, 5]).swapaxes(1, 2), "gestures": NAMES})
    with pytest.raises(MyospikeError, match="emg:classes-channels-samples"):
        read(tmp_path / "x.mat")


@pytest.mark.parametrize("turned", [False, True])
def test_cells_in_a_grid_of_classes_by_repetitions(turned, tmp_path):
    grid = np.empty((3, 4), object)
    for place in np.ndindex(3, 4):
        grid[place] = EMG[place]
    savemat(tmp_path / "x.mat", {"emg": grid.T if turned else grid, "gestures": NAMES})
    found, facts, _ = read(tmp_path / "x.mat")
    order = (NAMES * 4, EMG.swapaxes(0, 1).reshape(12, 90, 2)) if turned else (NAMES, EMG)
    assert (samples(found), facts["trials"]) == (expected(*order), dict.fromkeys(NAMES, 4))


def test_more_trials_than_samples(tmp_path):
    trials, labels = np.resize(EMG, (99, 70)), np.resize([0, 1, 1], 99)
    np.savez(tmp_path / "x.npz", X=trials, y=labels)
    assert samples(read(tmp_path / "x.npz")[0]) == expected(labels, trials[..., None])
    np.savez(tmp_path / "x.npz", X=trials.reshape(99, 35, 2), n_channels=2)
    with pytest.raises(MyospikeError, match="X:trials-samples-channels"):
        read(tmp_path / "x.npz")


def test_a_class_axis_as_matlab_saved_it():
    path = FILES / "class_axis.mat"
    found, facts, told = read(path, channels=("M",), label="label_names")
    assert samples(found) == expected(NAMES, loadmat(path)["M"].transpose(2, 0, 1)[..., None])
    assert (facts["rate_hz"], facts["trials"]) == (2000, dict.fromkeys(NAMES, 6))
    assert "passed over: Mtrain." in told


@pytest.mark.parametrize("label", ["epochlabels", None])
def test_shuffled_epochs(label):
    stored = loadmat(path := FILES / "shuffled_epochs.mat", simplify_cells=True)["EMG"]
    found, facts, _ = read(path, label=label)
    assert samples(found) == expected(stored["epochlabels"], stored["data"].T)
    assert (facts["rate_hz"], facts["trials"]) == (500, dict.fromkeys(NAMES, 4))


def test_columns_that_the_file_describes():
    (found,), facts, told = read(path := FILES / "described_columns.mat")
    assert found.signal.tolist() == loadmat(path)["Data"][:, :3].tolist()
    assert (facts["rate_hz"], facts["unit"], "load cell" in told) == (2048, "uV", True)


@pytest.mark.parametrize("label", [0, 3])
def test_a_last_row_that_is_one_class_is_no_channel(label, tmp_path):
    signal = EMG.reshape(8, -1)
    savemat(tmp_path / "x.mat", {"m": np.vstack([signal, np.full(270, label)]), "fs": 200})
    (found,), _, told = read(tmp_path / "x.mat")
    assert (found.signal.T.tolist(), "m9" in told) == (signal.tolist(), True)


def test_a_sheet_for_each_gesture():
    book = openpyxl.load_workbook(path := FILES / "sheet_per_gesture.xlsx")
    found, facts, told = read(path)
    assert samples(found) == [(own.title, *row[1:]) for own in book for row in [*own.values][1:]]
    assert (facts["rate_hz"], facts["classes"], told) == (200, NAMES, "")


def test_no_file_is_passed_over_without_a_word(tmp_path):
    others = ["b.dat", "c.log", "notes s3.csv", "subjects.json"]
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        (folder := tmp_path / "day").mkdir()
        for name in ("a.csv", *others, "README.md", ".hidden.csv"):
            np.savetxt(folder / name, EMG[0, 0], delimiter=",")
            archive.write(folder / name, name)
    for path in (folder, tmp_path / "x.zip"):
        (found,), _, told = read(path)
        assert found.signal.tolist() == EMG[0, 0].tolist()
        assert f"4 file(s) were passed over: {', '.join(others)}." in told


def test_no_variable_is_passed_over_without_a_word(tmp_path):
    from scipy.sparse import eye

    savemat(tmp_path / "x.mat", {"emg": EMG[0, 0], "cues": [1, 5], "grid": eye(3), "fs": [9, 9]})
    assert read(tmp_path / "x.mat")[2] == "x.mat: 2 variable(s) were passed over: grid, cues."
