"""`calibrate`, and a day with what it makes. Signals are synthetic, but for the last tests."""

import csv
import io
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from campaigns.bench import Bench

from myospike.api import load_model, read_recordings, run
from myospike.app import blank, boards
from myospike.chip import image
from myospike_train.api import evaluate
from support import QUICK, cli, refusal, write_csv, write_table
from worn import NAMES, TWICE, arm

GOOD = dict.fromkeys(sorted(NAMES[1:]), "good")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calibrate(recording, *options, model="ready", out="m.myo"):
    data = write_csv(Path("trials.csv"), recording)
    return cli("calibrate", model, "--data", data, *options, "--out", out, "--json")


def scored(recordings, name="m.myo"):
    """Judged from 500 ms after a change, as any decoder with hysteresis is."""
    settled = [replace(x, scoring=replace(x.scoring, settle_ms=500)) for x in recordings]
    return evaluate(load_model(name), settled, quick=True, notify=print)


def accuracy(recording, name="m.myo"):
    return scored([recording], name)["balanced_accuracy"]


def rows(recording, *options):
    result = cli("run", "m.myo", write_csv(Path("day.csv"), recording), *options)
    assert result.status == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out))), result.err


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"rate_hz": 1000, "unit": 1e-6},
        {"rate_hz": 4000},
        {"channels": 3},
        {"channels": 16, "unit": 30},
    ],
    ids=str,
)
def test_ready_serves_any_layout_rate_and_unit(layout):
    found = calibrate(arm(TWICE, 1.5, **layout)).json
    assert (found["accepted"], found["gestures"], found["bad_channels"]) == (True, GOOD, [])
    assert len(load_model("m.myo").layers) == 2 * ("channels" not in layout)
    assert accuracy(arm(TWICE, seed=1, **layout)) > 0.93


def test_envelopes_with_little_rest_are_not_taken_for_drift():
    def envelope(seed):
        raw = arm(TWICE, seed=seed, channels=3)
        smooth = [np.convolve(np.abs(x), np.ones(40) / 40, "same") for x in raw.signal.T]
        return replace(raw, signal=np.transpose(smooth))

    assert "drifts" not in calibrate(envelope(0)).err
    assert load_model("m.myo").input.envelope
    assert accuracy(envelope(1)) > 0.9
    pair = replace(envelope(0), signal=envelope(0).signal * [1, 0, 0])
    assert "drifts" not in calibrate(pair, "--force").err
    assert load_model("m.myo").input.envelope


@pytest.mark.parametrize(
    ("made", "grades"),
    [
        ([0, 1, 2, 0], {"point": "weak"}),
        ([0, 1, 2, 2], {"point": "like close", "close": "like point"}),
    ],
)
def test_a_bad_calibration_is_refused_and_the_old_one_kept(made, grades):
    calibrate(arm(TWICE))
    before, bad = Path("m.myo").read_bytes(), arm(made * 2, named=TWICE)
    result = calibrate(bad, model="m.myo")
    assert (result.status, Path("m.myo").read_bytes()) == (2, before)
    assert "--force" in result.err
    assert replace(result, status=0).json["gestures"] == GOOD | grades
    assert calibrate(bad, "--force", model="m.myo").json["accepted"] is False
    assert Path("m.myo").read_bytes() != before


def broken(recording, kind, start=0, channel=2):
    signal, noise = recording.signal.copy(), np.random.default_rng(5).normal(0, 30, len(recording))
    signal[start:, channel] = {"flat": 0 * noise, "railed": 127 + 0 * noise, "noisy": noise}[kind][
        start:
    ]
    return replace(recording, signal=signal)


@pytest.mark.parametrize("kind", ["flat", "railed", "noisy"])
def test_a_bad_channel_is_named_and_whatever_it_does_later_changes_nothing(kind):
    assert calibrate(broken(arm(TWICE), kind)).json["bad_channels"] == ["emg3"]
    later, model = arm(TWICE, seed=1), load_model("m.myo")
    # At its old level, or else the baseline of every channel may be taken off, as for a drift.
    level = np.float32(model.input.offsets) * (np.arange(8) == 2)
    signals = (replace(x, signal=x.signal + level) for x in (later, broken(later, "noisy")))
    found = [run(model, x).outputs.tolist() for x in signals]
    assert found[0] == found[1]
    assert accuracy(later) > 0.93


def test_a_channel_that_fails_after_the_rests_is_left_out_too():
    late = broken(arm([0, 0, 1, 2, 3]), "flat", start=1000)
    result = calibrate(late)
    assert result.json["bad_channels"] == ["emg3"]
    assert "emg3 is flat from" in result.err
    calibrate(arm(TWICE))
    result = calibrate(broken(arm([3]), "flat"), "--only", "point", model="m.myo")
    assert (result.status, "emg3 is flat" in result.err) == (2, True)


def test_it_says_when_noise_cannot_be_told_from_a_gesture():
    said = ["will not stop" in calibrate(arm(TWICE, 0.6, channels=n)).err for n in (4, 8)]
    assert said == [True, False]


@pytest.mark.parametrize("kind", ["flat", "railed", "noisy"])
def test_an_electrode_that_fails_holds_the_label_at_rest_until_it_is_well(kind):
    calibrate(arm(TWICE))
    day = arm([0, 0, 1, 2, 0, 0, 3], seed=1)
    failing = replace(
        day, signal=np.vstack([broken(day, kind, 300).signal[:1800], day.signal[1800:]])
    )
    found, notice = rows(failing, "--detail")
    states = {
        (n, row["status"], row["label"], float(row["speed"]) > 0)
        for n, (a, b) in enumerate([(0, 300), (500, 1800), (2500, 2800)])
        for row in found
        if a < int(row["sample"]) < b
    }
    assert states == {
        (0, "READY", "rest", False),
        (1, "BAD_ELECTRODE", "rest", False),
        (2, "READY", "point", True),
    }
    assert "emg3" in notice


@pytest.mark.parametrize("hz", [50, 60, 49.9])
@pytest.mark.parametrize("command", ["calibrate", "train"])
def test_hum_that_begins_later_moves_nothing(command, hz):
    calibrate(arm(TWICE))
    if command == "train":
        quick = [word for setting in QUICK for word in ("--set", setting)]
        cli("train", "gestures", "--data", "trials.csv", "--epochs", 3, *quick, "--out", "m.myo")
    rest = arm([0] * 4, seed=1)
    hum = 10 * 2**0.5 * np.sin(2 * np.pi * hz * np.arange(len(rest)) / 200)[:, None]
    found, _ = rows(replace(rest, signal=rest.signal + hum), "--detail")
    assert {(row["label"], row["status"]) for row in found} == {("rest", "READY")}


def test_the_reaction_time_is_left_out():
    prompt = arm(TWICE, 3)
    calibrate(replace(prompt, signal=np.roll(prompt.signal, 120, axis=0)))
    late = load_model("m.myo").head.weights
    calibrate(prompt)
    assert (
        np.abs(late - load_model("m.myo").head.weights)[:, :-1].mean() < 0.1 * late[:, :-1].mean()
    )


def test_a_gesture_never_has_less_than_the_least_speed():
    for options, least in (((), 0.2), (("--speed-floor", 0.5), 0.5), (("--speed-floor", 0), 0)):
        calibrate(arm(TWICE), *options)
        later = arm(TWICE, seed=1)
        found = run(load_model("m.myo"), replace(later, signal=later.signal * 0.5))
        moving = found.speed[found.outputs != "rest"]
        assert moving.min() == pytest.approx(least, abs=0.05)


def test_one_gesture_is_added_and_the_others_stay():
    calibrate(arm([0, 1, 2] * 2))
    old = load_model("m.myo")
    assert calibrate(arm([3], seed=2), "--only", "point", model="m.myo").json["gestures"] == GOOD
    new = load_model("m.myo")
    assert np.array_equal(new.head.weights[:3], old.head.weights)
    assert accuracy(arm(TWICE, seed=1)) > 0.93
    assert "like open" in calibrate(arm([1], named=[3]), "--only", "point", model="m.myo").out


def test_a_user_s_own_model_is_the_frozen_part():
    quick = [word for setting in QUICK for word in ("--set", setting)]
    data = write_csv(Path("old.csv"), arm(TWICE))
    cli("train", "gestures", "--data", data, "--epochs", 3, *quick, "--out", "own.myo")

    def turned(seed):
        recording = arm(TWICE, seed=seed)
        return replace(recording, signal=np.roll(recording.signal, 3, axis=1))

    assert calibrate(turned(1), model="own.myo").json["accepted"]
    assert np.array_equal(*(load_model(x).layers[0].weights for x in ("own.myo", "m.myo")))
    assert accuracy(turned(2), "own.myo") < 0.6 < 0.9 < accuracy(turned(2))
    assert (
        cli(
            "train", "gestures", "--data", data, "--from", "m.myo", "--epochs", 1, "--out", "n.myo"
        ).status
        == 0
    )


@pytest.mark.parametrize("released", [False, True])
def test_yesterday_s_file_of_cues_is_not_laid_over_today_s_recording(released):
    day1, day2 = (arm(order, 1.5, channels=3) for order in (TWICE, [0, 2, 1, 3] * 2))
    write_table(Path("day1.csv"), dict(zip("abc", day1.signal.T, strict=True)))
    write_table(Path("cues.csv"), {"label": np.array(day1.classes)[day1.labels]})
    model = Path(__file__).parents[1] / "sw/released/75620df/no-layer.myo" if released else "a.myo"
    given = "--data", "day1.csv", "--rate", 200, "--label", "cues.csv"
    assert cli("calibrate", "ready", *given, "--out", "a.myo").status == 0
    assert "cues" not in str(load_model("a.myo").origin.columns)
    assert calibrate(replace(day2, channels=tuple("abc")), model=model).json["gestures"] == GOOD
    assert accuracy(arm(TWICE, seed=1, channels=3)) > 0.95


def test_it_remembers_how_to_read_the_files():
    recording = arm(TWICE)
    table = np.column_stack(
        [np.random.default_rng(0).normal(size=len(recording)), recording.signal, recording.labels]
    )
    np.savetxt("raw.txt", table, "%.3f")
    reading = (
        "--rate",
        200,
        "--channels",
        "2-9",
        "--label",
        10,
        "--rest",
        recording.classes.index("rest"),
    )
    assert cli("calibrate", "ready", "--data", "raw.txt", *reading, "--out", "m.myo").status == 0
    plain, told = cli("run", "m.myo", "raw.txt"), cli("run", "m.myo", "raw.txt", *reading)
    assert (plain.status, plain.out) == (0, told.out)
    assert "--channels" in plain.err
    cli("calibrate", "m.myo", "--data", "raw.txt", *reading[-2:], "--out", "m.myo")
    assert cli("run", "m.myo", "raw.txt").err == plain.err


def test_a_new_wake_sequence_keeps_the_time_out():
    calibrate(arm(TWICE, 0.6), "--wake", "open,close,open", "--sleep-after", 0)
    calibrate(arm(TWICE, 0.6), "--wake", "close,open,close", model="m.myo")
    assert load_model("m.myo").wake.timeout == 0


def test_sleep_on_the_command_line():
    assert "weak wake sequence" in calibrate(arm(TWICE), "--wake", "open,close").err
    calibrate(arm(TWICE), "--wake", "open,close,open")
    calibrate(arm(TWICE, seed=3), model="m.myo")
    day = arm([0, 3, 3, 0, 1, 2, 1, 0, 0, 3, 3, 0], 0.6, seed=1)
    found, _ = rows(day, "--detail")
    assert [row["awake"] for row in found][::12] == [*"000000001111"]
    (event,), _ = rows(day, "--events")
    assert event["label"] == "point"
    assert (int(event["start"]), int(event["end"])) == pytest.approx((1080 + 30, 1320 + 30), abs=30)
    scored = cli("eval", "m.myo", "--data", write_csv(Path("x.csv"), arm(TWICE, seed=4)), "--quick")
    assert "balanced accuracy" in scored.out
    assert "100% are hit" in scored.out


def test_from_a_live_source_with_no_torch():
    prompted = arm([0, 1, 0, 2] * 2 + [0], 1)
    lines = "\n".join(",".join(f"{x:.2f}" for x in row) for row in prompted.signal) + "\n"
    Path("lines.txt").write_text(lines)
    code = "import atexit, sys; atexit.register(lambda: print('torch' in sys.modules))\n"
    code += "from myospike_cli.main import main; main()"
    line = "calibrate ready --source - --rate 200 --gestures open,close --hold 1 --out m.myo"
    with Path("lines.txt").open() as given:
        done = subprocess.run(
            [sys.executable, "-c", code, *line.split()], stdin=given, capture_output=True, text=True
        )
    assert (done.returncode, done.stdout.split()[-1]) == (0, "False"), done.stderr
    assert accuracy(arm([0, 1, 2] * 2, seed=1)) > 0.93


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("calibrate ready --out n.myo", "one of --data, --source"),
        ("calibrate ready --data trials.csv --only open --out n.myo", "Calibrate it whole first"),
        ("calibrate m.myo --data trials.csv --only fist --out n.myo", "no trial of 'fist'"),
        ("calibrate db5-glove --data trials.csv --channels 2-9,2-9 --out n.myo", "channels"),
        ("calibrate ready --data trials.csv --wake open,fist,open --out n.myo", "'fist'"),
        ("calibrate ready --data trials.csv --sleep-after 5 --out n.myo", "Add --wake"),
        ("calibrate m.myo --source - --only open --gestures a --out n.myo", "Leave out --gestures"),
        ("calibrate ready --data trials.csv --backend board --out n.myo", "go together"),
        ("run ready trials.csv", "knows no gestures yet"),
        ("build ready --out board", "knows no gestures yet"),
        ("build db5-stream --button --out board", "--button needs ready"),
        ("build ready --button --adc mcp3208 --clock internal --out board", "internal"),
        ("build ready --button --weights bram --out board", "--weights flash"),
        ("build ready --button --gestures a,A --out board", "each gesture once"),
        (
            "build ready --button --gestures a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r --out board",
            "fewer gestures",
        ),
        ("build m.myo --button --gestures a --out board", "--gestures is for ready"),
        ("adapt m.myo --data trials.csv --out n.myo", "calibrated model"),
        ("run m.myo trials.csv --events --detail", "--events"),
    ],
)
def test_what_does_not_combine_is_refused_by_name(line, words):
    calibrate(arm(TWICE, 0.6))
    assert words in refusal(*line.split())


@pytest.mark.slow
def test_every_backend_gives_the_same_model():
    trials, files = broken(arm(range(4), 0.6, channels=4), "flat"), []
    for backend in (["golden"], ["rtl"], ["board", "--port", "sim"]):
        assert calibrate(trials, "--backend", *backend).json["bad_channels"] == ["emg3"]
        files.append(Path("m.myo").read_bytes())
    assert files[0] == files[1] == files[2]


@pytest.mark.slow
def test_a_host_calibrates_a_board_reads_it_and_goes_back(monkeypatch):
    names = sorted(NAMES[1:])
    bench = Bench(blank.for_board(load_model("ready"), names, 200, 4, None), button=True)
    monkeypatch.setattr(boards, "opened", lambda *given, **more: nullcontext(bench.host))
    port = "--port", "COM1", "--gestures", ",".join(names)

    def weights(*options, recording=None):
        if recording:
            calibrate(recording, *port, *options)
        else:
            cli("calibrate", "ready", *port, *options, "--out", "m.myo")
        return load_model("m.myo").head.weights.tolist()

    assert "no calibration" in refusal("calibrate", "ready", *port, "--read", "--out", "m.myo")
    first = weights(recording=arm(range(4), 0.6, channels=4))
    second = weights("--only", "point", recording=arm([3], 0.6, channels=4, seed=1))
    assert (second[:3] == first[:3], second == first) == (True, False)
    assert [weights("--read"), weights("--undo")] == [second, first]
    assert "no gesture 'fist'" in calibrate(arm([3], channels=4), *port, "--only", "fist").err


@pytest.mark.slow
def test_from_the_converter_s_pins_and_the_button_through_a_power_cut_to_the_hand():
    trials = write_csv(Path("trials.csv"), arm([0, 1, 2], 1, rate_hz=250, unit=5))
    day = write_csv(Path("day.csv"), arm([0, 1, 2, 1, 0, 2, 2], 0.6, seed=1, rate_hz=250, unit=5))
    brief = "--rounds", 1, "--hold", 0.8, "--wake", "open,close,open"
    found = cli("sim", "ready", day, "--calibrate", trials, *brief, "--json").json
    assert (found["adc"], found["accepted"], found["mismatches"]) == ("ads1299", True, 0)
    assert found["decisions"] > 80
    assert found["servo_pulses"] > 200


def test_a_calibration_keeps_the_identity_by_which_a_host_knows_the_board():
    calibrate(arm(TWICE))
    calibrate(broken(arm(TWICE, seed=1), "flat"), model="m.myo", out="n.myo")
    assert image.identity(load_model("m.myo")) == image.identity(load_model("n.myo"))


def test_another_scale_is_another_identity():
    calibrate(arm(TWICE, 0.6))
    calibrate(arm(TWICE, 0.6, unit=8), out="n.myo")
    assert image.identity(load_model("m.myo")) != image.identity(load_model("n.myo"))


def test_two_trials_of_real_arms(data):
    found = []
    for person in range(10):
        folder = data / f"field/shift/s{person}"
        cli("calibrate", "ready", "--data", folder / "after1.npz", "--force", "--out", "m.myo")
        later = read_recordings([folder / "after2.npz", folder / "after3.npz"])
        scores = scored(later)
        assert "log_lda" in scores["baselines"]
        found.append(scores["balanced_accuracy"])
    assert np.mean(found) > 0.9


def test_envelopes_that_lie_still_at_rest_are_no_bad_electrodes(data):
    (recording,) = read_recordings([data / "ninapro-db1"])
    cli("calibrate", "ready", "--data", data / "ninapro-db1", "--force", "--out", "m.myo")
    found = run(load_model("m.myo"), recording)
    # One sensor does reach the top of its range, and only that may hold the label, for 0.5 s.
    at_the_top = np.flatnonzero(recording.signal.max(axis=1) > 0.99 * recording.signal.max())
    for sample in found.samples[found.status == "BAD_ELECTRODE"]:
        assert ((sample - 50 <= at_the_top) & (at_the_top <= sample)).any()
    assert np.mean(found.status == "BAD_ELECTRODE") < 0.002
