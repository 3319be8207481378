"""The studio behind its page, on synthetic signals."""

import numpy as np
import pytest

import worn
from myospike.api import calibrate, load_model, read_recordings
from myospike.app import blank, link
from myospike.app.reading import Reader
from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike.chip import image
from myospike.chip.adc import Adc
from myospike.chip.remote import Remote
from myospike.golden.processor import Golden
from myospike.golden.readout.mover import Mover, Order
from myospike.model import motors
from myospike.sources.feed import Feed
from myospike_cli.overwriting import Reads
from myospike_cli.web import orders
from myospike_cli.web.folder import Folder
from myospike_cli.web.poses import Poses
from myospike_cli.web.scope import Scope
from myospike_cli.web.trying import Trying
from myospike_sim.terminal import simulated_port
from studios import Hasty, from_arm, working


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


def test_a_model_for_other_channels_is_explained(tmp_path):
    with working(tmp_path, from_arm(Hasty()), "db5-stream") as (_, until):
        frame = until(lambda frame: frame["notices"])
    assert "has 8 channels, but the model has 16" in frame["notices"][0]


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
    arm.faults = {}
    arm.prompt("pinch")
    assert marks() == [""] * 8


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
