"""A turned armband, on synthetic recordings whose muscles lie round a ring."""

import numpy as np
import pytest

from myospike.api import MyospikeError, from_arrays, load_model, run, save_model
from myospike.chip.capacity import Capacity
from myospike_train.api import evaluate, load_recipe, realign, train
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
    worst, plain = min(accuracy(model, turn) for turn in (-1.2, -0.4, 0.5, 1.2)), trained()
    assert worst > 0.85
    assert min(accuracy(plain, turn) for turn in (-1.2, 1.2)) < worst - 0.05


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
        load_recipe("db5-paper").with_armband(8)
