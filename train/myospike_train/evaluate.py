"""Scoring a model beside its baselines."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from myospike.decisions import Decisions, differing_rows
from myospike.errors import MyospikeError
from myospike.evaluation import judge, metrics, recognition, splits, summary
from myospike.evaluation.judge import Backend, golden_backend
from myospike.evaluation.metrics import Answers, Scores
from myospike.evaluation.protocol import Episode
from myospike.model import Classes, FloatModel, Model
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_train import baselines

PARTS = ("test", "validation", "train", "all")


@dataclass(frozen=True)
class Evaluation:
    """A model's answers on one part of some recordings."""

    model: Model | FloatModel
    recordings: list[Recording]
    part: Part
    episodes: list[Episode]
    decisions: list[Decisions]
    seen: dict[str, Any]  # how much of it the model had met before

    @classmethod
    def of(
        cls,
        model: Model | FloatModel,
        recordings: Sequence[Recording],
        part: str,
        backend: Backend,
        notify: prepare.Notify,
    ) -> "Evaluation":
        """Runs a model on recordings, split as they were in its training."""
        if part not in PARTS:
            raise MyospikeError(f"There is no part {part!r}. Choose from: {', '.join(PARTS)}.")
        pieces = recognition.recall(model, recordings, notify)
        if part == "all":
            fitted = prepare.for_scoring(recordings, model, lambda message: None)
            parted, chosen = [splits.with_part(r, Part.TEST) for r in fitted], Part.TEST
        else:
            parted, chosen = [piece.recording for piece in pieces], Part[part.upper()]
        seen = recognition.shares(model.origin, pieces, None if part == "all" else chosen)
        if model.origin.split == "shuffled":
            parted = [
                replace(r, scoring=replace(r.scoring, hop_ms=r.scoring.window_ms)) for r in parted
            ]
        episodes = judge.episodes_for(model, parted, chosen)
        if not episodes:
            raise MyospikeError(
                f"These recordings have no {part} windows for this model: it was trained on them, "
                "or they are too short. Give other recordings, or add --part all."
            )
        return cls(model, parted, chosen, episodes, judge.decide(model, episodes, backend), seen)

    def answers(self, *, vote: bool = True) -> list[Answers]:
        """The decisions as classes or values."""
        return judge.answers(self.model, self.episodes, self.decisions, vote=vote)

    def scores(self, *, quick: bool = False, svm: bool = False) -> Scores:
        """The model's scores, with those of its baselines and of each subject."""
        answers = self.answers()
        found = metrics.scores(answers)
        if isinstance(self.model.readout, Classes) and self.model.readout.repeats > 1:
            found["without_voting"] = metrics.scores(self.answers(vote=False))
        subjects = list(dict.fromkeys(episode.recording.subject for episode in self.episodes))
        if len(subjects) > 1:
            found["subjects"] = {
                name: metrics.scores([a for a in answers if a.episode.recording.subject == name])
                for name in subjects
            }
        rivals = baselines.score(self.recordings, self.part, self.model.origin, quick=quick)
        if svm:
            from myospike_train.readout.svm import svm_scores

            rivals |= svm_scores(self.model, self.recordings, self.episodes)
        found |= {"baselines": rivals, **summary.standing(found, rivals)}
        found["optimistic"] = self.model.origin.split == "shuffled"
        return found | self.seen


def evaluate(
    model: Model | FloatModel,
    recordings: Sequence[Recording],
    *,
    part: str = "test",
    backend: Backend = golden_backend,
    svm: bool = False,
    quick: bool = False,
    notify: prepare.Notify = warnings.warn,
) -> dict[str, Any]:
    """Scores a model on what it was not trained on.

    On any backend but the golden model, ``mismatches`` counts the decisions that differ from it.
    """
    evaluation = Evaluation.of(model, recordings, part, backend, notify)
    found = {"part": part, **evaluation.scores(quick=quick, svm=svm)}
    if backend is not golden_backend:
        expected = judge.decide(model, evaluation.episodes)
        pairs = zip(evaluation.decisions, expected, strict=True)
        found["decisions"] = sum(map(len, evaluation.decisions))
        found["mismatches"] = sum(differing_rows(a.table(), b.table()) for a, b in pairs)
    return found
