"""Choosing a model's rejection, so that it holds still in everyday life and still finds gestures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from msgspec import structs

from myospike import arithmetic as ar
from myospike.errors import MyospikeError
from myospike.evaluation import activity, background, protocol, recognition
from myospike.evaluation.metrics import Scores
from myospike.evaluation.protocol import Episode
from myospike.model import Classes, Model, Rejection
from myospike.origin import Origin
from myospike.readout.rejection import doubling
from myospike.recipe import Recipe, StreamTraining
from myospike.recordings.prepare import Notify
from myospike.recordings.recording import Part, Recording
from myospike_train.data import armband
from myospike_train.data.synthetic_background import mixtures

# What is aimed at. The rejection that is chosen has the least sum of squares of its shares of these.
MISSED, ACTIVE_SHARE, ACTIVATIONS_PER_HOUR, ONSET_MS = 0.1, 0.01, 60, 1000
_HOLDS = (-4, -3, -2, -1, 0)  # in doublings of the odds
_WAITS_MS = (100, 150, 200, 250)
_USUAL_START, _USUAL_WAIT_MS = 0.97, 100  # and it holds until another class is about as sure
# The cost of leaving the usual rejection: by a doubling of the start, by one of the hold, and by 50 ms.
# Arms differ so much that the few which are held out would otherwise pull it far to either side,
# and trained trials never falter, so they would not show what a low hold is for.
_LEANINGS = np.array([0.3, 0.05, 0.3])
_OF_HALVING = 0.6  # a less sure model's usual start, as a share of that which misses half
_TURNS, _EFFORT = (-1, 0, 1), 1.1  # of held-out background
_GESTURE_EFFORTS = (0.6, 0.7, 0.8, 0.9, 1, 1.25)  # a new trial that is weak is the one missed
_GAIN_SPREAD = 0.1
_FRAGMENT_S = 1
_REHEARSED = 1  # seconds of background for each second of examples, in adapting
_MIXED_S, _MIXED_SHARE = 600, 0.75  # of mixtures: with no background, and for each second of one
_MOST_S = 1200  # of held-out background; more would only slow the choice
FORGOTTEN = (
    "This model was trained to hold still, and learning from gestures alone undoes that: it may "
    "now move many times as often. Do this again with --background before it is worn."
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
        prepared: Sequence[Recording],
        notify: Notify,
    ) -> "Everyday":
        """Makes it match the gestures, which come as they were given and as they were prepared."""
        if not recordings:
            return cls([], [])
        rated = [replace(r, rate_hz=r.rate_hz or gestures[0].rate_hz) for r in recordings]
        given = background.as_rest(rated, prepared, notify)
        return cls(given, background.split(background.prepared(given, prepared, notify)))

    @property
    def trained(self) -> list[Recording]:
        """What is learned as rest."""
        return background.of_part(self.parted, Part.TRAIN)

    def among(self, recordings: Sequence[Recording], seed: int) -> list[Recording]:
        """Each person's recordings and some fragments of the background, to splice as trials."""
        found, rng, trained = list(recordings), np.random.default_rng(seed), self.trained
        if not trained:
            return found
        lengths = np.array([len(recording) for recording in trained])
        size = round(_FRAGMENT_S * trained[0].rate)
        for subject, group in protocol.by_subject(recordings).items():
            rows = sum(map(len, background.of_part(group, Part.TRAIN)))
            for index in rng.choice(
                len(trained), round(_REHEARSED * rows / size), p=lengths / lengths.sum()
            ):
                start = int(rng.integers(max(lengths[index] - size, 0) + 1))
                fragment = trained[index].select(slice(start, start + size))
                found.append(replace(fragment, subject=subject))
        return found

    def remembered(self, origin: Origin) -> Origin:
        """The origin of a model that has met it."""
        return recognition.remembering(origin, self.given, self.parted, self.parted)


def check(recipe: Recipe, has_background: bool, reject: float | None) -> None:
    """Refuses what a recipe cannot take."""
    if reject is not None and not 0.5 <= reject < 1:
        raise MyospikeError(
            f"--reject takes a confidence from 0.5, a tie with the next class, to below 1, "
            f"not {reject:g}. Try {_USUAL_START}."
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


def idle(
    recipe: Recipe, recordings: Sequence[Recording], everyday: Everyday, seed: int, notify: Notify
) -> list[Recording]:
    """What a model with rejection learns as rest: any background, and mixtures for what it lacks."""
    assert isinstance(recipe.training, StreamTraining)
    trained = everyday.trained
    seconds = _MIXED_SHARE * background.seconds(trained) if trained else _MIXED_S
    found = mixtures(recordings, seconds, recipe.armband, recipe.training.turn, seed)
    if trained:
        return [*trained, *found]
    notify(
        "With no --background, random mixtures of the gestures stand in for everyday activity."
        if found
        else "These channels tell too little from the gestures for mixtures to stand in for "
        "everyday activity, and a threshold alone does little. Add --background."
    )
    return found


def rejecting(
    model: Model,
    recordings: Sequence[Recording],
    everyday: Sequence[Recording],
    recipe: Recipe,
    reject: float | None,
    notify: Notify,
) -> Model:
    """Gives the model rejection, chosen on the background that its training held out.

    ``reject`` replaces the start alone, so that it moves the model along its report's curve.
    More ``repeats`` than 1 in the recipe are the user's, and are kept.
    """
    assert isinstance(model.readout, Classes)
    unit = Rejection(0, 0, doubling(model)).with_penalty(recipe.readout.wariness)
    repeats = recipe.readout.repeats
    hop_ms = 1000 * model.hop * model.decimation / model.input.rate_hz

    def decisions(wait_ms: float) -> int:
        return repeats if repeats > 1 else min(max(round(wait_ms / hop_ms), 2), ar.MAX_REPEATS)

    def rejection_at(start: int, hold: int) -> Rejection:
        return structs.replace(unit, start=start, hold=hold)

    rng = np.random.default_rng(0)
    held = background.of_part(everyday, Part.VALIDATION)
    gestures = _gestures(model, recordings, rng)
    trade = activity.Trade(model, gestures, _others(model, held, recipe.armband, rng))
    starts = [round(start * unit.doubling) for start in activity.STARTS]
    holds = [round(hold * unit.doubling) for hold in _HOLDS]
    counts = sorted(set(map(decisions, _WAITS_MS)))
    recalls = {
        start: trade.point(rejection_at(start, 0), counts[0])["recall"] or 0 for start in starts
    }
    halving = max((start for start in starts if recalls[start] > 0.5), default=0)
    usual = min(unit.margin(_USUAL_START), round(_OF_HALVING * halving))
    if not held:  # only the gestures can speak, and only for a lower start
        starts = [usual, *(start for start in starts if start < usual)]
    if everyday and not held:
        needed = background.LEAST_HELD_OUT_S / background.HELD_OUT
        notify(
            f"The background lasts {background.seconds(everyday):.0f} s. All of it was trained on, "
            f"so the rejection was not tried on any: holding some out takes {needed:.0f} s or more."
        )

    def cost(choice: tuple[int, int, int]) -> float:
        start, hold, count = choice
        longer = (count - decisions(_USUAL_WAIT_MS)) * hop_ms / 50
        away = (start - usual) / unit.doubling, (hold + usual) / unit.doubling, longer
        leaning = float(_LEANINGS @ np.square(away))
        return _cost(trade.point(rejection_at(start, hold), count)) + leaning

    start, hold, count = min(product(starts, holds, counts), key=cost)
    rejection = rejection_at(start, hold)
    if reject is not None:
        rejection = activity.started(rejection, rejection.margin(reject))
    for doubt in _doubts(trade.point(rejection, count)):
        notify(doubt)
    return structs.replace(
        model, rejection=rejection, readout=structs.replace(model.readout, repeats=count)
    )


def _cost(point: Scores) -> float:
    # The accuracy is the lower if rest is not sure enough to end a gesture that is held.
    shares = (
        (1 - min(point["recall"] or 0, point["accuracy"] or 0)) / MISSED,
        point["active_share"] / ACTIVE_SHARE,
        point["activations_per_hour"] / ACTIVATIONS_PER_HOUR,
        (2 * ONSET_MS if point["onset_delay_ms"] is None else point["onset_delay_ms"]) / ONSET_MS,
    )
    return float(np.square(shares).sum())


def _doubts(point: Scores) -> Iterator[str]:
    """A sentence for each side that is more than twice what is aimed at."""
    recall, share, rate = point["recall"] or 0, point["active_share"], point["activations_per_hour"]
    if 1 - recall > 2 * MISSED:
        yield (
            f"With this rejection, expect only about {recall:.0%} of the gestures to be found. "
            "A lower --reject finds more; so may firmer gestures, or more --epochs."
        )
    if share > 2 * ACTIVE_SHARE or rate > 2 * ACTIVATIONS_PER_HOUR:
        yield (
            f"With this rejection, expect it to move in about {share:.0%} of everyday activity, "
            f"{rate:.0f} times an hour. A higher --reject moves less; so may more background."
        )


def _varied(
    model: Model, recording: Recording, effort: float, rng: np.random.Generator
) -> Recording:
    gains = effort * np.exp(rng.normal(0, _GAIN_SPREAD, len(recording.channels)))
    offsets = np.array(model.input.offsets)
    signal = (recording.signal - offsets) * gains + offsets
    return replace(recording, signal=signal.astype(np.float32))


def _others(
    model: Model, held: Sequence[Recording], ring: int, rng: np.random.Generator
) -> list[Recording]:
    """The held-out background, turned and a little stronger: one arm in one place says little."""
    kept = min(1, _MOST_S / max(background.seconds(held), 1))
    held = [r.select(slice(max(1, round(kept * len(r))))) for r in held]
    offsets = np.array(model.input.offsets, np.float32)
    moves = [armband.turned(len(offsets), ring, turn) for turn in _TURNS]
    turned = [replace(r, signal=(r.signal - offsets)[:, m] + offsets) for r in held for m in moves]
    return [_varied(model, recording, _EFFORT, rng) for recording in turned]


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
            for seed, effort in enumerate(_GESTURE_EFFORTS)
            for episode in protocol.spliced(tried, Part.VALIDATION, seed)
        ]
        if any(episode.truth.any() for episode in episodes):
            break
    return episodes
