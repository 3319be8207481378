import numpy as np
import pytest
from msgspec.structs import replace

from myospike.evaluation import grips
from myospike.evaluation.protocol import Episode
from myospike.model.decisions import Decisions
from myospike.model.hand import hand_of
from myospike.recordings.recording import Recording
from myospike_sim.random_models import example

CLOSE, OPEN, TURN = [1, 1, "hold"], [0, 0, "hold"], ["hold", "hold", 0]


def scores(prompts, decided, third=TURN):
    """A decision lasts a tenth of the travel time. The wrist starts from its closed end."""
    model = example()
    model = replace(model, input=replace(model.input, rate_hz=10.0))
    poses = dict(zip(model.readout.names[1:], (CLOSE, OPEN, third), strict=True))
    hand = hand_of({"kind": "servo", "motors": 3, "start": [0, 0, 1], "poses": poses}, "", model)
    labels, made = (np.array([*map(int, text)]) for text in (prompts, decided))
    recording = Recording("", np.zeros((len(labels), 1)), ("a",), 10.0, labels, (*"0123",))
    episode = Episode(recording, np.ones(len(labels), bool), labels[:0], labels[:0])
    decisions = Decisions(np.arange(len(made)), made, made, made[:, None])
    return [*grips.scores(hand, model, [episode], [decisions]).values()]


@pytest.mark.parametrize(
    ("prompts", "decided", "travel", "lost"),
    [
        ("1111110000022222", "0111111000002222", 0, 0),
        ("1111110000000000", "1111110000222200", 0.4, 1),
        ("1111110000000000", "1111110000220000", 0.2, 0),
        ("1111110000000000", "1111110000220220", 0.4, 1),  # slips add up
        ("1111111111110000", "1111112221110000", 0.3, 1),  # though it closes again
        ("0000000000000000", "0222200000000000", 0, 0),  # it is open already
        ("0000000000000000", "0111100222200000", 0.8, 0),  # nothing was gripped
        ("1111110000000000", "1111110000333300", 0.4, 0),  # a wrist is no finger
    ],
)
def test_travel_and_grips(prompts, decided, travel, lost):
    assert scores(prompts, decided) == [pytest.approx(travel, abs=0.025), lost]


def test_a_wrong_gesture_does_no_harm_as_far_as_it_goes_the_right_way():
    assert scores("11111110", "33333330", CLOSE) == [0, 0]
    assert scores("33333330", "11111110", [0.5, 0.5, "hold"]) == [pytest.approx(0.2, abs=0.025), 0]
