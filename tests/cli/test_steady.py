"""What a wearer meets of a steady model. The signals are synthetic."""

import json
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import wearing
from msgspec import structs

from myospike.api import Decoder, calibrate, for_board, from_arrays, load_model, run, save_model
from myospike.app.calibrating import Job
from myospike.app.shaping import Wearing
from myospike.base.errors import MyospikeError
from myospike.chip import image
from myospike.chip.wire import State, Status
from myospike.golden.processor import Golden
from myospike.golden.readout.speed import Effort, speeds
from myospike.model.steadiness import LEVELS, level_of, unsteadied
from myospike.sources.feed import Feed
from myospike_cli.web.trying import Trying
from studios import Hasty
from support import cli, refusal, write_csv
from worn import TWICE, arm

QUIET = {"notify": lambda notice: None}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_model(model(), "m.myo")


def trials(labels=TWICE, seconds=1, seed=0):
    return arm(labels, seconds, seed, channels=4)


@cache
def model():
    return calibrate("ready", [trials()], **QUIET).model


def day():
    """A gesture, then all the muscles at once, and after a rest another gesture."""
    strange = 20 * trials([0] * 3, seed=2).signal
    return np.r_[trials([0, 1], seed=1).signal, strange, trials([0, 2, 2], seed=3).signal]


def spells(values):
    return [value for value, _ in groupby(values)]


def test_the_speed_spans_half_to_twice_the_calibrations_signal():
    def speed(gain):
        signal = trials([0, 1, 1], seed=1).signal * np.repeat([1, gain, gain], 200)[:, None]
        efforts = Effort(model().hop).feed(Golden(model()).feed(model().input.convert(signal))[0])
        return speeds(model().speed, efforts[-20:], np.ones(20, int)).mean() / 127

    assert [*map(speed, (0.5, 0.7, 1, 1.4, 2))] == pytest.approx([0.2, 0.4, 0.6, 0.8, 1], abs=0.08)


@pytest.mark.parametrize("person", ["s1", "s2", "s3"])
def test_the_speed_rises_with_a_real_effort(person, data, monkeypatch):
    monkeypatch.setattr(wearing, "DATA", data)
    found = [speed for speed, _ in wearing.speeds(f"effort/{person}")]
    assert np.diff(found).min() > 0.02


def test_a_level_is_kept_until_another_is_given():
    def calibrated(name, labels, *options):
        data = write_csv(Path("trials.csv"), trials(labels))
        assert cli("calibrate", name, "--data", data, *options, "--out", "m.myo").status == 0
        return cli("inspect", "m.myo", "--json").json["steadiness"]

    assert calibrated("ready", TWICE) == "normal"
    assert calibrated("ready", TWICE, "--steadiness", "high") == "high"
    assert [calibrated("m.myo", own) for own in (TWICE, [0, 1, 2])] == ["high", "high"]
    assert calibrated("m.myo", [3], "--only", "point", "--steadiness", "low") == "low"
    assert "counts as rest" in cli("inspect", "m.myo").out
    assert ["Speed" in cli("inspect", name).out for name in ("m.myo", "ready")] == [True, False]


def test_hysteresis_does_not_pass_for_rejection_that_was_trained():
    trained = structs.replace(unsteadied(model()), calibration=None, rejection=model().rejection)
    save_model(trained, "still.myo")
    data = write_csv(Path("trials.csv"), trials())
    assert "lacks its rejection" in refusal(
        "calibrate", "ready", "--data", data, "--out", "still.myo"
    )
    assert "rejects everyday" in refusal("calibrate", "still.myo", "--data", data, "--out", "n.myo")


def test_a_higher_level_starts_a_gesture_later():
    found = [run(for_board(model(), steadiness=level), trials([0, 1])) for level in LEVELS]
    low, normal, high = ((own.outputs == "open").argmax() for own in found)
    assert 0 < low < normal < high


@pytest.mark.parametrize(
    ("name", "level"), [("ready", "low"), ("ready", "high"), ("ready-1", None), ("m.myo", "high")]
)
def test_a_host_finds_the_level_and_the_release_that_a_board_holds(name, level):
    gestures = ["a", "b"] * (name != "m.myo")
    held = for_board(name, gestures=gestures, steadiness=level)
    state = State(Status.READY, 0, 0, image.identity(held), 0, 0)
    host = SimpleNamespace(ask=lambda request: state, line=SimpleNamespace(name="COM1"))
    job = Job(load_model(name.removesuffix("-1")), print, gestures=gestures)
    found = job.held_by(host)
    assert (level_of(found), image.flash_image(found)) == (level, image.flash_image(held))
    with pytest.raises(MyospikeError, match="another model"):
        replace(job, wearing=Wearing(steadiness="normal")).held_by(host)


def test_an_unfamiliar_signal_is_named_once_holds_the_label_and_clears():
    told, decoder = [], Decoder(model(), notify=(also := []).append)
    found = run(model(), from_arrays(day(), 200), notify=told.append)
    assert spells(found.status) == ["READY", "UNFAMILIAR", "READY"]
    assert spells(found.outputs) == ["rest", "open", "rest", "close"]
    pushed = np.concatenate([decoder.push(rows).status for rows in np.array_split(day(), 30)])
    assert pushed.tolist() == found.status.tolist()
    assert [[x.kind for x in own] for own in (told, also)] == [["unfamiliar"]] * 2
    assert "UNFAMILIAR" in told[0]
    held = found.status != "READY"
    assert not (found.confidence + found.speed)[held].any()
    assert found.confidence[~held].all()


def test_a_confidence_is_the_label_s_probability_against_its_best_rival():
    found = run(model(), trials(seed=1), **QUIET)
    own = np.equal.outer(found.outputs, found.classes)
    shares, rivals = found.probabilities[own], (found.probabilities * ~own).max(axis=1)
    assert found.confidence == pytest.approx(shares / (shares + rivals), abs=1e-6)
    assert found.confidence.min() < 0.9


@pytest.mark.parametrize("where", [(), pytest.param(("--port", "sim"), marks=pytest.mark.slow)])
@pytest.mark.parametrize(("rows", "status"), [(1000, "UNFAMILIAR"), (None, "READY")])
def test_live_says_what_run_says(where, rows, status, monkeypatch):
    np.savetxt("day.txt", day()[:rows], delimiter=",")
    with Path("day.txt").open() as lines:
        monkeypatch.setattr("sys.stdin", lines)
        result = cli("live", "m.myo", "--source", "-", "--send", "-", "--json", *where)
    *sent, _, counts = map(json.loads, result.out.splitlines())
    found = cli("run", "m.myo", "day.txt", "--rate", 200, "--detail", "--json").json
    assert [message["status"] for message in sent] == found["status"]
    assert [message["confidence"] for message in sent] == pytest.approx(found["confidence"])
    assert (counts["faults"], counts["status"]) == (1, status)
    if rows and not where:  # in the others, the signal outruns the screen
        assert "If this goes on, calibrate again" in result.err


def test_the_studio_s_banner_comes_and_goes():
    (feed := Feed(Hasty(4))).start(print)
    trying, shown = Trying(feed, model(), None, None, print), []
    for rows in np.array_split(day(), 16):
        trying.take(rows)
        shown.append(trying.frame()["status"].kind)
    assert spells(shown) == ["READY", "UNFAMILIAR", "READY"]


def test_the_verdict_names_the_pairs_that_are_close():
    given, told = trials(), []
    assert (
        cli(
            "calibrate",
            "ready",
            "--data",
            write_csv(Path("a.csv"), given),
            "--json",
            "--out",
            "a.myo",
        ).json["close"]
        == []
    )
    twins = arm([0, 1, 2, 2] * 2, 1, channels=4, named=TWICE)
    calibrate("ready", [twins], force=True, notify=told.append)
    assert [x.fields["pairs"] for x in told if x.kind == "close"] == [[("close", "point")]]
    line = (
        "calibrate",
        "ready",
        "--data",
        write_csv(Path("b.csv"), twins),
        "--force",
        "--out",
        "b.myo",
    )
    assert cli(*line, "--json").json["close"] == [["close", "point"]]
    result = cli(*line)
    assert ["close and point" in text for text in (result.out, result.err)] == [True, False]


def test_the_report_sets_confidence_against_being_right():
    data = write_csv(Path("x.csv"), arm([0, 1, 2, 2] * 2, 1, 1, channels=4, named=TWICE))
    found = cli("report", "m.myo", "--data", data, "--no-build", "--quick", "--json").json
    bands, scores = found["reliability"], found["scores"]
    assert sum(band["windows"] for band in bands) == scores["windows"]
    right = sum(band["windows"] * band["right"] for band in bands)
    assert right / scores["windows"] == pytest.approx(scores["accuracy"])
    assert (np.diff([band["confidence"] for band in bands]) > 0).all()
    assert bands[-1]["confidence"] > 0.9  # though a quarter of the trials have the wrong label
    assert bands[-1]["right"] == pytest.approx(0.75, abs=0.05)
    assert "<h2>Confidence</h2>" in Path("report.html").read_text()
    assert f"{scores['events']['wrong_s']:.2f} s of wrong" in Path("report.html").read_text()
