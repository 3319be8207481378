"""A turned armband, on synthetic recordings whose muscles lie round a ring."""

import numpy as np
import pytest
from msgspec.structs import replace

from myospike.api import MyospikeError, from_arrays, load_model, run, save_model
from myospike.chip.capacity import Capacity
from myospike_train.api import adapt, evaluate, load_recipe, realign, train
from support import cli, refusal, write_csv

QUICK = ["training.batches=100", "network.hidden=[32]"]
LABELS = np.repeat([0, 1, 0, 2, 0, 3] * 2, 200)


def worn(turn, seed=0, labels=LABELS):
    """Each gesture works a muscle of its own width, somewhere round eight electrodes."""
    places = (np.arange(8) + turn) / 8 * 2 * np.pi
    muscles = [
        np.zeros(8),
        *(np.exp(k * (np.cos(places - at) - 1)) for at, k in ((0, 4), (2.4, 1), (4, 2))),
    ]
    levels = 1 + 40 * np.array(muscles)[labels]
    signal = np.random.default_rng(seed).normal(size=levels.shape) * levels
    return from_arrays(signal, 200, labels=np.array(["rest", "a", "b", "c"])[labels])


def trained(*settings):
    return train(load_recipe("gestures", [*QUICK, *settings]), [worn(0)], epochs=2, split="all")


@pytest.fixture(scope="module")
def model():
    return trained("encoder.armband=8")


def accuracy(model, turn):
    return evaluate(model, [worn(turn, seed=1)], quick=True)["accuracy"]


def test_training_covers_turns_either_way(model):
    plain = trained("training.slip=0", "training.gain_spread=0.15")
    assert min(accuracy(model, turn) for turn in (-1.2, -0.4, 0.5, 1.2)) > 0.85
    assert min(accuracy(plain, turn) for turn in (-1.2, 1.2)) < 0.75


@pytest.mark.parametrize("turn", [-3, -0.5, 2.25, 3.5])
def test_one_trial_with_no_rest_gives_the_turn(model, turn):
    turned, found = realign(model, [worn(turn, 2, np.full(200, 1))])
    assert (found.applied, found.electrodes) == (True, pytest.approx(turn, abs=0.2))
    assert found.degrees == pytest.approx(45 * turn, abs=9)
    assert accuracy(turned, turn) > 0.9
    assert Capacity.of(turned) == Capacity.of(model)


def test_a_whole_turn_gives_the_same_decisions_and_can_be_undone(model):
    recording = worn(0)
    centred = recording.signal - np.array(model.input.offsets)
    rolled = from_arrays(np.roll(centred, -3, axis=1) + model.input.offsets, 200)
    (straight, _), (turned, _) = (realign(model, [r]) for r in (recording, rolled))
    assert run(turned, rolled).outputs.tolist() == run(straight, recording).outputs.tolist()
    back, _ = realign(turned, [recording])
    assert back.layers[0].weights.tolist() == straight.layers[0].weights.tolist()


def test_a_model_with_no_layer_is_turned_too():
    turned, _ = realign(trained("encoder.armband=8", "network.hidden=[]"), [worn(2.5, 2)])
    assert accuracy(turned, 2.5) > 0.9


@pytest.mark.parametrize(
    "recording",
    [
        worn(2, labels=np.zeros(400, int)),
        worn(2, labels=np.ones(40, int)),
        from_arrays(np.random.default_rng(0).normal(0, 30, (400, 8)), 200, labels=["a"] * 400),
    ],
    ids=["rest", "too short", "no pattern"],
)
def test_poor_evidence_leaves_the_model_alone(model, recording):
    same, found = realign(model, [recording], notify=print)
    assert (same is model, found.applied) == (True, False)


def test_on_the_command_line(model, tmp_path):
    save_model(model, path := tmp_path / "m.myo")
    data = write_csv(tmp_path / "x.csv", worn(2, labels=np.full(300, 3)))
    assert (
        "turned by +90°, or +2.00"
        in cli("adapt", path, "--realign", "--data", data, "--out", path).out
    )
    assert load_model(path).origin.armband.turn == 2
    assert "--armband N" in refusal(
        "adapt", "db5-stream", "--realign", "--data", data, "--out", path
    )
    whole = write_csv(tmp_path / "y.csv", worn(0))
    assert "whole rings" in refusal(
        "train", "gestures", "--data", whole, "--armband", 3, "--out", path
    )


def test_a_recipe_that_cannot_take_an_armband():
    with pytest.raises(MyospikeError, match="method is stream"):
        train("db5-paper", [worn(0)], armband=8)


def quiet(message):
    pass


@pytest.mark.parametrize("turn", [0, 1])
def test_no_turn_since_adapting_keeps_what_was_taught(model, turn):
    taught = adapt(model, [worn(turn, 3)], passes=2, notify=quiet)
    same, found = realign(taught, [worn(turn, 4)], notify=quiet)
    assert (same is taught, found.outcome) == (True, "same")


def test_a_turn_after_adapting_can_keep_what_was_taught(model):
    taught = adapt(model, [worn(0, 3)], passes=2, notify=quiet)
    turned, _ = realign(taught, [from_arrays(worn(3, 4).signal, 200)], notify=quiet)
    assert np.array_equal(turned.head.weights, taught.head.weights)
    assert accuracy(turned, 3) > 0.9


def test_a_readout_that_adapting_added_keeps_its_bitstream():
    leaky = trained("encoder.armband=8", "readout.learn=false")
    taught = adapt(leaky, [worn(0, 3)], passes=1, notify=quiet)
    assert Capacity.of(taught.aligned) == Capacity.of(taught) != Capacity.of(leaky)
    assert Capacity.of(realign(taught, [worn(3, 4)], notify=quiet)[0]) == Capacity.of(taught)


def test_a_turn_that_scores_worse_on_its_own_labels_is_not_made(model):
    spoiled = replace(model.aligned, head=replace(model.head, weights=-model.head.weights))
    # Its patterns say that the armband has turned by three electrodes, when it has not.
    band = model.origin.armband
    patterns = np.roll(np.reshape(band.patterns, (4, -1, 8)), 3, axis=2).reshape(4, -1).tolist()
    origin = replace(model.origin, armband=replace(band, patterns=patterns))
    misled = replace(model, aligned=spoiled, origin=origin)
    same, found = realign(misled, [worn(0, 4)], notify=quiet)
    assert (same is misled, found.applied, found.outcome) == (True, False, "worse")
    assert found.accuracy_after < 0.7 < 0.9 < found.accuracy_before


@pytest.mark.parametrize("channel", range(0, 8, 3))
def test_a_dead_channel_is_not_taken_for_a_turn(model, channel):
    recording, notices = worn(0, 2, np.full(200, 1)), []
    recording.signal[:, channel] = 0
    same, found = realign(model, [recording], notify=notices.append)
    assert (same is model, found.applied) == (True, False)
    assert f"emg{channel + 1} is flat" in notices[-1]
