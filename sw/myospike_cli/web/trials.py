"""The Calibrate view: which trials are chosen, and which of them are still to be made."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import asdict, replace

from myospike.app.capture import Capture, Turn, turns
from myospike.base.errors import MyospikeError
from myospike.model.names import may_be_rest
from myospike_cli.web.orders import Prompt

_USUAL = "fist", "open", "pinch", "point"


class Trials:
    """The plan of the page's latest order, and how far the capture has come with it.

    The ``kept`` gestures need no trials: they stay as the model had them when the studio started.
    """

    def __init__(self, capture: Capture, gestures: Sequence[str], kept: Sequence[str]) -> None:
        self._capture, self._plan, self.kept = capture, Prompt([*(gestures or _USUAL)], 2, 3), kept
        self._before = self._plan, kept, {*capture.fresh}, {**capture.finished}

    @property
    def gestures(self) -> list[str]:
        return self._plan.gestures

    @property
    def chosen(self) -> list[Turn]:
        """Those of the plan's trials that are finished."""
        wanted = turns(self.gestures, self._plan.rounds)
        return [t for t in wanted if t in self._capture.finished and t[0] not in self.kept]

    @property
    def unfinished(self) -> bool:
        return bool(self._capture.hold_s and self.missing(replace(self._plan, again=[])))

    def missing(self, order: Prompt) -> list[Turn]:
        """The trials that this order would prompt for. With another hold, none counts as made."""
        if not order.gestures:
            raise MyospikeError("Choose at least one gesture.")
        if name := next(filter(may_be_rest, order.gestures), None):
            raise MyospikeError(f"{name!r} reads as rest, which comes by itself. Untick it.")
        fresh = self._capture.fresh if order.hold_s == self._plan.hold_s else set()
        wanted = turns(order.gestures, order.rounds)
        return [t for t in wanted if t[0] in order.again or not (t in fresh or t[0] in self.kept)]

    def start(self, order: Prompt) -> None:
        """Prompts for those."""
        capture = self._capture
        if not self.unfinished:
            self._before = self._plan, self.kept, {*capture.fresh}, {**capture.finished}
        capture.ask(self.missing(order), order.hold_s)
        self._plan, self.kept = order, [name for name in self.kept if name not in order.again]

    def cancel(self) -> None:
        """Goes back to how things were before the unfinished prompts."""
        if self.unfinished:
            self._plan, self.kept, fresh, finished = self._before
            self._capture.stop()
            self._capture.restore(finished)
            self._capture.fresh, self._capture.hold_s = {*fresh}, self._plan.hold_s * bool(fresh)

    def frame(self) -> dict[str, Any]:
        """What the page shows."""
        capture, plan, now = self._capture, self._plan, None
        if turn := capture.turn:
            taken_s = len(capture.rows) / capture.feed.rate_hz
            now = {
                "gesture": turn[0],
                "acting": capture.acting,
                "left_s": max(plan.hold_s * (1 + capture.acting) - taken_s, 0),
                "number": capture.number + 1,
                "of": len(capture.plan),
            }
        rounds = range(1, plan.rounds + 1)
        counts = [sum((name, n) in capture.fresh for n in rounds) for name in plan.gestures]
        settings = asdict(plan) | {"kept": self.kept, "unfinished": self.unfinished}
        return settings | {"finished": counts, "any": bool(capture.finished), "now": now}
