import numpy as np
import pytest
from campaigns.wearing import example

from myospike.base.errors import MyospikeError
from myospike.evaluation import events
from myospike.golden.readout.wake import Sleeper
from myospike.model import Wake
from myospike.model.steadiness import unsteadied
from myospike.model.waking import with_wake

WAKE = Wake((1, 2, 1), shortest=2, longest=4, gap=3, timeout=1)


def asleep(labels, wake=WAKE, *, steady=False, winners=None):
    given = (np.array([*map(int, own)]) for own in (labels, winners or labels))
    return "".join(map(str, Sleeper(wake, steady=steady).feed(*given)))


def test_a_steady_model_wakes_on_winners_and_moves_only_once_its_label_has_ended():
    labels, winners = "0000000111001", "1102201100011"
    assert asleep(labels, steady=True, winners=winners) == "1111111111000"
    assert asleep(labels, winners=winners) == "1" * 13


@pytest.mark.parametrize(
    ("labels", "wakes"),
    [
        ("110220110", True),
        ("112221110", True),  # with no rest between
        ("11032201130", True),  # a flicker of another gesture
        ("11020220110", True),  # and a false start
        ("10220110", False),
        ("111110220110", False),
        ("110000220110", False),
        ("110330110", False),
        ("11022011111000", False),
    ],
)
def test_only_the_sequence_in_its_time_wakes_it(labels, wakes):
    assert asleep(labels) == "1" * (len(labels) - wakes) + "0" * wakes
    assert asleep(labels + "3")[-1] == "01"[not wakes]


def test_the_same_sequence_or_a_long_rest_puts_it_to_sleep():
    assert asleep("110220110" * 2 + "33")[-4:] == "0111"
    assert asleep("110220110" + "0" * 64)[-2:] == "01"
    assert asleep("110220110" + "0" * 60 + "3" + "0" * 60)[-1] == "0"
    assert asleep("110220110" + "0" * 20_000, Wake((1, 2, 1), 2, 4, 3, 0))[-1] == "0"


@pytest.mark.parametrize(
    ("labels", "plain", "hushed"),
    [
        ("110220110", "000000001", "000000111"),
        ("1102201111110", "0000000000000", "0000001111000"),  # too long to be the sequence's
        ("11022033", "00000000", "00000000"),
    ],
)
def test_awake_a_hush_holds_only_the_gesture_that_could_end_the_sequence(labels, plain, hushed):
    for steady, expected in ((False, plain), (True, hushed)):
        assert asleep("110220110" + labels, steady=steady) == "111111110" + expected


def test_false_wakes_are_counted_with_the_model_put_back_to_sleep():
    assert events.wakes(WAKE, np.array([*map(int, "110220110" * 3 + "3333")])) == 3


@pytest.mark.parametrize(
    ("names", "weak"), [("xyx", 0), ("xyz", 0), ("xy", 1), ("xxx", 1), ("xxy", 1)]
)
def test_a_weak_sequence_gets_a_warning(names, weak):
    notices = []
    model = with_wake(example(), names, None, notices.append)
    assert len(notices) == weak
    for own, times in ((model, (3, 26, 18)), (unsteadied(example()), (5, 24, 8))):
        wake = with_wake(own, names, None, notices.append).wake
        assert (wake.shortest, wake.longest, wake.gap) == times


@pytest.mark.parametrize(
    ("names", "seconds", "words"),
    [
        ("xqx", None, "'q'"),
        (["rest"], None, "'rest'"),
        ("xyxyx", None, "at most 4"),
        ("xyx", -1, "0 .never"),
    ],
)
def test_what_cannot_wake_a_model_is_refused(names, seconds, words):
    with pytest.raises(MyospikeError, match=words):
        with_wake(example(), names, seconds, print)
