"""The integers of the parts that a model needs to be worn: calibration, a monitor and sleep."""

from myospike.base.arrays import Ints
from myospike.model import arithmetic as ar
from myospike.model.checks import Record, require, within


class Calibration(Record, frozen=True, omit_defaults=True):
    """Marks a model whose readout holds class means, and says how the chip finds them again."""

    rounds: int  # of prompts, after a press of the button
    decisions: int  # in each prompt
    skipped: int  # of those, for the wearer to react
    lowest: int  # a floor is at rest, but no lower than this, so that gestures fit above it
    # Two gestures are alike if the squared distance between their means is below ``apart``, plus
    # 2 ** -alike_shift of the sum of their squared distances from rest.
    apart: int
    alike_shift: int
    least: int = 0  # a gesture is weak if its squared distance from rest is below this
    lift: int = ar.WEAK_LEVEL  # or if it lifts no source this far above its floor
    lean: int = 0  # is added to rest's score

    def __post_init__(self) -> None:
        within("The least distance from rest", self.least, 0, ar.HEAD_MAX)
        within("The least lift of a gesture", self.lift, 0, ar.LOG_MAX)
        within("The lean towards rest", self.lean, 0, ar.HEAD_MAX)
        within("The lowest floor", self.lowest, 0, ar.FLOOR_MAX - 1)
        within("The least distance between gestures", self.apart, 0, ar.HEAD_MAX)
        within("The shift for alike gestures", self.alike_shift, 1, ar.HEAD_BITS - 2)
        within("The number of rounds", self.rounds, 1, ar.MAX_ROUNDS)
        within("The reaction time in decisions", self.skipped, 0, ar.MAX_SKIPPED)
        most = ar.MAX_COUNTED // ar.MAX_ROUNDS
        within("The number of decisions in a prompt", self.decisions, self.skipped + 1, most)


class Monitor(Record, frozen=True):
    """Watches for a bad electrode, by how far the encoder's levels lie from those at rest."""

    rests: Ints  # bands x channels: each source's level at rest, or 0 if it is not watched
    shift: int  # each step, an average loses 2 ** -shift of itself
    compares: bool  # whether a channel that is far louder than its neighbours is bad

    def __post_init__(self) -> None:
        within("A level at rest", self.rests, 0, ar.LOG_MAX)
        within("The monitor's time constant", self.shift, 0, ar.MONITOR_SHIFT)


class Wake(Record, frozen=True):
    """A sequence of short gestures that wakes the model, and puts it to sleep again.

    Times are in decisions.
    """

    sequence: tuple[int, ...]  # classes
    shortest: int  # that a gesture may last
    longest: int
    gap: int  # after which the next gesture is too late
    timeout: int  # at rest, until it sleeps, in units of 2 ** TIMEOUT_SHIFT; 0 is never

    def __post_init__(self) -> None:
        within("The number of gestures that wake", len(self.sequence), 1, ar.MAX_SEQUENCE)
        require(min(self.sequence) > 0, "Rest cannot be part of the sequence that wakes.")
        most = (1 << ar.WAKE_BITS) - 1
        within("The longest waking gesture", self.longest, 1, most)
        within("The shortest waking gesture", self.shortest, 1, self.longest)
        within("The gap between waking gestures", self.gap, 1, most)
        within("The time-out", self.timeout, 0, (1 << ar.TIMEOUT_BITS) - 1)
