"""Held-out gestures and background, varied, on which to try rejection thresholds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myospike.evaluation import activity, background, protocol
from myospike.evaluation.protocol import Episode
from myospike.model import Model
from myospike.recordings.recording import Part, Recording
from myospike_train.data import armband

_TURNS, _EFFORT = (-1, 0, 1), 1.1  # of background
_GESTURE_EFFORTS = (0.6, 0.7, 0.8, 0.9, 1, 1.25)  # mostly weaker: a weak trial is the one missed
_GAIN_SPREAD = 0.1
_MOST_S = 1200  # of background; more would only slow the choice


def _varied(
    model: Model, recording: Recording, effort: float, rng: np.random.Generator
) -> Recording:
    gains = effort * np.exp(rng.normal(0, _GAIN_SPREAD, len(recording.channels)))
    offsets = np.array(model.input.offsets)
    signal = (recording.signal - offsets) * gains + offsets
    return replace(recording, signal=signal.astype(np.float32))


def of_background(
    model: Model, held: Sequence[Recording], ring: int, rng: np.random.Generator
) -> list[Recording]:
    """Rotated and slightly stronger copies, since one arm in one position says little."""
    kept = min(1, _MOST_S / max(background.seconds(held), 1))
    held = [r.select(slice(max(1, round(kept * len(r))))) for r in held]
    offsets = np.array(model.input.offsets, np.float32)
    moves = [armband.turned(len(offsets), ring, turn) for turn in _TURNS]
    turned = [replace(r, signal=(r.signal - offsets)[:, m] + offsets) for r in held for m in moves]
    return [_varied(model, recording, _EFFORT, rng) for recording in turned]


def of_gestures(
    model: Model, recordings: Sequence[Recording], rng: np.random.Generator
) -> list[Episode]:
    """The validation part if there is one. Otherwise the training trials, at several efforts."""
    settled = [protocol.rescored(r, settle_ms=activity.SETTLE_MS) for r in recordings]
    if episodes := protocol.spliced(settled, Part.VALIDATION):
        return episodes
    for candidates in (settled, recordings):  # a trial may be over before it has settled
        tried = [
            replace(r, parts=np.where(r.parts == Part.TRAIN, Part.VALIDATION, Part.UNUSED))
            for r in candidates
        ]
        episodes = [
            replace(episode, recording=_varied(model, episode.recording, effort, rng))
            for seed, effort in enumerate(_GESTURE_EFFORTS)
            for episode in protocol.spliced(tried, Part.VALIDATION, seed)
        ]
        if any(episode.truth.any() for episode in episodes):
            break
    return episodes
