import pytest

from myospike.api import read_recordings
from myospike.recordings import prepare
from myospike.recordings.recording import Part
from myospike_train import baselines


def quiet(message):
    pass


def test_the_baseline_on_3dc_is_the_usual_lda(data):
    scores = baselines.score(
        prepare.for_training(
            read_recordings([data / "3dc"]), values=False, max_rate_hz=None, notify=quiet
        ),
        Part.TEST,
        {},
    )
    assert scores["lda"]["accuracy"] == pytest.approx(0.846, abs=2e-3)
