import numpy as np
import pytest

from myospike.evaluation import protocol, splits
from myospike.recordings.recording import Part
from myospike.recordings.synthetic import synthetic


def test_db5_has_its_5571_test_windows_and_the_splice_keeps_them(db5):
    recorded, shuffled = protocol.as_recorded(db5, Part.TEST), protocol.spliced(db5, Part.TEST)
    assert sum(len(episode.ends) for episode in recorded) == 5571
    assert np.mean(np.concatenate([episode.truth for episode in recorded]) == 0) == pytest.approx(
        0.650, abs=5e-4
    )
    for one, other in zip(recorded, shuffled, strict=True):
        windows = [
            sorted(
                (truth, *s.recording.signal[end])
                for end, truth in zip(s.ends, s.truth, strict=True)
            )
            for s in (one, other)
        ]
        assert windows[0] == windows[1]
        assert one.truth.tolist() != other.truth.tolist()
        assert set(other.ends % 20) == {19}


def test_a_gesture_needs_four_fifths_of_a_window_and_rest_all_of_it():
    recording = splits.with_part(synthetic(), Part.TEST)  # gesture 1 is samples 400 to 799
    cut = protocol.windows(recording)
    scored = dict(zip(cut.ends[cut.scored].tolist(), cut.truth[cut.scored].tolist(), strict=True))
    assert [scored.get(end) for end in (479, 499, 819, 839, 879, 899, 1279)] == [
        None,
        1,
        1,
        None,
        None,
        0,
        1,
    ]
