"""What every backend gives for a recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myospike.arrays import Bools, Ints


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

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def details(self) -> list[Ints]:
        """The margins and the speeds, as far as there are any."""
        return [column for column in (self.margins, self.speeds) if column is not None]

    @classmethod
    def from_table(cls, table: Ints, details: int = 0) -> "Decisions":
        """Splits rows of sample, label, winner, scores and this many details."""
        end = table.shape[1] - details
        return cls(table[:, 0], table[:, 1], table[:, 2], table[:, 3:end], *table[:, end:].T)

    def table(self) -> Ints:
        """Rows of sample, label, winner, scores and details."""
        columns = [self.samples, self.labels, self.winners, self.scores, *self.details]
        return np.column_stack(columns)


@dataclass(frozen=True)
class Trace:
    """Decisions and, if they were asked for, each layer's spikes as steps x neurons.

    The steps of a model with windows are those of one window after another.
    """

    decisions: Decisions
    spikes: tuple[Bools, ...] = ()
    weights: Ints | None = None  # of a readout that learns, at the end

    @classmethod
    def join(cls, traces: Sequence["Trace"]) -> "Trace":
        """The trace of a recording, from those of its chunks."""
        table = np.concatenate([trace.decisions.table() for trace in traces])
        layers = zip(*(trace.spikes for trace in traces), strict=True)
        spikes = tuple(np.concatenate(part) for part in layers)
        details = len(traces[0].decisions.details)
        return cls(Decisions.from_table(table, details), spikes, traces[-1].weights)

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
