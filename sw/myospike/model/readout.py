"""The readouts' integers, and what they mean to the user."""

from typing import Literal

import numpy as np

from myospike import arithmetic as ar
from myospike.arrays import Floats, Ints
from myospike.model.checks import Record, require, within


class Head(Record, frozen=True, omit_defaults=True):
    """A linear readout on binned spike counts, which the chip can train by the delta rule."""

    increment: int  # what a spike adds to its bin
    retain: int  # share of a bin carried into the next, out of 2 ** BIN_FRACTION
    offsets: Ints  # a feature is its bin less this
    weights: Ints  # outputs x (features + 1); the last column is the bias
    rate: int
    factory: Ints | None = None  # the weights before any adaptation
    carry: int = 0  # the most that a class's standing in one decision adds to its next score
    magnified: Ints | None = None  # 1 for each feature that is 8 times as large, to learn more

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
        within("A readout's carry", self.carry, 0, ar.CARRY_MAX)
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


class Classes(Record, frozen=True, tag="classes"):
    """The output with the highest score wins. The label follows once it has won often enough."""

    names: tuple[str, ...]
    score: Literal["spikes", "membrane"]
    repeats: int

    def __post_init__(self) -> None:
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


class Gate(Record, frozen=True, omit_defaults=True):
    """Takes the vote's place, so that a gesture starts only on confident decisions.

    A class's lead is its score less the best other score.
    """

    start: int  # a gesture starts once its lead has been above this for the readout's repeats
    hold: int  # and drops to rest when its lead is below this
    doubling: float  # the lead that doubles the odds
    wariness: int = 0  # how much higher the start is for each unit of doubt of a gesture

    def __post_init__(self) -> None:
        for lead in (self.start, self.hold):
            within("A gate's lead", lead, ar.LEAD_MIN, ar.LEAD_MAX - 1)
        within("A gate's wariness", self.wariness, 0, ar.WARINESS_MAX)
        require(0 < self.doubling < np.inf, "A gate's doubling must be above 0.")

    def confidence(self, lead: Ints | int) -> Floats:
        """Gives the chance, from 0 to 1, that a class with this lead is right and not its rival."""
        return np.asarray(np.exp2(-np.logaddexp2(0, -np.asarray(lead) / self.doubling)))[()]

    def confidences(self) -> dict[str, float]:
        """Gives the thresholds as confidences. ``wary_start`` is the start at the most doubt."""
        leads = {"start": self.start, "hold": self.hold, "wary_start": self.start + self.wariest}
        return {name: float(self.confidence(lead)) for name, lead in leads.items()}

    def lead(self, confidence: float) -> int:
        """Gives the nearest lead to a confidence that can be a threshold."""
        require(0 <= confidence <= 1, f"A confidence must be from 0 to 1, not {confidence:g}.")
        with np.errstate(divide="ignore"):
            return _threshold(self.doubling * (np.log2(confidence) - np.log2(1 - confidence)))

    def rescaled(self, doubling: float) -> "Gate":
        """Gives the gate with the same confidences, for scores in another unit."""
        factor = doubling / self.doubling
        start, hold = _threshold(self.start * factor), _threshold(self.hold * factor)
        return Gate(start, hold, doubling).wary(self.wariest / self.doubling)

    @property
    def wariest(self) -> int:
        """The most that doubt adds to the start."""
        return self.wariness * ar.DOUBT_MAX

    def wary(self, doublings: float) -> "Gate":
        """Gives the gate whose start rises by about this much at the most doubt."""
        wariness = round(min(doublings * self.doubling / ar.DOUBT_MAX, ar.WARINESS_MAX))
        return Gate(self.start, self.hold, self.doubling, wariness)


def _threshold(lead: float) -> int:
    return round(min(max(lead, ar.LEAD_MIN), ar.LEAD_MAX - 1))


class Speed(Record, frozen=True):
    """Each gesture's range of effort, from a speed of 0 to a speed of 1. Rest has none."""

    lows: Ints  # for each class from 1 up
    spans: Ints  # from the low end to the high

    def __post_init__(self) -> None:
        require(
            self.lows.ndim == 1 and self.lows.shape == self.spans.shape,
            "A speed needs one low end and one span for each gesture.",
        )
        within("The low end of a gesture's effort", self.lows, 0, ar.EFFORT_MAX)
        within("The span of a gesture's effort", self.spans, 1, ar.EFFORT_MAX)
