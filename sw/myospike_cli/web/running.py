"""The model in use, with its hand, the recording and the target test."""

from functools import partial
from pathlib import Path
from typing import Any

from myospike.app.calibrating import apart
from myospike.app.capture import Take, gestures_of
from myospike.app.link import Link
from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.evaluation.fitts import TargetTest
from myospike.model import Model
from myospike.model.hand import Hand
from myospike.model.steadiness import level_of
from myospike.model.waking import sequence_of
from myospike_cli.web import aiming, orders
from myospike_cli.web.notices import Notices
from myospike_cli.web.poses import Poses
from myospike_cli.web.trying import Trying


class Running:
    """``test`` is the latest target test, also after it has ended."""

    def __init__(self, link: Link, poses: Poses) -> None:
        self._link, self._feed, self._poses, self.notices = link, link.feed, poses, Notices()
        self.model: Model | None = None
        self.test: TargetTest | None = None
        self.testing = False
        self._trying: Trying | None = None
        self._take: Take | None = None
        self._hand: dict[str, Any] = {}
        self._apart: list[list[float]] = []

    def use(self, model: Model, *, on_board: bool = False) -> None:
        """Starts a model afresh. The hand stays where it is."""
        self.notices.clear()
        tell, old = self.notices.tell, self._trying
        if self.testing:
            tell("The target test has stopped, because the model started afresh.")
        self.model, self._trying, self.testing = model, None, False
        self._hand, limit = self._poses.fitted(model).unwrap(), model.head and model.head.limit
        self._apart = ((apart(model) / limit) ** 0.5).tolist() if limit else []
        hand: Hand | None = None
        try:
            hand = self._poses.check(model)
        except MyospikeError as error:
            tell(str(error))
        try:
            host = self._link.decider if on_board else None
            self._trying = Trying(self._feed, model, hand, host, tell)
        except MyospikeError as error:
            tell(f"{error} Until then, this computer decodes.")
            self._trying = Trying(self._feed, model, hand, None, tell)
        if old and hand:
            self._trying.outcome.fit(hand, old.outcome)

    def decoding(self) -> tuple[Model, Trying]:
        """Refuses an order that needs a model, if there is none."""
        if not (self.model and self._trying):
            raise MyospikeError("No model is running. Calibrate first.")
        return self.model, self._trying

    def take(self, rows: Floats, *, playing: bool) -> None:
        """Decodes and records the feed's latest rows. A test waits unless the user is playing."""
        attempt = self.notices.attempt
        if self._trying:
            self._trying.test = self.test if self.testing and playing else None
            if not attempt(partial(self._trying.take, rows)):
                self._trying = None
                if self.model and len(self.model.input.channels) != rows.shape[1] and len(rows):
                    self.model = None  # so that it is not saved as if it were for this source
        self.testing &= bool(self._trying and self.test and not self.test.done)
        if take := self._take:
            if self._feed.fault or self._feed.restarted:
                self.notices.tell(f"The signal broke off. {self.end_take()}")
            elif not attempt(partial(take.take, rows)):
                self._take = None

    def end(self) -> None:
        """Hears that no more samples will come."""
        self.notices.attempt(self.end_take)
        self.testing = False
        if self._trying:
            self._trying.outcome.rest("ENDED")

    def require_free(self, path: Path, trials: Path) -> None:
        """Refuses a file that is being recorded."""
        taken = [trials, self._take.path] if self._take else [trials]
        if path.name.casefold() in (own.name.casefold() for own in taken):
            raise MyospikeError(
                f"{path.name} is being recorded. Stop that, or choose another name."
            )

    def start_take(self, path: Path) -> None:
        """The model starts afresh with the recording, as it will in `run`."""
        model, trying = self.decoding()
        self.use(model, on_board=bool(trying.board))
        path.unlink(missing_ok=True)
        self._take = Take(self._feed, path)

    def end_take(self) -> str:
        """Says what was saved, if anything."""
        take, self._take = self._take, None
        if not take:
            return ""
        take.flush()
        return f"Saved {take.samples / self._feed.rate_hz:.1f} s in {take.path.name}."

    def pose(self, order: orders.Pose) -> None:
        """Changes one pose of the hand."""
        model, trying = self.decoding()
        trying.outcome.fit(self._poses.edit(model, order), trying.outcome)
        self._hand = self._poses.fitted(model).unwrap()

    def aim(self, order: orders.Aim) -> None:
        """Starts a target test."""
        if not set(order.gestures.values()) <= set(gestures_of(self.decoding()[0])):
            raise MyospikeError("The target test needs a model of gestures, and two of its own.")
        self.test, self.testing = TargetTest(order.gestures, order.targets), True

    def frame(self, chosen: list[str]) -> dict[str, Any]:
        """A model sorts its gestures, but the page keeps the ``chosen`` order for its keys."""
        described, trying = None, self._trying
        if model := self.model:
            own = gestures_of(model)
            described = {
                "names": model.readout.names,
                "gestures": [name for name in dict.fromkeys([*chosen, *own]) if name in own],
                "wake": sequence_of(model),
                "steadiness": level_of(model),
                "apart": self._apart,
                "hand": self._hand,
            }
        return {
            "model": described,
            "trying": trying and trying.frame(),
            "take": self._take and self._take.path.name,
            "test": self.test and aiming.frame(self.test, self.testing),
        }
