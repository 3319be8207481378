import numpy as np

from myospike.golden.readout.head import LearningHead
from myospike.golden.readout.limit import UnfamiliarCount, limited
from myospike.model import Head
from myospike.model import arithmetic as ar

FILLING = ar.UNFAMILIAR_MAX // ar.UNFAMILIAR_RISE  # decisions that just do not overflow the count
FAR, GESTURE, REST, HELD = (0, True, 0), (2, True, 0), (0, False, 0), (0, True, ar.ASLEEP)


def unfamiliar(*decisions):
    return UnfamiliarCount().feed(*map(np.array, zip(*decisions, strict=True))).tolist()


def test_what_is_beyond_the_limit_from_every_mean_is_rest():
    weights = np.array([[0, 0], [2 * 160, -100]])  # means of 0 and 160
    head = LearningHead(Head(16, 0, np.zeros(1, int), weights, 0, limit=9), classes=True)
    features = np.array([0, 48, 64, 96, 128, 160, 192, 224])  # the limit is 48 away
    scores, far = limited(head.feed(features[:, None], [None] * len(features)))
    assert scores.argmax(axis=1).tolist() == [0, 0, 0, 0, 1, 1, 1, 0]
    assert far.tolist() == [False] * 2 + [True] * 6


def test_a_signal_is_unfamiliar_from_a_full_count_until_an_empty_one():
    assert unfamiliar(*[FAR] * (FILLING + 1)) == [False] * FILLING + [True]
    for cure, fall in ((GESTURE, ar.UNFAMILIAR_FALL), (REST, 1), (HELD, ar.UNFAMILIAR_MAX)):
        needed = -(-ar.UNFAMILIAR_MAX // fall)
        found = unfamiliar(*[FAR] * 999, *[cure] * needed, *[FAR] * FILLING)
        assert found[999:] == [True] * (needed - 1) + [False] * (1 + FILLING)
