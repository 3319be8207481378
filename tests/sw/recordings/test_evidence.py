"""A table is read exactly or refused, and never misread. The signals are synthetic."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from myospike.api import MyospikeError, ReadOptions, read_recordings
from support import check, cure, noise, refusal, write_table

TEXTS = Path(__file__).parent / "texts"
ROWS = 300
N = np.arange(ROWS)
FIST = N // 75 % 2


def envelope(seed):
    return np.rint(60 + 400 * FIST + noise(seed, ROWS, 5)).astype(int)


@pytest.mark.parametrize(
    ("name", "first", "columns", "rate_hz"),
    [
        ("empty_events.txt", 8, [1], 1000),
        ("bare_seconds.txt", 0, [1, 2], 2000),
        ("raw_and_power.csv", 1, [0, 2], None),
        ("drifting_counts.csv", 1, [0, 1, 2, 3], None),
    ],
)
def test_layouts_of_real_recorders(name, first, columns, rate_hz):
    text = (TEXTS / name).read_bytes().decode().replace(",", "." if ".txt" in name else " ")
    signal = np.loadtxt(text.replace("\r", "").split("\n")[first:], np.float32, usecols=columns)
    (found,) = read_recordings([TEXTS / name], notify=print)
    assert found.signal.tolist() == signal.reshape(len(signal), -1).tolist()
    assert found.rate_hz == rate_hz
    assert name != "empty_events.txt" or (found.channels, found.units) == (
        ("Biceps (mV)",),
        ("mV",),
    )


@pytest.mark.parametrize("names", [("flexor", "extensor"), ("ch1", "ch2"), ("inner", "outer")])
def test_what_would_leak_the_answer_is_left_out_and_named(names, tmp_path):
    columns = {name: envelope(seed) for seed, name in enumerate(names)}
    columns |= {"torque": envelope(7), "prob_fist": 0.9 * FIST + abs(noise(8, ROWS, 0.03))}
    found = check(write_table(tmp_path / "x.csv", columns | {"ECG": noise(9, ROWS)}))
    assert (found["channels"], [*found["ignored"]]) == ([*names], ["torque", "prob_fist", "ECG"])


@pytest.mark.parametrize("names", [("flexor", "extensor"), ("ch1", "ch2"), ("EMG a", "EMG b")])
def test_a_column_that_only_looks_like_the_named_ones_is_asked_about(names, tmp_path):
    columns = {name: envelope(seed) for seed, name in enumerate([*names, "grip"])}
    message = refusal("check", path := write_table(tmp_path / "x.csv", columns))
    assert f"grip, beside {', '.join(names)}." in message
    assert check(path, *cure(message))["channels"] == [*names]
    assert len(check(path, "--channels", "1-3")["channels"]) == 3


@pytest.mark.parametrize(
    ("names", "last", "channels"),
    [
        ("Biceps TA GM", 512 + noise(9, ROWS), "Biceps TA GM"),
        ("left1 left2 right1 right2", noise(9, ROWS), "left1 left2 right1 right2"),
        ("emg1 emg2 forearm_tilt", np.sin(N / 90), "emg1 emg2"),
        ("a b threshold", N * 0 + 300, "a b"),
        ("biceps triceps biceps_length", np.sin(N / 90), None),
        ("ch1 ch2 ref", noise(9, ROWS), None),
    ],
)
def test_what_stands_beside_raw_channels(names, last, channels, tmp_path):
    *raw, name = names.split()
    columns = {own: 512 + noise(seed, ROWS) for seed, own in enumerate(raw)}
    path = write_table(tmp_path / "x.csv", columns | {name: last})
    given = () if channels else cure(refusal("check", path))
    assert check(path, *given)["channels"] == (channels.split() if channels else raw)


def test_another_table_in_the_file_is_not_passed_over_in_silence(tmp_path):
    rows = "".join(f"{n // 10},{n % 10},{x}\n" for n, x in enumerate(noise(1, ROWS)))
    above = "at,what\n1,start\n2,fist\n3,stop\n\nFrame,Sub Frame,emg\n"
    (path := tmp_path / "x.csv").write_text(above + rows)
    assert "3 rows of numbers above row 7 are not" in check(path)["warnings"][0]
    path.write_text(f"Devices\n1000\n,,A\nFrame,Sub Frame,emg\n{rows}\nJoints\n100\n1,0,3\n")
    assert "Row 306 is cut short or is not a sample" in check(path)["warnings"][0]
    path.write_text(
        f"Events\n100\nA,Left,Strike,1.5\n\nDevices\n1000\n,,A\nFrame,Sub Frame,emg\n{rows}"
    )
    assert check(path)["warnings"] == ["x.csv: 1 section(s) were passed over: Events."]


def test_a_recorder_that_calls_every_input_ecg(tmp_path):
    path = write_table(tmp_path / "x.csv", {"time": N / 200, "ECG1": noise(1, ROWS)})
    assert check(path)["channels"] == ["ECG1"]


def test_a_line_and_a_table_on_its_side_have_limits(tmp_path, monkeypatch):
    for name, value in {"LINE_LIMIT": 1000, "TURNED_LIMIT": 2000, "_BLOCK_LETTERS": 300}.items():
        monkeypatch.setattr(f"myospike.recordings.formats.text.{name}", value)
    (path := tmp_path / "x.csv").write_text("12," * 2000)
    assert "a line of over 1,000 letters, which is the limit" in refusal("check", path)
    path.write_text(("12," * 300 + "\n") * 3)
    assert "2,000 letters for a table with a row for each channel" in refusal("check", path)


NAMES = [
    ["emg1", "emg2", "emg3"],
    ["ch 1", "ch 2", "ch 3"],
    ["flexor", "extensor", "biceps"],
    ["a (µV)", "b (µV)", "c (µV)"],
    ["left", "right", "top"],
    None,
]
BESIDE = {
    "time": (N / 200).round(3),
    "n": N % 256,
    "trigger": 5 * FIST,
    "who": N * 0 + 7,
    "tilt": (40 * np.sin(N / 150 + 1)).round(3),
    "score": (0.1 + 0.8 * FIST + noise(1, ROWS, 0.02)).round(3),
    "torque": (9 * np.sin(N / 150 + 1)).round(2),
    "note": np.where(N % 90, "", "cable, loose"),
    "label": np.where(FIST, "fist", "rest"),
}


def random_table(rng):
    """A file's bytes, and the signal in it."""
    names, places = NAMES[rng.integers(len(NAMES))], rng.integers(3)
    signal = rng.normal(rng.choice([0, 512]), rng.uniform(9, 90, 3), (ROWS, 3)).round(places)
    signal = signal if places else signal.astype(int)
    columns = [*zip(names or "abc", signal.T, strict=True)]
    for name in rng.choice([*BESIDE], rng.integers(4), replace=False):
        columns.insert(rng.choice([0, len(columns)]), (name, BESIDE[name]))
    delimiter = rng.choice([*",;\t|"])
    mark = "." if delimiter == "," else rng.choice([*".,"])
    cells = [[str(x).replace(".", mark) for x in values] for _, values in columns]
    rows = [[name for name, _ in columns]] * bool(names) + [*zip(*cells, strict=True)]
    text = io.StringIO(rng.choice(["", "# exported\n", "Session of Monday\n\n" * bool(names)]))
    text.seek(0, io.SEEK_END)
    ending = rng.choice(["\n", "\r\n", f"{delimiter}\n"])
    quoting = int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), signal


def test_random_recordings_in_random_dialects(tmp_path):
    path, refusals = tmp_path / "x.csv", []
    for seed in range(200):
        content, signal = random_table(np.random.default_rng(seed))
        path.write_bytes(content)
        try:
            (found,) = read_recordings([path], ReadOptions(200), notify=str)
        except MyospikeError as error:
            refusals.append(str(error))
            continue
        assert np.array_equal(found.signal, signal.astype(np.float32)), (seed, content[:120])
    assert all("it is not clear which columns are the EMG" in message for message in refusals)
    assert len(refusals) < 40
