"""The Try view: a model that decodes the source, with its spikes and its hand."""

from typing import Any

import numpy as np

from myospike.app.live import OnABoard, OnTheHost
from myospike.app.outcome import Outcome
from myospike.base.arrays import Bools, Floats
from myospike.base.notices import Notify
from myospike.chip.host import Host
from myospike.evaluation.fitts import TargetTest
from myospike.model import Model
from myospike.model.hand import Hand
from myospike.sinks.base import Message
from myospike.sources.feed import Feed

_COLUMNS_HZ = 100  # of the raster, at most


class Trying:
    """A board's decisions move the hand, and the golden model beside it gives the spikes."""

    unheard = presses = False

    def __init__(
        self, feed: Feed, model: Model, hand: Hand | None, host: Host | None, tell: Notify
    ) -> None:
        self._feed, self._model = feed, model
        self._decisions: list[Message] = []
        self._latest: Message = {}
        self._sure: list[float] = []
        self._away: list[float] = []
        self._spikes: list[Bools] = []
        self.test: TargetTest | None = None  # while the wearer can play it
        self.outcome = Outcome(model, hand, self)
        self.board = host and OnABoard(feed, self.outcome, lambda _: None, host=host)
        own = Outcome(model) if host else self.outcome
        self._golden = OnTheHost(feed, own, tell, layers=True)

    def send(self, message: Message) -> None:
        """Takes a decision."""
        self._decisions.append(message)
        self._latest = message
        if self.test and message["status"] == "READY" and message.get("awake", 1):
            self.test.take(message["label"], message.get("speed", 1), self._model.hop_s)

    def rest(self, status: str) -> None:
        """Hears why the decisions have stopped."""
        self._latest, self._sure, self._away = {"status": status}, [], []

    def take(self, rows: Floats) -> None:
        """Decodes the feed's latest rows."""
        found = self._golden.take(rows)
        if self.board:
            self.board.take(rows)
        if not (found and found.layers) or self._feed.fault:
            return
        new = [stage.spikes.astype(bool) for stage in found.layers[:2]]
        self._spikes = [*map(np.concatenate, zip(self._spikes, new, strict=False))] or new
        if found.probabilities is not None and len(found.samples):
            self._sure = found.probabilities[-1].tolist()
            self._away = [] if found.distances is None else found.distances[-1:].ravel().tolist()

    def _raster(self) -> list[dict[str, Any]]:
        """Each stage's new columns, as hexadecimal with a bit for each neuron."""
        step_hz = self._model.input.rate_hz / self._model.decimation
        size, stages = max(round(step_hz / _COLUMNS_HZ), 1), []
        for index, spikes in enumerate(self._spikes):
            count, neurons = len(spikes) // size, spikes.shape[1]
            columns = spikes[: count * size].reshape(count, size, neurons).any(axis=1)
            packed = [column.tobytes().hex() for column in np.packbits(columns, axis=1)]
            stages.append({"neurons": neurons, "columns": packed})
            self._spikes[index] = spikes[count * size :]
        return stages

    def frame(self) -> dict[str, Any]:
        """What the page shows, with the decisions and spikes since the last frame."""
        decisions, self._decisions = self._decisions, []
        return {
            "status": self.board.fault if self.board else self.outcome.fault,
            "text": self.outcome.text,
            "latest": self._latest,
            "decisions": decisions,
            "confidence": self._sure,
            "raster": self._raster(),
            "pose": self.outcome.pose,
            "away": self._away,
            "on_board": bool(self.board),
        }
