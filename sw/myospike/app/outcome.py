"""What live decisions come to: messages for listeners, the latest in words, and a hand's pose."""

from typing import Protocol

from myospike.base.arrays import Floats, Ints
from myospike.base.notices import Notice
from myospike.golden import outputs
from myospike.golden.readout.mover import Mover
from myospike.model import Classes, Model
from myospike.model.decisions import Decisions
from myospike.model.hand import Hand
from myospike.recordings.checks import watch
from myospike.sinks.base import Message
from myospike.sources.feed import NO_FAULT

UNFAMILIAR = Notice(
    outputs.UNFAMILIAR,
    f"{outputs.UNFAMILIAR}: no gesture matches. If this goes on, calibrate again",
)


def bad_electrode(model: Model, number: int) -> Notice:
    """The fault of this channel, counted from 1; for 0, none."""
    status = outputs.BAD_ELECTRODE
    if number == watch.WRONG_KIND:
        return Notice(status, f"{status}: {watch.wrong_kind(model, 'the signal')}")
    name = model.input.channels[number - 1]
    return Notice(status, f"{status}: check {name}", channel=name) if number else NO_FAULT


class Listener(Protocol):
    """What hears of each decision."""

    presses: bool  # whether it works keys or a pointer

    @property
    def unheard(self) -> bool:
        """Whether it has gone for good."""

    def send(self, message: Message) -> None:
        """Takes a decision."""

    def rest(self, status: str) -> None:
        """Hears why the decisions have stopped."""


class Outcome:
    """The pose is worked out here, as the chip works it out: a hand does not report its own."""

    def __init__(
        self, model: Model, hand: Hand | None = None, sender: Listener | None = None
    ) -> None:
        self.model, self.sender = model, sender
        self._mover = hand and Mover(hand, model.outputs)
        self.rest()

    def rest(self, status: str = "") -> None:
        """Forgets the decision, and tells the listeners of any reason. The pose stays."""
        if status and self.sender:
            self.sender.rest(status)
        self.latest: Message = {}
        self.fault = NO_FAULT
        if self._mover:
            self._mover.order = None

    def take(
        self, decisions: Decisions, times_s: Floats, samples: Ints, shares: Floats | None = None
    ) -> None:
        """Notes decisions, which were made at these times and at these rows of the source."""
        if not len(decisions):
            return
        model, wanted = self.model, slice(0 if self.sender else -1, None)
        for row, self.latest in enumerate(outputs.rows(model, decisions[wanted], samples[wanted])):
            if self.sender:
                more = {} if shares is None else {"probabilities": shares[row].tolist()}
                self.sender.send(self.latest | more)
        if self._mover:
            self._mover.follow(decisions, times_s)
        bad = bad_electrode(model, int(decisions.bad_channels[-1]))
        self.fault = UNFAMILIAR if decisions.unfamiliar[-1] else bad

    @property
    def active(self) -> bool:
        """Whether the latest decision is not rest."""
        return bool(self.latest) and self.latest.get("label") != self.model.readout.names[0]

    @property
    def text(self) -> str:
        """The latest decision."""
        latest, readout = self.latest, self.model.readout
        if not (latest and latest.get("awake", 1)):
            return "asleep" if latest else "at rest"
        if isinstance(readout, Classes):
            return latest["label"]
        return "  ".join(f"{name} {latest[name]:8.4g}" for name in readout.names)

    @property
    def pose(self) -> list[float]:
        """How far each motor is from open to closed."""
        return list(self._mover.pose.tolist()) if self._mover else []

    def fit(self, hand: Hand, old: "Outcome") -> None:
        """Takes other poses. The motors go on from where the old outcome has them."""
        before, self._mover = old._mover, Mover(hand, self.model.outputs)
        if before and len(before.positions) == len(self._mover.positions):
            self._mover.positions = before.positions
