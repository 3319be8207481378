import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myospike import arithmetic as ar
from myospike.compiled import COMPILED
from myospike.decisions import Trace
from myospike.encoder.cochlea import integrate
from myospike.encoder.delta import DeltaEncoder
from myospike.golden import Golden
from myospike.model import Delta, Head, Reservoir, Spikes
from myospike.network.reservoir import RotatingReservoir
from myospike.readout.head import LearningHead, softmax
from myospike.readout.vote import Vote
from myospike_sim import random_models as rm
from support import layer, spiking


def any_model(rng):
    channels = int(rng.integers(1, 5))
    cochlea = rm.cochlea(rng, channels, rng.integers(1, 3, rng.integers(3)), 2)
    encoder, readout = (
        [Spikes(), Delta(20), cochlea][rng.integers(3)],
        rng.choice(["spikes", "membrane", "values"]),
    )
    window = int(rng.choice([0, 0, 9]))
    model = rm.model(
        rng,
        encoder,
        channels,
        [7, 3],
        readout=str(readout),
        delays=(0, 1, 62),
        hop=3,
        window=window,
    )
    if window or rng.random() < 0.5:
        return model
    ring = int(rng.choice([0, 3]))
    return rm.learning(rng, model, 4, layers=not ring and rng.random() < 0.5, ring=ring)


@given(st.integers(0, 10_000), st.lists(st.integers(0, 90), max_size=6))
def test_chunks_of_any_size_and_the_compiled_twin_change_nothing(seed, cuts):
    rng = np.random.default_rng(seed)
    model = any_model(rng)
    samples = rm.samples(rng, model, 90)
    lessons = rm.lessons(rng, model, 90) if model.head else None
    whole = Golden(model, lessons=lessons).run(samples, spikes=True)
    assert whole.decisions.samples.tolist() == model.decision_samples(90).tolist()
    for golden in (Golden(model, lessons=lessons), Golden(model, COMPILED, lessons)):
        parts = [golden.feed(chunk)[1] for chunk in np.split(samples, sorted(cuts))]
        assert Trace.join(parts).differences(whole) == 0


def test_delta_encoding_by_hand():
    spikes = DeltaEncoder(Delta(15), 1).feed(np.array([[100], [115], [116], [100], [100]]))
    # The signal's reference starts at 100. Its derivative is 100, 315, 146, 2, -47.
    assert spikes[:, :2].astype(int).tolist() == [[0, 0], [0, 0], [1, 0], [0, 1], [0, 0]]
    assert spikes[:, 2:4].astype(int).tolist() == [[0, 0], [1, 0], [0, 1], [0, 1], [0, 1]]


def test_an_encoder_neuron_resets_to_its_value_and_rests():
    gains, state = np.array([[1 << ar.GAIN_FRACTION]]), np.zeros((2, 1, 1), int)
    spikes = integrate(np.full((12, 1), 10_000), gains, state, ar.ENCODER_THRESHOLD, 16_384, 2)
    assert np.flatnonzero(spikes).tolist() == [3, 7, 11]


@pytest.mark.parametrize("delay", [0, 1, 62, 63])
def test_a_spike_arrives_after_its_delay(delay):
    inputs = np.zeros((70, 1), int)
    inputs[2] = 1
    (spikes,) = Golden(spiking(layer([[1]], delay=delay))).run(inputs, spikes=True).spikes
    assert np.flatnonzero(spikes).tolist() == [2 + delay]


def test_the_vote_holds_until_a_new_class_repeats():
    winners = np.array([3, 3, 1, 3, 1, 1, 2, 0, 0])
    assert Vote(2).feed(winners).tolist() == [0, 3, 3, 3, 3, 1, 1, 1, 0]
    assert Vote(1).feed(winners).tolist() == winners.tolist()


def test_charge_travels_round_a_reservoirs_ring():
    # Two spikes fire a neuron, and only position 0 gets them: so once the ring has turned fully.
    rings = RotatingReservoir(Reservoir(np.array([[1, 0, 0]]), ar.ENCODER_THRESHOLD, 20_000))
    assert np.argwhere(rings.feed(np.ones((6, 1), bool))).tolist() == [[3, 0], [4, 0], [5, 0]]


def test_the_stand_in_for_softmax_is_within_two_points_of_the_real_one():
    scores = np.random.default_rng(0).normal(0, 3 * ar.SCORE_ONE, (2000, 12)).astype(int)
    real = 2.0 ** (scores / ar.SCORE_ONE)
    real /= real.sum(axis=1, keepdims=True)
    assert np.abs([softmax(row) for row in scores] / np.float64(ar.SCORE_ONE) - real).max() < 0.02


def test_the_delta_rule_finds_a_linear_map():
    rng, truth = np.random.default_rng(0), np.array([[2000, -3000, 500]])
    readout = LearningHead(Head(1, 0, np.zeros(2, int), np.zeros((1, 3), int), 1000), classes=False)
    for _ in range(2000):
        features = np.append(rng.integers(-400, 400, 2), 256)
        readout.answer(features, truth @ features >> ar.FEATURE_FRACTION)
    assert np.abs(readout.weights - truth).max() < 30
