"""Training a model to hold still, and scoring that, on synthetic signals."""

from dataclasses import replace

import numpy as np
import pytest

from myospike.api import MyospikeError, save_model
from myospike.evaluation import splits
from myospike.recordings.recording import Part
from myospike.recordings.synthetic import synthetic
from myospike_sim.api import rtl_backend
from myospike_train.api import adapt, evaluate, import_network, load_recipe, train
from myospike_train.data.synthetic_background import synthetic_background
from support import QUICK, RECORDING, cli, everyday, refusal, write_csv

DAY, OTHER_DAY = everyday(160), everyday(60, seed=1)


def quiet(message):
    pass


def trained(notify=quiet, **options):
    return train(load_recipe("gestures", QUICK), [RECORDING], epochs=8, notify=notify, **options)


def scores(model, day=OTHER_DAY, **options):
    return evaluate(model, [RECORDING], background=[day], quick=True, notify=quiet, **options)


@pytest.fixture(scope="module")
def still():
    return trained(background=[DAY])


@pytest.fixture(scope="module")
def restless():
    return scores(trained())


def test_background_stills_a_model_that_still_finds_gestures(still, restless):
    found = scores(still)
    assert restless["gate"] is None
    assert restless["active_share"] > 0.2
    assert found["baselines"][found["best_baseline"]]["active_share"] > 0.3
    assert found["active_share"] < 0.02
    assert found["activations_per_hour"] < restless["activations_per_hour"] / 10
    assert found["recall"] > 0.7  # this background's patterns are drawn as the gestures' are
    assert found["background"] == {"seconds": 60, "new_share": 1, "trained_share": 0}


def test_the_curve_goes_through_the_model_and_reject_moves_along_it(still):
    found = scores(still)
    for point in (found["curve"][4], None):
        own = scores(trained(background=[DAY], reject=point["confidence"])) if point else found
        (point,) = (p for p in found["curve"] if p["confidence"] == own["gate"]["start"])
        assert {key: own.get(key, value) for key, value in point.items()} == point
    shares = [point["active_share"] for point in found["curve"]]
    assert shares == sorted(shares, reverse=True)
    assert shares[0] > shares[-1]


def test_background_that_was_met_is_never_new(still):
    copy = replace(DAY, name="copy", signal=DAY.signal[7:] * 2)
    held = scores(still, copy)["background"]
    assert held == {"seconds": pytest.approx(40, abs=3), "new_share": 0, "trained_share": 0}
    both = replace(DAY, signal=np.vstack([DAY.signal[:4000], OTHER_DAY.signal]))
    assert scores(still, both)["background"]["seconds"] == pytest.approx(60, abs=2)
    met = DAY.select(slice(6000))
    with pytest.raises(MyospikeError, match="trained on all of this background"):
        scores(still, met)
    assert scores(still, met, part="all")["background"]["trained_share"] == 1


def test_short_background_all_trains_and_the_gestures_settle_the_start():
    notices = []
    model = trained(notices.append, background=[everyday(20)])
    assert "takes 120 s or more" in notices[-1]
    assert scores(model)["recall"] > 0.9
    rejection = model.gate
    assert rejection["hold"] <= 0.5 < rejection["start"] < 0.971
    assert rejection["repeats"] == 2


def test_thresholds_that_miss_gestures_say_so():
    notices = []
    assert scores(trained(notices.append, reject=0.9999))["recall"] < 0.5
    assert "of the gestures to be found" in notices[-1]


def test_reject_alone_learns_from_synthetic_background():
    notices = []
    found = scores(trained(notices.append, reject=0.6))
    assert "mixtures of the gestures stand in" in notices[-1]
    assert found["gate"]["start"] == pytest.approx(0.6, 1e-4)
    assert found["active_share"] < 0.05
    assert found["recall"] > 0.9


def test_near_misses_raise_the_start_by_as_much_as_the_recipe_says(still):
    recipe = load_recipe("gestures", [*QUICK, "readout.near_miss_penalty=2"])
    rejection = train(recipe, [RECORDING], epochs=1, reject=0.9, notify=quiet).rejection
    assert rejection.most_penalty == pytest.approx(2 * rejection.doubling, rel=0.02)
    assert still.rejection.most_penalty == pytest.approx(4 * still.rejection.doubling, rel=0.02)


def test_synthetic_background_is_of_the_training_part_and_unlike_any_gesture():
    (parted,) = splits.split([RECORDING], "trials")
    spoiled = replace(
        parted, signal=np.where(parted.parts[:, None] == Part.TEST, 1e6, parted.signal)
    )
    (found,) = synthetic_background([spoiled], 30, 0, 0, 0)
    assert len(found) == 6000
    assert np.abs(found.signal).max() < 400
    assert (
        synthetic_background([splits.with_part(synthetic(channels=1), Part.TRAIN)], 30, 0, 0, 0)
        == []
    )


def test_adapting_with_background_keeps_the_stillness(still):
    later = synthetic(1, channels=8, seconds=1)
    later = replace(later, signal=np.roll(later.signal, 1, axis=1), scoring=RECORDING.scoring)
    before, adapted = scores(still), adapt(still, [later], passes=2, background=[DAY])
    after = scores(adapted)
    assert after["active_share"] < before["active_share"] + 0.005
    assert after["activations_per_hour"] <= before["activations_per_hour"] + 60  # one more
    assert adapted.rejection == still.rejection


def test_an_adaptation_that_moves_more_is_refused(still):
    """The background that is held out is the very gestures that are taught."""
    held = replace(RECORDING, name="s2", labels=None, signal=np.roll(RECORDING.signal, 3, axis=1))
    days = [replace(DAY, name="s1"), held]
    with pytest.raises(MyospikeError, match="would move in"):
        adapt(still, [replace(RECORDING, signal=held.signal)], passes=2, background=days)


@pytest.mark.parametrize("days", [[], [everyday(20)]], ids=["none", "too little"])
def test_a_model_that_rejects_learns_nothing_without_background(still, days):
    for learn in (
        lambda: adapt(still, [RECORDING], background=days),
        lambda: trained(start=still, background=days),
        lambda: trained(start=still, background=days, reject=0.9),
    ):
        with pytest.raises(MyospikeError, match="Record 2 minutes of it or more, and add `back"):
            learn()


def test_fine_tuning_with_background_keeps_the_stillness(still):
    tuned = trained(start=still, background=[DAY])
    assert scores(tuned)["active_share"] < scores(still)["active_share"] + 0.005


def test_an_imported_network_cannot_take_the_place_of_one_that_rejects(still):
    with pytest.raises(MyospikeError, match="ignores everyday activity"):
        import_network("any.nir", like=still)


@pytest.mark.parametrize(
    ("recipe", "options", "words"),
    [
        ("regression", {"background": [DAY]}, "`background` is for gestures"),
        ("db5-paper", {"background": [DAY]}, "This one's is slayer"),
        ("db2-reservoir", {"reject": 0.9}, "`reject` needs a recipe whose method is stream"),
        *(("gestures", {"reject": p}, "`reject` takes") for p in (0.2, 1, 90, float("nan"))),
    ],
)
def test_what_cannot_reject_is_refused(recipe, options, words):
    with pytest.raises(MyospikeError, match=words):
        train(recipe, [RECORDING], **options)


def test_values_cannot_be_scored_on_background():
    model = train("db8-cochlea", [RECORDING], notify=quiet)
    with pytest.raises(MyospikeError, match="this model estimates values"):
        scores(model)


@pytest.mark.slow
def test_the_rtl_holds_as_still_as_the_golden_model(still):
    day = replace(DAY, signal=synthetic(2, channels=8, seconds=0.5).signal)  # so that it moves
    found, expected = scores(still, day, backend=rtl_backend), scores(still, day)
    assert found["mismatches"] == 0
    assert found["active_share"] == expected["active_share"] > 0


def test_the_commands_take_background(still, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "me.csv", RECORDING)
    np.savez("day.npz", emg=OTHER_DAY.resample(400).signal, rate=400)
    save_model(still, "a.myo")
    given = "--data", "me.csv", "--rate", 200, "--background", "day.npz"
    quick = "--epochs", 1, *(word for setting in QUICK for word in ("--set", setting))
    made = cli("train", "gestures", *given, *quick, "--reject", 0.8, "--out", "b.myo", "--json")
    assert made.json["gate"]["start"] == pytest.approx(0.8, 1e-4)
    assert "trained on all of this background" in refusal("eval", "b.myo", *given)
    assert "1.0 minutes of background, all new" in cli("eval", "a.myo", *given, "--quick").out
    assert cli("report", "a.myo", *given, "--quick", "--no-build").status == 0
    assert "Holding still" in (tmp_path / "report.html").read_text()
    np.savez("long.npz", emg=DAY.signal, rate=200)
    adapting = "adapt", "a.myo", *given[:4], "--passes", 1, "--out", "c.myo"
    assert "add --background" in refusal(*adapting)
    assert not (tmp_path / "c.myo").exists()
    assert cli(*adapting, "--background", "long.npz").status == 0
    for command in ("train", "gestures"), ("report", "a.myo"), ("adapt", "a.myo"):
        assert "that this command reads" in refusal(*command, *given, "--out", "day.npz")
