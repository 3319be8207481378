"""What every backend gives for a recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from myospike.base.arrays import Bools, Ints
from myospike.model import arithmetic as ar


@dataclass(frozen=True)
class Decisions:
    """One row a decision.

    A classifier has one score a row, its winner's. A model of values has one for each output,
    and its labels and winners are 0. Only a model with details has margins, and perhaps speeds.
    """

    samples: Ints  # index of the last sample used
    labels: Ints  # class after the vote
    winners: Ints  # class before the vote
    scores: Ints
    margins: Ints | None = None  # of the label over the best other class
    speeds: Ints | None = None  # out of SPEED_MAX
    holds: Ints | None = None  # of a guarded model: 0, or why the label is held at rest

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows: slice) -> "Decisions":
        columns: list[Any] = [None if own is None else own[rows] for own in vars(self).values()]
        return Decisions(*columns)

    @property
    def details(self) -> list[Ints]:
        """The margins and the speeds, as far as there are any."""
        return [column for column in (self.margins, self.speeds) if column is not None]

    @property
    def awake(self) -> Bools:
        return np.ones(len(self), np.bool_) if self.holds is None else self.holds < ar.ASLEEP

    @property
    def bad_channels(self) -> Ints:
        """At each decision, a bad electrode's channel, counted from 1; or 0."""
        return 0 * self.labels if self.holds is None else self.holds % ar.ASLEEP * ~self.unfamiliar

    @property
    def unfamiliar(self) -> Bools:
        """Whether the signal has for some time been like nothing in the calibration."""
        return np.zeros(len(self), np.bool_) if self.holds is None else self.holds == ar.UNFAMILIAR

    @classmethod
    def join(cls, parts: Sequence["Decisions"]) -> "Decisions":
        """One after the other."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        joined: list[Any] = [None if own[0] is None else np.concatenate(own) for own in columns]
        return cls(*joined)

    def table(self) -> Ints:
        """Rows of sample, label, winner, scores, details and any holds."""
        return np.column_stack([column for column in vars(self).values() if column is not None])


@dataclass(frozen=True)
class Trace:
    """Decisions and, if they were asked for, each layer's spikes as steps x neurons.

    The steps of a model with windows are those of one window after another.
    """

    decisions: Decisions
    spikes: tuple[Bools, ...] = ()
    weights: Ints | None = None  # of a readout that learns, at the end
    scores: Ints | None = None  # decisions x outputs. Only the golden model gives them all

    @classmethod
    def join(cls, traces: Sequence["Trace"]) -> "Trace":
        """The trace of a recording, from those of its chunks."""
        layers = zip(*(trace.spikes for trace in traces), strict=True)
        spikes = tuple(np.concatenate(part) for part in layers)
        scores = [trace.scores for trace in traces if trace.scores is not None]
        decisions = Decisions.join([trace.decisions for trace in traces])
        return cls(
            decisions, spikes, traces[-1].weights, np.concatenate(scores) if scores else None
        )

    def differences(self, other: "Trace") -> int:
        """Counts the decisions, steps of spikes and rows of weights that differ."""
        pairs: list[tuple[Ints | Bools, Ints | Bools]] = [
            (self.decisions.table(), other.decisions.table())
        ]
        pairs += zip(self.spikes, other.spikes, strict=True)
        if self.weights is not None and other.weights is not None:
            pairs.append((self.weights, other.weights))
        return sum(differing_rows(*pair) for pair in pairs) + (
            (self.weights is None) != (other.weights is None)
        )


@dataclass(frozen=True)
class Lessons:
    """What the chip is taught: for some decisions, a class or a target for each output."""

    samples: Ints  # the last sample of each such decision, in order
    targets: Ints  # one row each


def differing_rows(left: Ints | Bools, right: Ints | Bools) -> int:
    """Counts the rows that differ, or that only one side has."""
    shared = min(len(left), len(right))
    return int((left[:shared] != right[:shared]).any(axis=1).sum()) + abs(len(left) - len(right))


class Activity(NamedTuple):
    """One stage of a model, as steps x neurons. The encoder and a reservoir give only spikes."""

    spikes: Bools
    membranes: Ints | None = None

    @classmethod
    def join(cls, parts: Sequence["Activity"]) -> "Activity":
        """One after the other."""
        levels = [part.membranes for part in parts if part.membranes is not None]
        return cls(
            np.concatenate([p.spikes for p in parts]), np.concatenate(levels) if levels else None
        )
