"""How much a decoder moves when it should not, against how well it still finds gestures."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Ints
from myospike.evaluation import metrics
from myospike.evaluation.metrics import Answers, Scores
from myospike.evaluation.protocol import Episode
from myospike.golden.compiled import COMPILED
from myospike.golden.processor import Golden
from myospike.golden.readout.rejection import doubling
from myospike.golden.readout.replay import Replay
from myospike.model import Classes, Model, Rejection
from myospike.recordings.recording import Recording

SETTLE_MS = 500  # from a change of gesture to the first decision that is judged
STARTS = np.arange(0, 12.1, 0.5)  # in doublings of the odds: confidences of 0.5 to 0.9998


def whole(recording: Recording) -> Episode:
    """A background recording, to run from its start to its end."""
    nowhere = np.zeros(0, np.int64)
    return Episode(recording, np.ones(len(recording), np.bool_), nowhere, nowhere)


def scores(answers: Sequence[Answers]) -> Scores:
    """The share of decisions that are a gesture, and the changes from rest to one."""
    moving = [answer.outputs != 0 for answer in answers]
    started = sum(int((np.diff(own.astype(np.int8), prepend=0) > 0).sum()) for own in moving)
    hours = sum(len(a.episode.recording) / a.episode.recording.rate for a in answers) / 3600
    return {
        "active_share": sum(int(own.sum()) for own in moving) / max(sum(map(len, moving)), 1),
        "activations_per_hour": started / hours if hours else 0.0,
    }


def recall(answers: Sequence[Answers]) -> float | None:
    """The share of the gestures' windows that are right. Rest earns nothing here."""
    return _recall(metrics.confusion(answers))


def _recall(matrix: Ints) -> float | None:
    return float(np.diag(matrix)[1:].sum() / matrix[1:].sum()) if matrix[1:].any() else None


class Trade:
    """Runs a model once on gestures and on background, then tries any thresholds on its scores."""

    def __init__(
        self, model: Model, gestures: Sequence[Episode], background: Sequence[Recording]
    ) -> None:
        def replay(episode: Episode) -> tuple[Episode, Ints, Replay]:
            table = Golden(model, COMPILED).scores(model.input.convert(episode.recording.signal))
            return episode, model.decision_samples(len(episode.recording)), Replay(table)

        assert isinstance(model.readout, Classes)
        self._own = model.rejection or Rejection(0, 0, doubling(model)), model.readout.repeats
        self._gestures = [replay(episode) for episode in gestures]
        self._background = [replay(whole(recording)) for recording in background]

    def point(self, rejection: Rejection, repeats: int) -> Scores:
        """The figures for gestures and for background, with these thresholds."""
        gestures, background = (
            [
                Answers(episode, ends, replay.labels(rejection, repeats))
                for episode, ends, replay in side
            ]
            for side in (self._gestures, self._background)
        )
        matrix = metrics.confusion(gestures)
        return {
            "confidence": float(rejection.confidence(rejection.start)),
            "accuracy": float(np.trace(matrix) / matrix.sum()) if matrix.any() else None,
            "recall": _recall(matrix),
            "onset_delay_ms": metrics.onset_delay_ms(gestures),
            **scores(background),
        }

    def curve(self) -> list[Scores]:
        """The figures for each start threshold, the model's own among them."""
        rejection, repeats = self._own
        starts = {rejection.start, *(round(start * rejection.doubling) for start in STARTS)}
        return [self.point(started(rejection, start), repeats) for start in sorted(starts)]


def started(rejection: Rejection, start: int) -> Rejection:
    """The thresholds with another start. A gesture never needs more to hold than to start."""
    return replace(rejection, start=start, hold=min(rejection.hold, start))
