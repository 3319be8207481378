"""Scoring a model beside its baselines."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from myospike.base.errors import MyospikeError, require_choice
from myospike.base.notices import Notify
from myospike.evaluation import (
    activity,
    events,
    grips,
    judge,
    metrics,
    recognition,
    splits,
    summary,
)
from myospike.evaluation.background import to_score
from myospike.evaluation.judge import Backend, golden_backend
from myospike.evaluation.metrics import Answers, Scores
from myospike.evaluation.protocol import Episode, require_windows, rescored
from myospike.model import Classes, Model
from myospike.model.decisions import Decisions, differing_rows
from myospike.model.hand import Hand, load_hand
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_train import baselines

PARTS = ("test", "validation", "train", "all")


@dataclass(frozen=True)
class Evaluation:
    """A model's answers on one part of some recordings."""

    model: Model
    recordings: list[Recording]
    part: Part
    episodes: list[Episode]
    decisions: list[Decisions]
    seen: dict[str, Any]  # how much of it the model had met before
    background: list[Episode]  # of everyday activity, if any was given
    background_decisions: list[Decisions]
    background_seen: dict[str, float]
    workload: Scores | None  # of a model for the chip

    @classmethod
    def of(
        cls,
        model: Model,
        recordings: Sequence[Recording],
        part: str,
        backend: Backend,
        notify: Notify,
        everyday: Sequence[Recording] = (),
    ) -> "Evaluation":
        """Runs a model on recordings, split as they were in its training."""
        require_choice("part", part, PARTS)
        if everyday:
            recordings = [rescored(r, settle_ms=activity.SETTLE_MS) for r in recordings]
        pieces = recognition.recall(model, recordings, notify)
        if part == "all":
            prepared = prepare.for_scoring(recordings, model, lambda message: None)
            parted, chosen = [splits.with_part(r, Part.TEST) for r in prepared], Part.TEST
        else:
            parted, chosen = [piece.recording for piece in pieces], Part[part.upper()]
        seen = recognition.shares(model.origin, pieces, None if part == "all" else chosen)
        if model.origin.split == "shuffled":
            parted = [rescored(r, hop_ms=r.scoring.window_ms) for r in parted]
        episodes = judge.episodes_for(model, parted, chosen)
        if not episodes:
            raise MyospikeError(
                f"These recordings have no {part} windows for this model: it was trained on them, "
                "or they are too short. Give other recordings, or add --part all."
            )
        require_windows(parted, chosen)
        still: list[Episode] = []
        met: dict[str, float] = {}
        if everyday:
            rated = [replace(r, rate_hz=r.rate_hz or recordings[0].rate_hz) for r in everyday]
            ready, met = to_score(model, rated, parted, part == "all", notify)
            still = [activity.whole(recording) for recording in ready]
        decided, workload = ([], None) if model.host_only else judge.measure(model, episodes)
        if model.host_only or backend is not golden_backend:
            decided = judge.decide(model, episodes, backend)
        idle = judge.decide(model, still, backend)
        return cls(model, parted, chosen, episodes, decided, seen, still, idle, met, workload)

    def answers(self, *, vote: bool = True) -> list[Answers]:
        """The decisions as classes or values."""
        return judge.answers(self.model, self.episodes, self.decisions, vote=vote)

    def scores(self, *, quick: bool = False, svm: bool = False, hand: Hand | None = None) -> Scores:
        """The model's scores, with those of its baselines and of each subject."""
        answers = self.answers()
        found = metrics.scores(answers)
        if isinstance(self.model.readout, Classes) and self.model.readout.repeats > 1:
            found["without_voting"] = metrics.scores(self.answers(vote=False))
        if isinstance(self.model.readout, Classes):
            found["classes"] = list(self.model.readout.names)
            found["confusion"] = metrics.confusion(answers).tolist()
            found |= {"events": events.scores(answers), "sleeps": self.model.wake is not None}
            found["rejects"] = self.model.rejection is not None
            if hand:
                found["events"] |= grips.scores(hand, self.model, self.episodes, self.decisions)
        subjects = list(dict.fromkeys(episode.recording.subject for episode in self.episodes))
        if len(subjects) > 1:
            found["subjects"] = {
                name: metrics.scores([a for a in answers if a.episode.recording.subject == name])
                for name in subjects
            }
        everyday = [episode.recording for episode in self.background]
        rivals = baselines.score(
            self.recordings, self.part, self.model.origin, quick=quick, background=everyday
        )
        if everyday:
            found |= self._stillness(answers, everyday)
        if svm:
            from myospike_train.readout.svm import svm_scores

            rivals |= svm_scores(self.model, self.recordings, self.episodes)
        found |= {"baselines": rivals, **summary.standing(found, rivals)}
        found["optimistic"] = self.model.origin.split == "shuffled"
        return found | self.seen | {"workload": self.workload}

    def _stillness(self, answers: list[Answers], everyday: list[Recording]) -> Scores:
        """The curve comes from the golden model, since only that gives every class's score."""
        model = self.model
        idle = judge.answers(model, self.background, self.background_decisions)
        rejecting = not model.counts_spikes
        seen = judge.answers(
            model, self.background, self.background_decisions, vote=not model.steady
        )
        wakes = {}
        if model.wake:
            wakes["false_wakes_per_hour"] = events.false_wakes_per_hour(model.wake, seen)
        return wakes | {
            "recall": activity.recall(answers),
            **activity.scores(idle),
            "background": self.background_seen,
            "gate": model.gate,
            "curve": activity.Trade(model, self.episodes, everyday).curve() if rejecting else [],
        }


def evaluate(
    model: Model,
    recordings: Sequence[Recording],
    *,
    part: str = "test",
    background: Sequence[Recording] = (),
    backend: Backend = golden_backend,
    svm: bool = False,
    quick: bool = False,
    hand: str | Path | None = None,
    notify: Notify = warnings.warn,
) -> dict[str, Any]:
    """Scores a model on what it was not trained on.

    With ``background``, also how much it moves there; gestures are then judged from 500 ms.
    On any backend but the golden model, ``mismatches`` counts the decisions that differ from it.
    With a ``hand`` file, ``events`` also says what that hand did that was not meant.
    """
    if hand and not isinstance(model.readout, Classes):
        raise MyospikeError("A hand is scored on gestures, not on values. Leave out --hand.")
    fitted = load_hand(hand, model) if hand else None
    evaluation = Evaluation.of(model, recordings, part, backend, notify, background)
    found = {"part": part, **evaluation.scores(quick=quick, svm=svm, hand=fitted)}
    if backend is not golden_backend:
        expected = judge.decide(model, evaluation.episodes + evaluation.background)
        decisions = evaluation.decisions + evaluation.background_decisions
        pairs = zip(decisions, expected, strict=True)
        found["decisions"] = sum(map(len, decisions))
        found["mismatches"] = sum(differing_rows(a.table(), b.table()) for a, b in pairs)
    return found
