import numpy as np

from myospike.evaluation import events
from myospike.evaluation.metrics import Answers
from myospike.evaluation.protocol import Episode
from myospike.recordings.recording import Recording


def figures(prompts, decided):
    labels, outputs = (np.array([*map(int, text)]) for text in (prompts, decided))
    recording = Recording("", np.zeros((len(labels), 1)), ("a",), 10.0, labels, (*"012",))
    episode = Episode(recording, np.ones(len(labels), bool), labels[:0], labels[:0])
    return events.scores([Answers(episode, np.arange(len(labels)), outputs)])


def scores(prompts, decided):
    return [value for key, value in figures(prompts, decided).items() if key != "wrong_s"]


def test_hits_extras_and_the_delay():
    assert scores("0111002220", "0011100022") == [2, 1, 0, 150]
    assert scores("0111102220", "0101220000") == [2, 0.5, 1, 0]


def test_a_label_that_is_already_on_is_a_hit_at_once_and_no_extra_start():
    assert scores("0011100", "0111100") == [1, 1, 0, 0]
    assert scores("0011100", "0110100") == [1, 1, 1, 0]
    assert scores("0011100", "1100000") == [1, 0, 1, None]
    assert scores("0110110", "0011110") == [2, 1, 0, 50]


def test_rest_alone_has_no_figures():
    assert scores("0000", "0100") == [0, None, None, None]


def test_wrong_movement_is_a_gesture_that_is_neither_prompted_nor_just_ending():
    assert figures("0111110000000", "0011111100000")["wrong_s"] == 0
    assert figures("0111110000000", "0221110000000")["wrong_s"] == 0.2
    assert figures("0111110000000", "0011111111111")["wrong_s"] == 0.5
    assert figures("0110220", "2000110")["wrong_s"] == 0.15
    assert figures("0000", "0100")["wrong_s"] is None
