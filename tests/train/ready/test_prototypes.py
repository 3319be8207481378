import numpy as np
import pytest

from myospike.api import calibrate, from_arrays, run
from myospike.app import blank
from myospike_train.ready import episodes, prototypes

LAG, HOLD = 130, 1000  # samples


def wearing(seed, repetitions=4):
    """Synthetic: three gestures, each on its own channels, which follow their prompts late."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.tile([0, 1, 0, 2, 0, 3], repetitions), HOLD)
    bump = np.array([20, 14, 7, 2, 0, 2, 7, 14])
    patterns = np.array([0 * bump, *(np.roll(bump, seed + place) for place in (0, 3, 5))])
    signal = rng.normal(size=(len(labels), 8)) * (2 + patterns[np.roll(labels, LAG)])
    names = np.array(["rest", "a", "b", "c"])[labels]
    return from_arrays(signal, 200, labels=names, repetitions=np.arange(len(labels)) // (6 * HOLD))


@pytest.fixture(scope="module")
def found():
    return episodes.Wearing.of(wearing(0), prototypes.INPUT, blank.encoder_for(prototypes.INPUT))


def test_labels_move_to_where_the_muscles_work(found):
    starts, stops = found.trials[1].T
    prompts = (1 + 6 * np.arange(4)) * HOLD
    assert np.abs(2 * starts - prompts - LAG).max() < 12
    assert np.abs(2 * stops - prompts - HOLD - LAG - 20).max() < 20  # the comb echoes for 20


def test_every_step_of_an_episode_has_a_right_answer_and_interference_is_rest(found):
    for seed in range(20):
        spikes, right = episodes.episode(found, np.random.default_rng(seed))
        assert len(spikes) == right.shape[2] + len(right)
        assert right.any(axis=2).all()
        assert not right[-1, episodes.STEPS // 2 :, 1:].any()
        assert spikes[-1].sum() > spikes[0].sum()


def test_the_gradient_says_what_one_more_spike_does(found):
    rng = np.random.default_rng(1)
    spikes, right = episodes.episode(found, rng)
    membranes = 2.0 * (rng.random((*spikes.shape[:2], 32)) < rng.random((len(spikes), 1, 32)) / 3)
    value, gradient = prototypes.loss(membranes, right)
    for rows in (slice(right.shape[2]), slice(right.shape[2], None)):  # calibrating, and asked
        more = np.zeros(membranes.shape, bool)
        more[rows] = (gradient[rows] < 0) & (rng.random(gradient[rows].shape) < 0.001)
        more &= membranes == 0
        change = prototypes.loss(membranes + 2 * more, right)[0] - value
        assert change == pytest.approx(gradient[more].sum(), rel=0.25)


def test_a_short_training_gives_a_model_that_a_new_wearer_can_calibrate():
    model = prototypes.train([map(wearing, range(3))], 30, "Synthetic.", print)
    weights = model.layers[0].weights
    assert model.is_blank
    assert model.steady
    assert np.array_equal(weights, np.roll(weights, (16, 8), (0, 1)))
    whole = wearing(9)
    done = calibrate(model, [whole.select(slice(12 * HOLD))], notify=print)
    later = whole.select(slice(12 * HOLD, None))
    made = run(done.model, later, notify=print)
    settled = made.samples % HOLD > 300
    truth = np.array(later.classes)[later.labels[made.samples]]
    assert np.mean((made.outputs == truth)[settled]) > 0.95
