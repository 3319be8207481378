"""What decisions do to a hand: the travel that was not meant, and the grips that were lost."""

from collections.abc import Sequence

import numpy as np

from myospike.base.arrays import Floats
from myospike.evaluation import events
from myospike.evaluation.metrics import Scores
from myospike.evaluation.protocol import Episode, runs
from myospike.golden.readout.mover import motion
from myospike.model import Model
from myospike.model.decisions import Decisions
from myospike.model.hand import Hand

LOST = 0.25  # of a finger's travel


def _unmeant(hand: Hand, episode: Episode, made: Decisions, poses: Floats) -> Floats:
    """Decisions x motors: each move, less the part that is toward a pose that may be meant."""
    before, after = poses[:-1], poses[1:]
    meant = [labels[made.samples] for labels in events.meant(episode.recording)]
    targets = [before.copy() for _ in meant]
    for label, pose in hand.poses.items():
        for target, labels in zip(targets, meant, strict=True):
            target[labels == label] = pose[: poses.shape[1]]
    ends = np.array([before, *targets])
    spare = after - after.clip(np.nanmin(ends, axis=0), np.nanmax(ends, axis=0))
    return np.asarray(spare * (episode.judged[made.samples] & (meant[0] >= 0))[:, None])


def scores(
    hand: Hand, model: Model, episodes: Sequence[Episode], decisions: Sequence[Decisions]
) -> Scores:
    """The travel of the motor that strays most at each decision, and the grips lost, in all.

    A prompt or a rest loses its grip if a finger opens by LOST in it, and that was not meant. The
    fingers are the first motor and those that hold in the same poses, which a wrist does not.
    """
    holds, travel, lost = np.isnan([*hand.poses.values()]), 0.0, 0
    for episode, made in zip(episodes, decisions, strict=True):
        moves = _unmeant(hand, episode, made, motion(hand, model, made))
        travel += float(np.abs(moves).max(axis=1).sum())
        fingers = moves[:, (holds == holds[:, :1]).all(axis=0)[: moves.shape[1]]]
        for run in runs(np.asarray(episode.recording.labels)[made.samples]):
            lost += bool(fingers[run].cumsum(axis=0).min() <= -LOST)
    return {"unintended_travel": travel, "lost_grips": lost}
