"""Which columns are EMG, on synthetic tables."""

import numpy as np
import pytest

from myospike.api import read_recordings
from myospike.recordings.tables.contents import Contents
from support import check, cure, knowing, noise, refusal, write_table

N = np.arange(1000)
EMG = {"flexor": noise(1), "extensor": noise(2)}
SWAY = (np.sin(N / 60) + noise(3, level=0.005)).round(4)
OTHERS = {
    "counter": N,
    "counter that wraps": (N + 200) % 256,
    "counter of four bits": N % 16,
    "counter in pairs": 101 + N // 2 % 100,
    "counter by twos": 2 * N % 256,
    "countdown": 255 - N % 256,
    "clock": (N / 1000).round(3),
    "trigger": 5 * (N % 300 > 200),
    "marker": (N % 170 == 9) * (1 + N // 170),
    "trigger on an analogue input": (5 * (N % 300 > 200) + noise(5, level=0.02)).round(3),
    "subject": 1 + N // 400,
    "one subject": N * 0 + 7,
    "slower sensor": noise(4, 250).repeat(4),
}


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("name", OTHERS)
def test_other_columns_are_told_by_their_contents(name, header, tmp_path):
    found = check(write_table(tmp_path / "x.csv", {**EMG, "z9": OTHERS[name]}, header=header))
    assert (len(found["channels"]), list(found["ignored"])) == (2, ["z9" if header else "column3"])


@pytest.mark.parametrize(
    "heading",
    [
        "AccX",
        "gyro_z",
        "ACC.X 1",
        "mag_y",
        "qw",
        "EMG1_RMS",
        "Trigger",
        "Sync In",
        "Fz (N)",
        "subject",
    ],
)
def test_other_columns_are_told_by_their_headings(heading, tmp_path):
    found = check(write_table(tmp_path / "x.csv", {heading: noise(3), **EMG}))
    assert (found["channels"], list(found["ignored"])) == (list(EMG), [heading])


@pytest.mark.parametrize(
    "heading", ["Add_Mag", "Biceps (R)", "EMG 3 (mV)", "Tib Ant", "x", "index", "TS"]
)
def test_muscles_are_not_mistaken_for_them(heading, tmp_path):
    assert len(check(write_table(tmp_path / "x.csv", {heading: noise(3), **EMG}))["channels"]) == 3


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    "odd",
    [
        N * 0,
        N * 0 - 128,
        noise(3, level=0.4).round(),
        (4000 + 3 * N + noise(3)).round(1),
        (400 + 30 * N + noise(3)).round(1),
        (500 * np.sin(N * np.pi / 20) + noise(3, level=1)).round(1),
    ],
    ids=["dead", "railed", "quiet", "drifting", "drifting fast", "humming"],
)
def test_a_bad_channel_is_still_a_channel(odd, header, tmp_path):
    found = check(write_table(tmp_path / "x.csv", {**EMG, "thenar": odd}, header=header))
    assert len(found["channels"]) == 3


def test_a_slow_column_is_a_toss_up_unless_the_emg_is_named(tmp_path):
    path = write_table(tmp_path / "x.csv", {**EMG, "tilt": SWAY}, header=False)
    message = refusal("check", path)
    assert "not clear which columns are the EMG" in message
    assert check(path, *cure(message))["channels"] == ["column1", "column2"]
    assert len(check(path, "--channels", "1-3")["channels"]) == 3
    named = write_table(tmp_path / "y.csv", {"emg1": noise(1), "tilt": SWAY})
    assert check(named)["channels"] == ["emg1"]


def test_a_sub_frame_is_a_counter_once_it_is_known_to_be_no_device(tmp_path):
    path = write_table(tmp_path / "x.csv", {**EMG, "z9": N % 2})
    assert "--where none" in refusal("check", path)
    assert check(path, "--where", "none")["ignored"] == {"z9": "a counter"}


def test_an_envelope_at_rest_is_like_one_that_moves(tmp_path):
    columns = {"a": np.rint(60 + noise(1, level=3)), "b": np.rint(400 + 340 * SWAY)}
    assert len(check(write_table(tmp_path / "x.csv", columns, header=False))["channels"]) == 2


def test_a_counter_alone_is_read_only_if_it_is_chosen(tmp_path):
    path = write_table(tmp_path / "x.csv", {"a": N % 7})
    assert "(a: a counter)" in refusal("check", path)
    assert check(path, "--channels", "a")["channels"] == ["a"]


def test_a_users_choice_stands_with_a_warning(tmp_path):
    found = check(write_table(tmp_path / "x.csv", {"n": N % 256, **EMG}), "--channels", "1-2")
    assert found["channels"] == ["n", "flexor"]
    assert "n is read as a channel, but is unlike EMG: a counter" in found["warnings"][0]


@pytest.mark.parametrize(
    ("file", "known"),
    [
        ("wrapping_counter.csv", ["package_num", "ch1", "ch2", "ch3"]),
        ("class_and_label.csv", [*(f"channel{n}" for n in range(1, 9)), "class"]),
        ("trigger.edf", None),
        ("bitalino.txt", [f"column{n}" for n in range(1, 8)]),
        ("openbci_2016.txt", [f"column{n}" for n in range(2, 10)]),
        ("BrainFlow-RAW.csv", [f"column{n}" for n in range(1, 16)]),
    ],
)
def test_a_model_finds_the_columns_that_it_was_trained_on(file, known, request):
    path = request.path.parent / "files" / file
    known = known or [*check(path)["channels"], "Trigger"]
    (recording,) = read_recordings([path], model=knowing(*known), notify=print)
    assert recording.signal.shape[1] == len(known)


def test_files_of_one_layout_must_agree_on_their_channels(tmp_path):
    for label in range(3):
        write_table(tmp_path / f"{label}.csv", {**EMG, "c": N * 0 + label}, header=False)
    found = check(tmp_path, *cure(refusal("check", tmp_path)))
    assert (found["channels"], list(found["ignored"])) == (["column1", "column2"], ["column3"])
    assert not any("channels, but" in warning for warning in found["warnings"])


def test_a_channel_that_ends_early(tmp_path):
    short = [*noise(3, 400), *[""] * 600]
    assert list(check(write_table(tmp_path / "x.csv", {**EMG, "load": short}))["ignored"]) == [
        "load"
    ]
    path = write_table(tmp_path / "y.csv", {"emg1": noise(1), "emg2": short})
    assert check(path, *cure(refusal("check", path)))["channels"] == ["emg1"]
    assert check(path, "--channels", "emg2")["samples"] == 400


def test_the_library_says_what_it_left_out(tmp_path):
    with pytest.warns(UserWarning, match=r"Left out: Trigger \(a trigger or marker\)"):
        read_recordings([write_table(tmp_path / "x.csv", {**EMG, "Trigger": N // 500})])


def test_a_coarse_envelope_that_falls_a_count_at_a_time_is_no_counter():
    times = np.arange(700)
    assert not Contents.of(np.rint(40 * np.exp(-times / 150))).counts
    assert Contents.of(40.0 - times // 15).counts
