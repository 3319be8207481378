"""Calibrating beside the engine's thread, and what came of it."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from myospike.app.calibrating import Calibrated, Job, amend, calibrate
from myospike.app.decoder import Decoder
from myospike.app.shaping import Wearing
from myospike.base.errors import MyospikeError
from myospike.model import Model
from myospike.model.steadiness import with_steadiness
from myospike.model.waking import awake, sequence_of, sleep_after, with_wake
from myospike.recordings.recording import Recording
from myospike_cli.web.notices import Notices


class Calibrator:
    """Every calibration starts from ``base``, and gets the chosen wake sequence and steadiness.

    ``in_use`` has the trials of the one that runs, if it was made from those alone.
    """

    def __init__(self, base: Model) -> None:
        self.base, self.notices, self._pool = base, Notices(), ThreadPoolExecutor(1)
        self._wake, self._sleep_s, self._adopted = sequence_of(base), sleep_after(base), False
        self._level: str | None = None
        self._work: Future[Calibrated] | None = None
        self._found: Calibrated | None = None
        self._trials: Recording | None = None
        self.in_use: Recording | None = None

    @property
    def working(self) -> bool:
        return self._work is not None

    def start(self, trials: Recording | None, kept: list[str]) -> None:
        """Returns at once. The ``kept`` gestures stay as they are in ``base``."""
        base, tell = awake(self.base), self.notices.tell

        def work() -> Calibrated:
            if trials and not kept:
                found = calibrate(base, [trials], force=True, notify=tell)
            else:
                found = amend(base, kept, trials, tell)
            assert found.model
            Decoder(found.model, layers=True)  # compiles here, and not while decoding
            return found

        self._work, self._found, self._adopted = self._pool.submit(work), None, False
        self._trials = None if kept else trials

    def accepted(self) -> bool:
        """Whether a calibration has just ended, and passed its check."""
        if not ((work := self._work) and work.done()):
            return False
        self._work = None
        self._found = work.result()
        return self._found.accepted

    def adopt(self) -> Model:
        """The new model. It has the wake sequence, if it has those gestures."""
        if not (self._found and (model := self._found.model)):
            raise MyospikeError("There is no calibration. Follow the prompts first.")
        self.in_use, self._adopted = self._trials, True
        if not set(self._wake) <= set(model.readout.names):
            self.notices.tell("The wake sequence had a gesture that is gone. Choose a new one.")
            self._wake = []
        return self.steadied(self.waking(model, self._wake), self._level)

    def waking(self, model: Model, names: list[str]) -> Model:
        """The model with this wake sequence, or with none."""
        model = with_wake(awake(model), names, self._sleep_s if names else None, self.notices.tell)
        self._wake = names
        return model

    def steadied(self, model: Model, level: str | None) -> Model:
        """The model with this steadiness."""
        model, self._level = with_steadiness(model, level), level
        return model

    @property
    def job(self) -> Job:
        """How a board would make the same calibration."""
        return Job(self.base, self.notices.tell, Wearing(self._wake, steadiness=self._level))

    def require_settled(self) -> None:
        """Refuses to pass off the model before as the one that the page has just judged."""
        if self._work or (self._found and not self._adopted):
            raise MyospikeError(
                "The latest calibration is not in use. Redo a gesture, or choose Use it anyway."
            )

    def frame(self) -> dict[str, Any] | None:
        """What the page shows."""
        return self._found and self._found._asdict() | {"model": None, "in_use": self._adopted}
