import numpy as np

from myospike import arithmetic as ar
from myospike.model import Head
from myospike.readout.head import LearningHead, softmax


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
