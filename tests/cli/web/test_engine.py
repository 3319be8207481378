"""The studio behind its page, on synthetic signals."""

import json
import re

import numpy as np
import pytest

import worn
from myospike.api import Decoder, calibrate, for_board, load_model, read_recordings
from myospike.app import blank, link
from myospike.app.reading import Reader
from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike.chip import image
from myospike.chip.adc import Adc
from myospike.chip.remote import Remote
from myospike.golden import fitting
from myospike.golden.processor import PLAIN, Golden
from myospike.golden.readout.mover import Mover, Order
from myospike.model import arithmetic as ar
from myospike.model import motors
from myospike.model.trials import Trial
from myospike.sources.feed import Feed
from myospike_cli.overwriting import Reads
from myospike_cli.web import orders
from myospike_cli.web.engine import Engine
from myospike_cli.web.folder import Folder
from myospike_cli.web.notices import Notices
from myospike_cli.web.poses import Poses
from myospike_cli.web.scope import Scope
from myospike_cli.web.trying import Trying
from myospike_sim.terminal import simulated_port
from studios import Hasty, calibrated, from_arm, working


def test_a_source_that_drops_out_costs_only_the_trial_in_hand(tmp_path):
    with working(tmp_path, from_arm(arm := Hasty())) as (ask, until):
        ask(orders.Prompt(["fist", "open"], 6, 3))
        until(lambda frame: frame["trials"]["finished"][0])
        arm.present = False
        before = until(lambda frame: frame["fault"] == "STALLED: it is off")["trials"]
        assert before["now"]["number"] == sum(before["finished"]) + 1
        arm.present = True
        assert until(lambda frame: frame["verdict"])["verdict"]["accepted"]


def test_alike_gestures_are_named_and_one_is_redone_and_the_wake_sequence_stays(tmp_path):
    with working(tmp_path, from_arm(arm := Hasty())) as (ask, until):
        arm.instead = "fist"
        ask(orders.Prompt(["fist", "open"], 1, 3))
        frame = until(lambda frame: frame["verdict"])
        assert (frame["verdict"]["gestures"]["open"], frame["model"]) == ("like fist", None)
        with pytest.raises(MyospikeError, match="not in use"):
            ask(orders.Save("model", "me"))
        ask(orders.Force())
        ask(orders.Wake(["open", "fist", "open"]))
        arm.instead, arm.present = None, False  # so that the prompt waits to be seen
        ask(orders.Prompt(["fist", "open"], 1, 3, again=["open"]))
        assert until(lambda frame: frame["trials"]["now"])["trials"]["now"]["of"] == 1
        arm.present = True
        frame = until(lambda frame: frame["verdict"] and frame["trying"]["text"] == "asleep")
        assert frame["verdict"]["gestures"] == {"fist": "good", "open": "good"}
        assert frame["model"]["wake"] == ["open", "fist", "open"]


def test_a_file_that_is_being_recorded_is_not_replaced(tmp_path):
    with working(tmp_path, from_arm(Hasty())) as (ask, until):
        ask(orders.Prompt(["fist"], 1, 3))
        until(lambda frame: frame["trying"])
        ask(orders.Save("take", "now"))
        with pytest.raises(MyospikeError, match="being recorded"):
            ask(orders.Save("trials", "now", replace=True))
        assert "in now.csv" in ask(orders.Stop("take"))


def test_a_redo_that_is_paused_goes_on_and_no_trial_is_lost_at_the_end(tmp_path):
    arm = Hasty()
    with working(tmp_path, from_arm(arm)) as (ask, until):
        ask(orders.Prompt(["fist", "open"], 1, 3))
        until(lambda frame: frame["model"])
        arm.present = False
        until(lambda frame: frame["fault"])
        (tmp_path / "take.csv").write_text("mine")
        with pytest.raises(MyospikeError, match="until the signal is back"):
            ask(orders.Save("take", "take", replace=True))
        ask(orders.Prompt(["fist", "open"], 1, 3, again=["open"]))
        ask(orders.Stop("prompts"))
        assert until(lambda frame: not frame["trials"]["now"])["trials"]["finished"] == [1, 0]
        assert "from before the unfinished prompts" in ask(orders.Save("model", "old"))
        ask(orders.Prompt(["fist"], 1, 3))  # no trial is missing, so it needs no signal
        until(lambda frame: frame["model"]["gestures"] == ["fist"])
        ask(orders.Save("trials", "fist"))
        assert ask(orders.Save("model", "new")).endswith("new.myo.")
    assert (tmp_path / "take.csv").read_text() == "mine"
    assert read_recordings([tmp_path / "trials-1.csv"])[0].classes[1:] == ("fist", "open")


def test_a_model_whose_rest_has_another_name_is_calibrated_for_its_own_gestures(tmp_path):
    names = load_model("db5-stream").readout.names
    with working(tmp_path, from_arm(Hasty(16)), "db5-stream") as (ask, until):
        ask(orders.Prompt([*names[1:]], 1, 1))
        assert tuple(until(lambda frame: frame["verdict"])["verdict"]["gestures"]) == names[1:]


def test_a_model_that_cannot_be_calibrated_is_refused_before_the_prompts(tmp_path):
    with working(tmp_path, from_arm(Hasty(16)), "db5-glove") as (ask, _):
        with pytest.raises(MyospikeError, match="calibrat"):
            ask(orders.Prompt(["fist"], 1, 1))


@pytest.mark.parametrize("model", ["db5-paper", "db5-stream", "db5-glove"])
def test_a_trained_model_of_any_kind_is_shown_with_its_spikes(model, tmp_path):
    with working(tmp_path, from_arm(Hasty(16)), model) as (_, until):
        frame = until(lambda frame: frame["trying"] and frame["trying"]["decisions"])
    assert len(frame["trying"]["raster"]) == 2
    assert frame["trying"]["pose"]


def test_a_model_for_other_channels_is_explained_and_calibrated_anew(tmp_path):
    old = calibrated("fist", "open", wake=["fist", "open", "fist"])
    with working(tmp_path, from_arm(Hasty(4)), old) as (ask, until):
        assert "4 channels, but the model has 8" in until(lambda f: f["notices"])["notices"][0]
        with pytest.raises(MyospikeError, match="no model yet"):
            ask(orders.Save("model", "me"))
        with pytest.raises(MyospikeError, match="'NA' means no label"):
            ask(orders.Prompt(["fist", "NA"], 1, 2))
        ask(orders.Prompt(["fist", "open"], 1, 2))
        until(lambda frame: frame["verdict"])
        ask(orders.Force())
        assert "has 8" not in str(until(lambda frame: frame["model"])["notices"])
    new = load_model(tmp_path / "model-1.myo")  # saved at the end, since the user had not
    assert (len(new.input.channels), new.wake.sequence) == (4, (1, 2, 1))


def test_a_redo_that_is_cancelled_puts_the_trials_and_the_verdict_back(tmp_path):
    with working(tmp_path, from_arm(arm := Hasty())) as (ask, until):
        ask(orders.Prompt(["fist", "open"], 1, 2))
        before = until(lambda frame: frame["model"])
        table, arm.instead = (tmp_path / "trials-1.csv").read_bytes(), "point"
        ask(orders.Prompt(["fist", "open"], 6, 3))
        assert not until(lambda frame: frame["trials"]["finished"] == [1, 0])["verdict"]
        ask(orders.Stop("redo"))
        after = until(lambda frame: not frame["trials"]["now"])
        ask(orders.Save("trials", "now"))
    assert (after["trials"], after["verdict"]) == (before["trials"], before["verdict"])
    assert (tmp_path / "now.csv").read_bytes() == table


def test_a_saved_gesture_is_redone_alone_and_another_dropped_with_no_trial(tmp_path):
    old = calibrated("fist", "open", "point")
    with working(tmp_path, from_arm(arm := Hasty()), old) as (ask, until):
        ask(orders.Prompt(["fist", "point"], 1, 2))
        until(lambda frame: frame["model"]["gestures"] == ["fist", "point"])
        arm.instead = "point"
        ask(orders.Prompt(["fist", "open", "point"], 1, 2, again=["fist"]))
        verdict = until(lambda f: f["verdict"] and not f["verdict"]["accepted"])["verdict"]
    assert verdict["gestures"] == {"fist": "like point", "open": "good", "point": "like fist"}
    new = load_model(tmp_path / "model-1.myo")
    assert (new.head.weights == old.head.weights[[0, 1, 3]]).all()
    assert (new.speed.lows == old.speed.lows[[0, 2]]).all()


@pytest.mark.parametrize("cause", ["asleep", "unseen", "prompts"])
def test_a_target_test_waits_while_it_cannot_be_played(cause, tmp_path):
    model = calibrated("fist", "open", wake=["fist", "open", "fist"] * (cause == "asleep"))
    engine = Engine(model, from_arm(Hasty()), Poses(None), Folder(tmp_path, Reads()), Notices())

    def clock():
        for _ in range(40):
            engine._step()
        engine._publish()
        return json.loads(engine.frames[-1][1])["test"]["now"]["left_s"]

    engine._feed.start(print)
    engine._begin()
    engine.seen -= {"test"} if cause == "unseen" else set()
    engine._obey(orders.Aim({"left": "fist", "right": "open"}, 1))
    if cause == "prompts":
        engine._obey(orders.Prompt(["fist", "open"], 1, 1.5, again=["fist"]))
    assert clock() == 15
    engine.seen.add("test")
    engine._obey(orders.Stop("redo"))
    assert (clock() < 15) == (cause != "asleep")


def test_default_poses_differ_and_none_raises_the_middle_finger_alone():
    names = "squeeze", "rock", "Hook", "point", "fist", "pronation", "flexion", *"abcdefgh"
    poses = Poses(None).fitted(for_board("ready", gestures=names)).unwrap()["poses"]
    assert len({tuple(pose) for pose in poses.values()}) == len(names)
    assert (poses["fist"][:5], poses["flexion"][:5]) == ([1] * 5, ["hold"] * 5)
    assert all(own[1] >= min(own[0], own[2]) for own in poses.values())


def test_the_map_has_the_signals_true_distance_from_each_mean():
    model, signal = calibrated("fist", "open"), worn.arm([0, 3], 0.5).signal
    seen = fitting.features(model, [Trial(0, model.input.convert(signal), 0)], PLAIN)
    steps = seen[:, None] - (model.head.weights[:, :-1] >> ar.MEAN_SHIFT)
    squares = (steps**2).sum(axis=2) / 2**ar.FEATURE_FRACTION / model.head.limit
    found = Decoder(model, layers=True).push(signal).distances
    assert found == pytest.approx(squares**0.5, abs=0.02)


def test_the_drawn_hand_is_where_the_chips_mover_puts_it():
    model = calibrate("ready", [worn.arm(worn.TWICE)]).model
    signal, hand = worn.arm([0, 2, 1, 3], 1.2, 1).signal, Poses(None).check(model)
    (feed := Feed(Hasty())).start(print)
    trying, shown = Trying(feed, model, hand, None, print), []
    for start in range(0, len(signal) - 9, 10):
        trying.take(signal[start : start + 10])
        shown.append(trying.frame()["pose"])
    decisions = Golden(model).feed(model.input.convert(signal))[1].decisions
    begun = np.searchsorted(decisions.samples, np.arange(0, len(signal) + 4, motors.FRAME_S * 200))
    mover = Mover(hand, model.outputs)
    moved = np.array([mover.frame(Order.of(decisions, n - 1) if n else None) for n in begun])
    moved = motors.shares(hand, moved)[:, : hand.motors]
    # Of the chip's frames, the last that began before each decision.
    assert shown == moved[(decisions.samples / 200 / motors.FRAME_S).astype(int)].tolist()
    assert np.ptp(shown) > 0.4


@pytest.mark.parametrize("rate_hz", [200, 2000])
def test_each_fault_is_marked_and_a_held_gesture_is_not(rate_hz):
    arm, scope = Hasty(rate_hz=rate_hz), Scope(rate_hz, 8)

    def marks():
        for _ in range(140):
            scope.take(arm.read(0).rows)
            frame = scope.frame()
        assert np.shape(frame["trace"]) == (5, 8, 2)
        return frame["marks"]

    arm.faults = {1: "flat", 4: "noisy", 6: "hum"}
    assert marks() == ["", "flat", "", "", "noisy", "", "hum", ""]
    arm.prompt("open")  # its muscles lie under the noisy channel's neighbours
    assert marks() == ["", "flat", "", "", "noisy", "", "hum", ""]
    arm.faults = {}
    arm.prompt(None)
    assert marks() == [""] * 8
    arm.prompt("pinch")
    assert marks() == [""] * 8


def surveyed(signal, rate_hz=200):
    scope = Scope(rate_hz, signal.shape[1])
    return [scope.take(rows) or scope.frame() for rows in np.split(signal, len(signal) // 100)]


@pytest.mark.parametrize(
    ("gains", "seconds", "doubt"),
    [
        ([1] * 8, 7, "^$"),
        ([1] * 8, 5, "being tested"),
        ([1, 30, 1, 1], 7, "fewer than 6"),
        ([1, 30, 30, 1, 1, 1, 1, 1], 7, "stay loud: 2, 3"),
    ],
)
def test_there_is_no_all_clear_for_what_is_not_tested(gains, seconds, doubt):
    signal = np.random.default_rng(0).normal(size=(200 * seconds, len(gains))) * gains
    assert re.search(doubt, surveyed(signal)[-1]["doubt"])


def test_two_huge_samples_do_not_set_the_scale():
    signal = np.random.default_rng(0).normal(size=(400, 8))
    signal[190:192] = 30_000
    assert max(max(frame["levels"]) for frame in surveyed(signal)) < 2


def test_an_envelope_may_lie_still_at_rest_but_not_at_its_top():
    signal = np.full((3000, 2), [12.0, 30.0])
    signal[1500:1700] += 900 * np.hanning(200)[:, None]
    signal[1700:, 1] = 1023
    found = surveyed(signal)
    assert all(frame["envelope"] for frame in found)
    assert {tuple(frame["marks"]) for frame in found[:25]} == {("", "")}
    assert (found[-1]["marks"], found[-1]["levels"]) == (["", "railed"], [12, 1023])


@pytest.mark.slow
def test_a_boards_own_electrodes_are_shown_and_it_keeps_the_calibration(tmp_path):
    adc, gestures = Adc("ads1299"), ["open", "fist"]
    held = blank.for_board(load_model("ready"), gestures, 250, 2, adc)
    signal = np.random.default_rng(0).normal(0, 30, (977, 2))
    with simulated_port(held, adc, signal, button=True) as port:
        with link.opened(
            None, port, load_model("ready"), Reader(ReadOptions(), print), False
        ) as linked:
            linked.host._patience_s, linked.host.paced = 120, False
            linked.feed.now_s = lambda: 0  # a simulation is slow, and is not to count as stalled
            with working(tmp_path, linked) as (ask, until):
                ask(orders.Prompt(gestures, 1, 1))
                frame = until(lambda frame: frame["verdict"])
                assert frame["signal"]["levels"] == pytest.approx([30, 30], rel=0.5)
                ask(orders.Force())
                ask(orders.Write())
                ask(orders.Save("model", "me"))
                until(lambda frame: frame["trying"]["decisions"])
            saved = load_model(tmp_path / "me.myo")
            linked.feed.source.close()
            assert image.identity(saved) == image.identity(held)
            assert (Remote(linked.host, held).read().head.weights == saved.head.weights).all()
    (rescued,) = read_recordings([tmp_path / "trials-1.csv"])
    assert (rescued.classes, rescued.units) == (("rest", "fist", "open"), ("uV", "uV"))


def test_the_recording_that_is_played_is_never_replaced(tmp_path):
    (played := tmp_path / "trials.csv").write_text("1,2\n")
    with pytest.raises(MyospikeError, match="this command reads"):
        Folder(tmp_path, Reads(data=[played])).place("trials", ".csv", replace=True)
