"""Recorders' text exports in the forms that the files beside these tests lack. All synthetic."""

import json

import pytest

from myospike.api import read_recordings
from support import check, cure, noise, refusal

A, B, C = (noise(seed, 400).tolist() for seed in (1, 2, 3))


def rows(form, first=0, last=400):
    """Lines in which a and b are the EMG, c is another sensor, and t is seconds at 1 kHz."""
    return "".join(
        form.format(n=n, t=n / 1000, a=A[n], b=B[n], c=C[n], frame=n // 10 + 1, sub=n % 10) + "\n"
        for n in range(first, last)
    )


LABCHART = "Interval=\t1 ms\nChannelTitle=\tBiceps\tLoad\tTriceps\nUnitName=\tmV\tN\tmV\n"
DEVICE = {
    "sampling rate": 1000,
    "column": ["nSeq", "DI", "CH1", "CH2", "CH3"],
    "label": ["CH1", "CH2", "CH3"],
    "sensor": ["EMG", "ECG", "EMG"],
}
EXPORTS = {
    "OpenSignals with another sensor": (
        f"# OpenSignals Text File Format\n# {json.dumps({'x': DEVICE})}\n# EndOfHeader\n"
        + rows("{n}\t0\t{a}\t{c}\t{b}\t")
    ),
    "Vicon with a force plate and markers": (
        "Devices\n1000\n,,Plate,Myon,\nFrame,Sub Frame,Fz,1,2\n,,N,V,V\n"
        + rows("{frame},{sub},{c},{a},{b}")
        + "\nTrajectories\n100\n,,Wrist\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,1,2,3\n"
    ),
    "Trigno Discover with a slower sensor": (
        "Application:, Trigno Discover\nS1, , S2\nEMG 1 (mV), ACC X (G), EMG 1 (mV)\n"
        "1000 Hz, 250 Hz, 1000 Hz\n" + rows("{a}, {c}, {b}", 0, 100) + rows("{a}, , {b}", 100)
    ),
    "EMGworks padded with zeros": (
        "X[s],EMG 1,X[s],EMG 2,X[s],ACC.X 1\n"
        + rows("{t},{a},{t},{b},{t},{c}")
        + "0,0,0,0,0.4,1\n0,0,0,0,0.401,2\n"
    ),
    "LabChart in two blocks": (
        LABCHART + rows("{t}\t{a}\t{c}\t{b}", 0, 200) + LABCHART + rows("{t}\t{a}\t{c}\t{b}", 200)
    ),
    "LabChart with no time": LABCHART + rows("{a}\t{c}\t{b}"),
    "BIOPAC": (
        "arm.acq\n1 msec/sample\n4 channels\nEMG\nmV\nClench\nkg\nEMG\nmV\nIntegrated EMG\nmV\n"
        "milliSec\tCH1\tCH2\tCH3\tCH40\t\n\t400\t400\t400\t400\t\n"
        + rows("{n}\t{a}\t{c}\t{b}\t{c}\t")
    ),
    "Shimmer whose last row lacks its tab": (
        '"sep=\t"\nS_Timestamp_Unix_CAL\tS_Accel_LN_X_CAL\tS_EMG_CH1_CAL\tS_EMG_CH2_CAL\t\n'
        "ms\tm/(s^2)\tmV\tmV\t\n" + rows("1700000000{n:03}\t{c}\t{a}\t{b}\t")[:-2]
    ),
    "Qualisys": (
        "FREQUENCY\t1000\nCHANNEL_NAMES\tTA\tGM\tFx\nCHANNEL_UNITS\tV\tV\tN\n"
        + rows("{a}\t{b}\t{c}")
    ),
    "Arduino's monitor": rows("10:15:01.{n:03} -> {a},{b}"),
    "Arduino's plotter": rows("millis:{n},left:{a},right:{b}"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_emg_and_its_rate(name, tmp_path):
    (tmp_path / "x.txt").write_text(EXPORTS[name])
    (recording,) = read_recordings([tmp_path / "x.txt"], notify=print)
    assert recording.rate_hz == 1000
    assert recording.signal.T.tolist() == [pytest.approx(A), pytest.approx(B)]


def test_labchart_names_its_channels_and_keeps_one_rate(tmp_path):
    path = tmp_path / "x.txt"
    path.write_text(EXPORTS["LabChart in two blocks"])
    assert check(path)["channels"] == ["Biceps", "Triceps"]
    path.write_text(path.read_text().replace("\nInterval=\t1 ms", "\nInterval=\t2 ms"))
    assert "row 204: the rate changes to 500 Hz" in refusal("check", path)


def test_emg_at_two_rates_must_be_chosen(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("X[s],EMG 1,X[s],EMG 2\n" + rows("{t},{a},{n}e-2,{b}"))
    found = check(path, *cure(refusal("check", path)))
    assert (found["channels"], found["rate_hz"]) == (["EMG 1"], 1000)
    assert check(path, "--channels", "EMG 2")["rate_hz"] == 100


def test_openbci_channels_are_numbered_as_on_the_board_or_as_in_the_file(request):
    path = request.path.parent / "files" / "openbci_ganglion.txt"
    by_board, by_file = (check(path, "--channels", span)["channels"] for span in ("1-4", "2-5"))
    assert by_board == by_file == [f"EXG Channel {n}" for n in range(4)]


def test_text_under_another_ending(tmp_path):
    (tmp_path / "x.dat").write_text(rows("{a} {b}"))
    assert check(tmp_path / "x.dat")["samples"] == 400
