"""Choosing a model's gate, so that it holds still in everyday life and still finds gestures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from msgspec import structs

from myospike import arithmetic as ar
from myospike.errors import MyospikeError
from myospike.evaluation import activity, background, protocol, recognition
from myospike.evaluation.metrics import Scores
from myospike.evaluation.protocol import Episode
from myospike.model import Classes, Gate, Model
from myospike.origin import Origin
from myospike.readout.gate import doubling
from myospike.recipe import Recipe, StreamTraining
from myospike.recordings.prepare import Notify
from myospike.recordings.recording import Part, Recording

# What is aimed at. The gate that is chosen has the least sum of squares of its shares of these.
MISSED, ACTIVE_SHARE, ACTIVATIONS_PER_HOUR, ONSET_MS = 0.1, 0.01, 60, 1000
_HOLDS = (-2, -1, 0)  # in doublings of the odds
_WAITS_MS = (100, 150, 200)
_USUAL_START, _USUAL_HOLD, _USUAL_WAIT_MS = 0.99, 0.3, 150
# The cost of a start that is one doubling from the usual one. Arms differ so much that the few
# which are held out would otherwise pull it far to either side.
_LEANING = 0.3
_EFFORTS = (0.8, 1, 1.25)
_GAIN_SPREAD = 0.1
_MOST_S = 1200  # of each side; more would only slow the choice
FORGOTTEN = (
    "This model was trained to hold still, and learning from gestures alone undoes some of that. "
    "Add --background, or check it with `myospike eval --background`."
)


@dataclass(frozen=True)
class Everyday:
    """Background to learn from: as it was given, and as the model gets it, with its parts."""

    given: list[Recording]
    parted: list[Recording]

    @classmethod
    def of(
        cls,
        recordings: Sequence[Recording],
        gestures: Sequence[Recording],
        fitted: Sequence[Recording],
        notify: Notify,
    ) -> "Everyday":
        """Fits it to the gestures, which come as they were given and as they were fitted."""
        if not recordings:
            return cls([], [])
        rated = [replace(r, rate_hz=r.rate_hz or gestures[0].rate_hz) for r in recordings]
        given = background.as_rest(rated, fitted, notify)
        return cls(given, background.split(background.fitted(given, fitted, notify)))

    @property
    def trained(self) -> list[Recording]:
        """What is learned as rest."""
        return background.of_part(self.parted, Part.TRAIN)

    def remembered(self, origin: Origin) -> Origin:
        """The origin of a model that has met it."""
        return recognition.remembering(origin, self.given, self.parted, self.parted)


def check(recipe: Recipe, has_background: bool, reject: float | None) -> None:
    """Refuses what a recipe cannot take."""
    if reject is not None and not 0.5 <= reject < 1:
        raise MyospikeError(
            f"--reject takes a confidence from 0.5, a tie with the next class, to below 1, "
            f"not {reject:g}. Try 0.99."
        )
    option = "--background" if has_background else None if reject is None else "--reject"
    if option and recipe.readout.kind == "values":
        raise MyospikeError(
            f"{option} is for gestures, and this recipe estimates values. Leave it out."
        )
    if option and not isinstance(recipe.training, StreamTraining):
        raise MyospikeError(
            f"{option} needs a recipe whose method is stream, like gestures or db5-stream. "
            f"This one's is {recipe.training.__struct_config__.tag}."
        )


def gated(
    model: Model,
    recordings: Sequence[Recording],
    everyday: Sequence[Recording],
    reject: float | None,
    notify: Notify,
    repeats: int = 1,
) -> Model:
    """Gives the model a gate, chosen on the background that its training held out.

    ``reject`` replaces the start alone, so that it moves the model along its report's curve.
    More ``repeats`` than 1 are the user's, and are kept.
    """
    assert isinstance(model.readout, Classes)
    unit = Gate(0, 0, doubling(model))
    hop_ms = 1000 * model.hop * model.decimation / model.input.rate_hz

    def decisions(wait_ms: float) -> int:
        return repeats if repeats > 1 else min(max(round(wait_ms / hop_ms), 1), ar.MAX_REPEATS)

    gate = structs.replace(unit, start=unit.lead(_USUAL_START), hold=unit.lead(_USUAL_HOLD))
    wait, trade = decisions(_USUAL_WAIT_MS), None
    if held := background.of_part(everyday, Part.VALIDATION):
        rng = np.random.default_rng(0)
        trade = activity.Trade(model, _gestures(model, recordings, rng), _others(model, held, rng))
        tried = [
            (Gate(round(start * unit.doubling), round(hold * unit.doubling), unit.doubling), count)
            for count, start, hold in product(
                sorted(set(map(decisions, _WAITS_MS))), activity.STARTS, _HOLDS
            )
        ]
        costs = [
            _cost(trade.point(own, count))
            + _LEANING * ((own.start - gate.start) / unit.doubling) ** 2
            for own, count in tried
        ]
        gate, wait = tried[int(np.argmin(costs))]
    elif everyday:
        needed = background.LEAST_HELD_OUT_S / background.HELD_OUT
        notify(
            f"The background lasts {background.seconds(everyday):.0f} s. All of it was trained on, "
            f"and the gate has its usual thresholds: choosing them takes {needed:.0f} s or more."
        )
    if reject is not None:
        gate = activity.started(gate, gate.lead(reject))
    if trade and (missed := _shortfall(trade.point(gate, wait))):
        notify(missed)
    return structs.replace(model, gate=gate, readout=structs.replace(model.readout, repeats=wait))


def _cost(point: Scores) -> float:
    shares = (
        (1 - (point["recall"] or 0)) / MISSED,
        point["active_share"] / ACTIVE_SHARE,
        point["activations_per_hour"] / ACTIVATIONS_PER_HOUR,
        (2 * ONSET_MS if point["onset_delay_ms"] is None else point["onset_delay_ms"]) / ONSET_MS,
    )
    return float(np.square(shares).sum())


def _shortfall(point: Scores) -> str | None:
    """Says so if either side is more than twice what is aimed at."""
    recall, rate = point["recall"] or 0, point["activations_per_hour"]
    if (
        max(
            (1 - recall) / MISSED, point["active_share"] / ACTIVE_SHARE, rate / ACTIVATIONS_PER_HOUR
        )
        <= 2
    ):
        return None
    return (
        f"Expect this gate to find about {recall:.0%} of the gestures, and to start {rate:.0f} "
        "an hour unasked. More background, firmer gestures or another --reject may do better."
    )


def _varied(
    model: Model, recording: Recording, effort: float, rng: np.random.Generator
) -> Recording:
    gains = effort * np.exp(rng.normal(0, _GAIN_SPREAD, len(recording.channels)))
    offsets = np.array(model.input.offsets)
    signal = (recording.signal - offsets) * gains + offsets
    return replace(recording, signal=signal.astype(np.float32))


def _others(model: Model, held: Sequence[Recording], rng: np.random.Generator) -> list[Recording]:
    """The held-out background, as weaker and stronger arms would give it: one arm says little."""
    kept = min(1, _MOST_S / background.seconds(held))
    held = [r.select(slice(max(1, round(kept * len(r))))) for r in held]
    return [_varied(model, r, effort, rng) for r in held for effort in _EFFORTS]


def _gestures(
    model: Model, recordings: Sequence[Recording], rng: np.random.Generator
) -> list[Episode]:
    """The validation part if there is one. Trained trials would flatter, so they are varied."""
    settled = [
        replace(r, scoring=replace(r.scoring, settle_ms=activity.SETTLE_MS)) for r in recordings
    ]
    if episodes := protocol.spliced(settled, Part.VALIDATION):
        return episodes
    for candidates in (settled, recordings):  # a trial may be over before it has settled
        tried = [
            replace(r, parts=np.where(r.parts == Part.TRAIN, Part.VALIDATION, Part.UNUSED))
            for r in candidates
        ]
        episodes = [
            replace(episode, recording=_varied(model, episode.recording, effort, rng))
            for seed, effort in enumerate(_EFFORTS * 2)
            for episode in protocol.spliced(tried, Part.VALIDATION, seed)
        ]
        if any(episode.truth.any() for episode in episodes):
            break
    return episodes
