"""The warnings of `myospike check`, on synthetic signals."""

import numpy as np
import pytest

from support import check, cli, noise, write_table

N = np.arange(4000)
LABELS = N // 500 % 2
CLEAN = {f"emg{n}": noise(n, 4000) for n in (1, 2, 3)}
FAULTS = {
    "Dead, with no signal: emg2.": {"emg2": 0 * N},
    "of the time: emg2. Check the contact": {"emg2": (9 * CLEAN["emg2"]).clip(-128, 127).round()},
    "100% of the time: emg3": {"emg3": 0 * N + 187500},
    "emg3 repeats emg1": {"emg3": 2 * CLEAN["emg1"] + 5},
    "Mains hum at 60 Hz in emg1.": {"emg1": CLEAN["emg1"] + 30 * np.sin(N * 0.12 * np.pi)},
    "looks like an envelope": {
        name: np.convolve(np.abs(x) * (1 + 9 * LABELS), np.ones(100) / 100, "same")
        for name, x in CLEAN.items()
    },
    "80% of the rows only repeat the one before, so the true rate is about 200 Hz": {
        name: x[:800].repeat(5) for name, x in CLEAN.items()
    },
    "emg2 gives the label away": {"emg2": LABELS + CLEAN["emg2"] / 400},
}


def table(folder, changes):
    columns = {**CLEAN, **changes, "label": np.where(LABELS, "fist", "rest")}
    return write_table(folder / "x.csv", columns, above="# Sampling rate: 1000 Hz\n")


@pytest.mark.parametrize("words", FAULTS)
def test_each_fault_gets_its_warning(words, tmp_path):
    found = check(table(tmp_path, FAULTS[words]))
    assert len(found["channels"]) == 3
    assert words in found["warnings"][0]


def test_a_clean_recording_is_told_in_full_with_no_warning(tmp_path):
    assert cli("check", table(tmp_path, {"frame": N // 10})).out.splitlines() == [
        "Rate      1000 Hz, stated in the file",
        "Length    4,000 samples, 4.0 s",
        "Channels  3: emg1, emg2, emg3",
        "Labels    from label",
        "Rest      'rest'",
        "",
        "Left out",
        "  frame  a counter",
        "",
        "Class  Trials  Seconds",
        "rest        4      2.0",
        "fist        4      2.0",
        "",
        "No warnings.",
    ]


def test_it_needs_no_labels_and_no_rate(tmp_path):
    found = check(write_table(tmp_path / "x.csv", CLEAN))
    assert [found[key] for key in ("rate_hz", "classes", "rest", "warnings")] == [
        None,
        [],
        None,
        [],
    ]


@pytest.mark.parametrize(
    ("folder", "warned"),
    [("ninapro-db5", []), ("field/effort/s1", []), ("ninapro-db1", ["envelope"])],
)
def test_real_recordings_get_no_false_warning(folder, warned, data):
    found = check(data / folder)["warnings"]
    assert len(found) == len(warned), found
    assert all(word in warning for word, warning in zip(warned, found, strict=True))
