"""Signals that must move nothing, and sound ones that must. Only those from ``data`` are real."""

import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs

from myospike.api import Decoder, ReadOptions, from_arrays, load_model, read_recordings, save_model
from myospike.api import calibrate as calibrated
from myospike.api import run as run_whole
from myospike.chip import description
from myospike.golden.outputs import DETAILS, joined
from myospike.model.steadiness import unsteadied
from support import cli
from worn import TWICE, arm

STREAMS, QUIET = Path(__file__).with_name("streams"), {"notify": lambda notice: None}


def stream(name):
    return np.loadtxt(STREAMS / f"{name}.txt", delimiter=",")


def hand(seed, labels=("rest", "close", "rest", "open") * 2):
    """The recording of docs/hand.md."""
    labels = np.repeat(labels, 750)
    levels = np.array([{"rest": [1, 1], "close": [12, 2], "open": [2, 12]}[x] for x in labels])
    signal = 1e5 * (levels - 0.8) * np.random.default_rng(seed).uniform(0.9, 1.1, levels.shape)
    return from_arrays(signal, 500, labels=labels)


@cache
def trials(name):
    if name in ("hand", "pins"):
        return hand(0) if name == "hand" else replace(arm(TWICE), signal=arm(TWICE).signal + 512)
    options = ReadOptions({"envelopes": 50, "ring": 200}[name])
    return read_recordings([STREAMS / f"cal_{name}.csv"], options, **QUIET)[0]


@cache
def model(name):
    return calibrated("ready", [trials(name)], **QUIET).model


def run(own, signal, rate_hz=None):
    """What ``run`` gives and tells, once a ``Decoder`` has given the same in random chunks."""
    told, rate_hz = [], rate_hz or own.input.rate_hz
    whole = run_whole(own, from_arrays(signal, rate_hz), notify=told.append)
    decoder = Decoder(own, rate_hz, notify=(also := []).append)
    parts = np.split(signal, np.sort(np.random.default_rng(0).integers(len(signal), size=150)))
    found = joined([*map(decoder.push, parts)], [0] * len(parts))
    for name in ("samples", "outputs", *DETAILS[1:]):
        np.testing.assert_array_equal(getattr(found, name), getattr(whole, name), name)
    watched = ("level", "bad_electrode", "wrong_signal")
    assert {x.kind for x in also if x.kind in watched} == {
        x.kind for x in told if x.kind in watched
    }
    return whole, {notice.kind: notice for notice in told}


@pytest.mark.parametrize(
    ("value", "noise", "start", "kind"),
    [(3.3e6, 0, 0, "railed"), (3.3e6, 4e3, 300, "railed"), (0, 0, 300, "flat"), (4e5, 0, 0, "")],
)
def test_a_stuck_sensor_closes_no_hand(value, noise, start, kind):
    signal = hand(1).signal.copy()
    signal[start:, 0] = value - np.random.default_rng(0).uniform(0, noise, len(signal) - start)
    found, told = run(model("hand"), signal)
    assert {*found.outputs} == {"rest"}
    assert not found.speed.any()
    assert {*found.status[found.samples > start + 125]} == {"BAD_ELECTRODE"}
    assert kind in told["bad_electrode"].fields["channels"]["emg1"]


@pytest.mark.parametrize(("top", "rate_hz"), [(1023, 50), (4095, 50), (1023, 200)])
def test_a_surge_to_the_top_is_no_gesture(top, rate_hz):
    signal = stream("servo_surges").repeat(rate_hz // 50, axis=0)
    found, _ = run(model("envelopes"), np.where(signal == 1023, top, signal), rate_hz)
    assert {*found.outputs} == {"rest"}
    assert {*found.status} == {"READY", "BAD_ELECTRODE"}


@pytest.mark.parametrize("after", [0, 100, 420])
@pytest.mark.parametrize(
    ("name", "file", "offset", "kind"),
    [
        ("envelopes", "raw_pin", 0, "raw EMG"),
        ("envelopes", "raw_pin", -512, "raw EMG"),
        ("envelopes", "raw_pin", 1536, "raw EMG"),
        ("ring", "envelope_mode", 0, "an envelope"),
        ("pins", "envelope_mode", 0, "an envelope"),
    ],
)
def test_the_other_kind_of_signal_is_named_and_moves_nothing(name, file, offset, kind, after):
    own = model(name)
    found, told = run(own, np.r_[trials(name).signal[:after], stream(file) + offset])
    delay = 0.06 * own.input.rate_hz * bool(after)
    assert {*found.outputs[found.samples >= after + delay]} == {"rest"}
    assert told["wrong_signal"].fields["found"] == kind
    # An electrode is blamed only for a leap far above the model's range, which is like a rail.
    assert ("held" in told) == bool(after and offset > 1023)


@pytest.mark.parametrize(
    ("lay_still", "value", "held"), [(False, 55, True), (True, 55, False), (True, 0, True)]
)
def test_an_envelope_may_rest_unmoving_only_if_it_did_so_in_training(lay_still, value, held):
    given, signal = trials("envelopes"), trials("envelopes").signal[:140].copy()
    if lay_still:
        given = replace(given, signal=np.where(given.signal < 70, 55, given.signal))
    signal[50:, 0] = value
    own = unsteadied(calibrated("ready", [given], **QUIET).model)
    own = structs.replace(own, calibration=None, monitor=None)
    found, _ = run(own, signal)
    assert {*found.status[found.samples > 65]} == {"BAD_ELECTRODE" if held else "READY"}


def test_sound_signals_are_not_held_however_long_or_strong_the_gesture():
    long = hand(2, ["close"] * 8 + ["rest", "open"]).signal
    for own, signal in (
        (model("hand"), long),
        (model("hand"), 1.4 * long),
        (unsteadied(model("hand")), 2 * long),  # which is beyond the limit on distance
        (model("pins"), arm(TWICE).signal + 512),
    ):
        found, told = run(own, signal)
        assert ({*found.status}, told) == ({"READY"}, {})
        assert (found.outputs != "rest").mean() > 0.4


def test_values_stay_as_they_were_while_a_channel_is_stuck():
    signal = arm(TWICE, 0.5, channels=16).signal.copy()
    signal[400:, 3] = 127
    found, _ = run(load_model("db5-glove"), signal)
    first = (found.status == "BAD_ELECTRODE").argmax()
    assert 400 < found.samples[first] < 430
    assert (found.outputs[first:] == found.outputs[first - 1]).all()


def test_a_channel_that_was_dead_in_training_too_stops_nothing():
    given = arm(TWICE, channels=16)
    given = replace(given, signal=given.signal * (np.arange(16) != 5))
    own, learned = load_model("db5-tiny"), calibrated("ready", [given]).model.origin
    assert "BAD_ELECTRODE" in run(own, given.signal)[0].status
    for known in ({"habits": learned.habits}, {"baseline": learned.baseline}):  # today, and before
        origin = structs.replace(own.origin, **known)
        assert {*run(structs.replace(own, origin=origin), given.signal)[0].status} == {"READY"}


@pytest.mark.parametrize(("gain", "kinds"), [(1, []), (8, ["level"]), (16, ["level"])])
def test_the_level_is_watched_for_as_long_as_the_signal_runs(gain, kinds):
    own, signal = unsteadied(calibrated("ready", [arm(TWICE)]).model), arm(TWICE).signal
    assert [*run(own, np.r_[signal, gain * signal])[1]] == kinds


def test_what_stays_unfamiliar_after_a_bad_electrode_is_named_in_the_end():
    working = (stronger := trials("envelopes").signal.max(axis=1))[stronger > 300]
    strange = np.outer(working, [1, 0.9])  # both muscles at once
    found, _ = run(model("envelopes"), np.r_[stream("servo_surges"), strange])
    assert found.status[-1] == "UNFAMILIAR"


def test_calibrating_warns_that_an_envelope_may_hang_unseen():
    calibrated("ready", [trials("envelopes")], notify=(told := []).append)
    assert any("an envelope that hangs high" in notice for notice in told)


def test_a_gesture_that_never_ends_gets_a_notice():
    hanging = stream("hangs_high")
    assert "endless" in run(model("envelopes"), hanging)[1]
    assert "endless" not in run(model("envelopes"), hanging[:1000])[1]


def test_four_times_the_gain_gives_no_gesture_at_rest():
    found, _ = run(model("ring"), stream("gain_four"))
    resting = (found.samples < 400) | ((found.samples > 700) & (found.samples < 1000))
    assert {*found.outputs[resting]} == {"rest"}


def test_a_moment_at_rest_for_a_bad_electrode_is_not_worth_a_second_notice():
    signal = trials("ring").signal.copy()
    signal[100:160, 2] = 0
    found, told = run(model("ring"), signal)
    assert "BAD_ELECTRODE" in found.status
    assert "held" not in told


def test_inspect_claims_only_what_the_monitor_watches():
    def claim(own):
        return description.in_words(description.facts(own))["Electrodes"]

    own = model("ring")
    assert "stops if any channel is flat or too loud" in claim(own)
    for watched, words in (([1], "stops if emg2 is flat."), ([], "a board checks no channel.")):
        rests = own.monitor.rests * np.isin(range(8), watched)
        monitor = structs.replace(own.monitor, rests=rests, compares=False)
        named = structs.replace(own.input, channels=tuple(f"emg{n + 1}" for n in range(8)))
        assert words in claim(structs.replace(own, monitor=monitor, input=named))


@pytest.mark.parametrize("where", [(), pytest.param(("--port", "sim"), marks=pytest.mark.slow)])
def test_live_sends_no_gesture_for_a_surge(where, tmp_path, monkeypatch):
    save_model(model("envelopes"), path := tmp_path / "m.myo")
    with (STREAMS / "servo_surges.txt").open() as lines:
        monkeypatch.setattr("sys.stdin", lines)
        result = cli("live", path, "--source", "-", "--send", "-", *where)
    sent = [*map(json.loads, result.out.splitlines())]
    assert {message.get("label", "rest") for message in sent} == {"rest"}
    assert {"READY", "BAD_ELECTRODE"} <= {message["status"] for message in sent}
    assert re.search(r"Faults +[1-9]", result.err)


def test_live_names_the_cure_for_the_other_kind_of_signal(tmp_path, monkeypatch):
    save_model(model("envelopes"), path := tmp_path / "m.myo")
    with (STREAMS / "raw_pin.txt").open() as lines:
        monkeypatch.setattr("sys.stdin", lines)
        result = cli("live", path, "--source", "-", "--json")
    assert result.json["faults"] == 1
    assert "BAD_ELECTRODE: the signal looks like raw EMG" in result.err


def test_real_envelopes_are_no_bad_electrodes(data):
    options = ReadOptions(500, label="relabel", rest="1")
    paths = sorted((data / "field/postures").glob("user_1_day_1*"))
    first, later = read_recordings(paths, options, **QUIET)
    own = unsteadied(calibrated("ready", [first], force=True, **QUIET).model)
    starts = range(0, len(later), 5000)  # many of them in a gesture
    for signal in (later.signal, *(later.signal[start : start + 1000] for start in starts)):
        assert {*run_whole(own, from_arrays(signal, 500), **QUIET).status} == {"READY"}
    unplugged = run_whole(own, from_arrays(later.signal[:5000] * [1, 1, 0, 1], 500), **QUIET)
    assert {*unplugged.status[unplugged.samples > 125]} == {"BAD_ELECTRODE"}
