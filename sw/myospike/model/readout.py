"""The readouts' integers, and what they mean to the user."""

from typing import Literal

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.model import arithmetic as ar
from myospike.model.checks import Record, require, within


class Head(Record, frozen=True, omit_defaults=True):
    """A linear readout on binned spike counts, which the chip can train by the delta rule."""

    increment: int  # what a spike adds to its bin
    retain: int  # share of a bin carried into the next, out of 2 ** BIN_FRACTION
    offsets: Ints  # a feature is its bin less this
    weights: Ints  # outputs x (features + 1); the last column is the bias
    rate: int
    factory: Ints | None = None  # the weights before any adaptation
    # The most that a class's score in one decision adds to its score in the next.
    smoothing: int = 0
    magnified: Ints | None = None  # 1 for each feature that is 8 times as large, to learn more
    # Of a head of class means: rest scores as if it were no farther than this. 0 is no limit.
    limit: int = 0

    def __post_init__(self) -> None:
        require(
            self.offsets.ndim == 1 and self.weights.shape[1:] == (len(self.offsets) + 1,),
            "A learning readout needs one weight for each feature, and a bias.",
        )
        within("The number of features to learn from", len(self.offsets), 1, ar.MAX_WIDTH - 1)
        within("A bin's increment", self.increment, 0, ar.BIN_MAX)
        within("A bin's retention", self.retain, 0, (1 << ar.BIN_FRACTION) - 1)
        within("A feature's offset", self.offsets, 0, ar.BIN_MAX)
        within("The learning rate", self.rate, 0, (1 << ar.RATE_BITS) - 1)
        within("A readout's smoothing", self.smoothing, 0, ar.SMOOTHING_MAX)
        within("The limit on distance", self.limit, 0, ar.HEAD_MAX)
        for weights in (self.weights, self.weights if self.factory is None else self.factory):
            require(weights.shape == self.weights.shape, "The factory weights have another shape.")
            within("A readout weight", weights, ar.HEAD_MIN, ar.HEAD_MAX)
        if self.magnified is not None:
            require(self.magnified.shape == self.offsets.shape, "Each feature needs one mark.")
            within("The mark of a magnified feature", self.magnified, 0, 1)
            # The chip keeps the mark in an offset's lowest bit.
            require(not (self.offsets % 2).any(), "A readout that magnifies needs even offsets.")

    @property
    def shifts(self) -> Ints:
        """From each bin to its feature, the constant's too."""
        marks = 0 * self.offsets if self.magnified is None else self.magnified
        return np.where(np.append(marks, 0), ar.MAGNIFIED_SHIFT, ar.FEATURE_SHIFT)


class Classes(Record, frozen=True, omit_defaults=True, tag="classes"):
    """The output with the highest score wins. The label follows once it has won often enough."""

    names: tuple[str, ...]
    score: Literal["spikes", "membrane"]
    repeats: int
    doubling: float | None = None  # the margin that doubles the odds, if it is not the usual one

    def __post_init__(self) -> None:
        require(self.doubling is None or 0 < self.doubling < np.inf, "A doubling must be above 0.")
        within("The number of repeats in a vote", self.repeats, 1, ar.MAX_REPEATS)


class Values(Record, frozen=True, omit_defaults=True, tag="values"):
    """Each output's score, times its scale, plus its offset, is a value in the user's units."""

    names: tuple[str, ...]
    scales: tuple[float, ...]
    offsets: tuple[float, ...]
    score: Literal["spikes", "membrane"] = "membrane"

    def __post_init__(self) -> None:
        require(
            len(self.names) == len(self.scales) == len(self.offsets),
            "A value readout needs one scale and one offset for each name.",
        )

    def convert(self, scores: Ints) -> Floats:
        """Gives the values, in the user's units, that these membranes stand for."""
        return scores * np.array(self.scales) + np.array(self.offsets)

    def scores(self, values: Floats) -> Ints:
        """Gives the 16-bit targets that teach the chip these values."""
        scores = np.rint((values - np.array(self.offsets)) / self.scales)
        return np.asarray(scores.clip(ar.HEAD_MIN, ar.HEAD_MAX), np.int64)


class Rejection(Record, frozen=True, omit_defaults=True):
    """Takes the vote's place, so that a gesture starts only on confident decisions.

    A class's margin is its score less the best other score.
    """

    start: int  # a gesture starts once its margin has been above this for the readout's repeats
    hold: int  # and drops to rest when its margin is below this
    doubling: float  # the margin that doubles the odds
    # How much higher a gesture's start is for each unit of its count of near misses.
    penalty: int = 0

    def __post_init__(self) -> None:
        for margin in (self.start, self.hold):
            within("A rejection threshold", margin, ar.MARGIN_MIN, ar.MARGIN_MAX - 1)
        within("The near-miss penalty", self.penalty, 0, ar.PENALTY_MAX)
        require(0 < self.doubling < np.inf, "The unit of a margin must be above 0.")

    def confidence(self, margin: Ints | int) -> Floats:
        """Gives the chance, from 0 to 1, that a class with this margin is right, not its rival."""
        return np.asarray(np.exp2(-np.logaddexp2(0, -np.asarray(margin) / self.doubling)))[()]

    def confidences(self) -> dict[str, float]:
        """Gives the thresholds as confidences. ``wary_start`` includes the largest penalty."""
        margins = {
            "start": self.start,
            "hold": self.hold,
            "wary_start": self.start + self.most_penalty,
        }
        return {name: float(self.confidence(margin)) for name, margin in margins.items()}

    def margin(self, confidence: float) -> int:
        """Gives the nearest margin to a confidence that can be a threshold."""
        require(0 <= confidence <= 1, f"A confidence must be from 0 to 1, not {confidence:g}.")
        with np.errstate(divide="ignore"):
            return _threshold(self.doubling * (np.log2(confidence) - np.log2(1 - confidence)))

    def rescaled(self, doubling: float) -> "Rejection":
        """Gives the thresholds of the same confidences, for scores in another unit."""
        factor = doubling / self.doubling
        start, hold = _threshold(self.start * factor), _threshold(self.hold * factor)
        return Rejection(start, hold, doubling).with_penalty(self.most_penalty / self.doubling)

    @property
    def most_penalty(self) -> int:
        """The most that near misses add to the start."""
        return self.penalty * ar.MISS_MAX

    def with_penalty(self, doublings: float) -> "Rejection":
        """Gives the same thresholds, with near misses that raise the start by up to this much."""
        penalty = round(min(doublings * self.doubling / ar.MISS_MAX, ar.PENALTY_MAX))
        return Rejection(self.start, self.hold, self.doubling, penalty)


def _threshold(margin: float) -> int:
    return round(min(max(margin, ar.MARGIN_MIN), ar.MARGIN_MAX - 1))


class Speed(Record, frozen=True, omit_defaults=True):
    """Each gesture's range of effort, from its least speed to a speed of 1. Rest has none."""

    lows: Ints  # for each class from 1 up
    spans: Ints  # the effort that adds 1 to the speed
    floor: int = 0  # the speed at the low end and below it, out of SPEED_MAX

    def __post_init__(self) -> None:
        require(
            self.lows.ndim == 1 and self.lows.shape == self.spans.shape,
            "A speed needs one low end and one span for each gesture.",
        )
        within("The least speed", self.floor, 0, ar.SPEED_MAX)
        within("The low end of a gesture's effort", self.lows, 0, ar.EFFORT_MAX)
        within("The span of a gesture's effort", self.spans, 1, ar.EFFORT_MAX)
