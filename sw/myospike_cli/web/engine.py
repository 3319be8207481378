"""The studio's state. One thread reads the source, decodes, and carries out the page's orders.

It publishes frames, and never waits for a tab. So a tab that stalls only misses some frames.
"""

import queue
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

import msgspec

from myospike.app.calibrating import Job
from myospike.app.capture import Capture, gestures_of
from myospike.app.link import Link
from myospike.app.saving import save_over
from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.model import Model
from myospike.model.modelfile import load_chip_model
from myospike.model.waking import awake
from myospike.sources.played import SyntheticArm
from myospike_cli import output
from myospike_cli.web import aiming, orders
from myospike_cli.web.folder import Folder
from myospike_cli.web.notices import Notices
from myospike_cli.web.poses import GESTURES, Poses
from myospike_cli.web.running import Running
from myospike_cli.web.scope import Scope
from myospike_cli.web.trials import Trials
from myospike_cli.web.verdict import Calibrator

FRAME_S, _FRAMES = 0.04, 150
_GENTLY = 0.6
_SUFFIXES = {"model": ".myo", "hand": ".toml"}


class Engine:
    """Other threads may only call ``ask``, read ``frames``, and set the views that are ``seen``."""

    def __init__(
        self, model: Model, link: Link, poses: Poses, folder: Folder, told: Notices
    ) -> None:
        self._base, self._link, self._poses, self._folder = model, link, poses, folder
        self._feed, source = link.feed, link.feed.source
        self._arm = source if isinstance(source, SyntheticArm) else None
        self.frames: deque[tuple[int, str]] = deque(maxlen=_FRAMES)
        self._orders: queue.SimpleQueue[tuple[orders.Order, Future[str]]] = queue.SimpleQueue()
        self._notices, self._busy, self._ended = told, "", ""  # the notices are the source's
        self.seen, self._unsaved = {"calibrate", "test"}, set[Any]()
        if self._arm:  # the page always says that it is synthetic
            told.clear("synthetic")
        own = () if model.is_blank else gestures_of(model)
        self._capture = Capture(self._feed, files.unused(folder.path, "trials", ".csv"), model)
        self._trials = Trials(self._capture, own or poses.gestures, own * bool(model.calibration))
        self._calibrator, self._running = Calibrator(model), Running(link, poses)
        self._scope: Scope | None = None

    def ask(self, order: orders.Order) -> Future[str]:
        """Its result is a sentence for the user, if there is any."""
        self._orders.put((order, answer := Future[str]()))
        return answer

    def run(self, stopped: Callable[[], bool]) -> None:
        """Works until it is stopped."""
        self._feed.source.prompt(None)
        try:
            if not self._base.is_blank:
                self._notices.attempt(self._begin)
                self._busy = ""
            shown_s = 0.0
            while not stopped():
                self._step()
                if (now := time.monotonic()) - shown_s >= FRAME_S:
                    shown_s = max(shown_s + FRAME_S, now - FRAME_S)
                    self._publish()
        finally:
            self._notices.attempt(self._running.end_take)
            if self._capture.saved:
                output.notify(self._capture.notice())
            for what in sorted(self._unsaved):
                with suppress(MyospikeError):
                    path = files.unused(self._folder.path, what, _SUFFIXES.get(what, ".csv"))
                    output.notify(self._save(orders.Save(what, path.name)))

    def _begin(self) -> None:
        self._announce("Getting the model ready")
        self._link.simulate(self._base, self._poses.check(self._base) if self._poses.path else None)
        self._running.use(self._base, on_board=True)

    def _announce(self, work: str) -> None:
        self._busy = work
        self._publish()

    def _step(self) -> None:
        if self._ended:
            time.sleep(FRAME_S)
        else:
            try:
                self._read()
            except MyospikeError as error:
                self._end(str(error))
        self._calibrator.notices.attempt(self._judge)
        with suppress(queue.Empty):
            while True:
                order, answer = self._orders.get_nowait()
                if answer.set_running_or_notify_cancel():
                    try:
                        answer.set_result(self._obey(order) or "")
                    except MyospikeError as error:
                        answer.set_exception(error)
                    self._busy = ""

    def _read(self) -> None:
        feed, rows = self._feed, self._feed.read(0.01)
        if len(rows):
            self._scope = self._scope or self._first_scope()
            self._scope.take(rows)
        if (capture := self._capture).turn:
            if "calibrate" not in self.seen:  # the trial in hand starts again
                capture.rows = []
            self._calibrator.notices.attempt(partial(capture.take, rows))
            if capture.plan and not capture.turn:
                self._calibrator.notices.attempt(self._calibrate)
        self._running.take(rows, playing="test" in self.seen and not capture.turn)
        if feed.ended:
            self._end(f"There are no more samples: {feed.source.name} has ended.")

    def _first_scope(self) -> Scope:
        """A model for other channels is of no use, so a calibration starts from `ready`."""
        count, scaling = len(self._feed.channels), self._base.input
        if count != len(scaling.channels) and not self._base.is_blank:
            self._calibrator.base, self._trials.kept = load_chip_model("ready"), ()
        return Scope(self._feed.rate_hz, count, scaling.envelope)

    def _end(self, reason: str) -> None:
        self._ended = f"{reason} You can still save. To go on, start the studio again."
        output.notify(reason)
        self._capture.stop()
        self._running.end()

    def _calibrate(self) -> None:
        trials, tell = self._trials, self._calibrator.notices.tell
        made = self._capture.recording(trials.chosen, tell) if trials.chosen else None
        self._calibrator.start(made, [name for name in trials.gestures if name in trials.kept])

    def _judge(self) -> None:
        if self._calibrator.accepted():
            self._use(self._calibrator.adopt())

    def _use(self, model: Model) -> None:
        self._running.use(model)
        self._unsaved.add("model")

    def _require_signal(self, *, sound: bool = False) -> None:
        if sound and self._feed.fault:
            raise MyospikeError(f"{self._feed.fault}. Wait until the signal is back.")
        if self._ended or not self._feed.channels:
            raise MyospikeError(self._ended or "No samples have come yet. Check the source.")

    def _obey(self, order: orders.Order) -> str | None:
        if order == orders.Write() or (isinstance(order, orders.Save) and order.what == "model"):
            self._calibrator.require_settled()
        match order:
            case orders.Arm() | orders.Spoil() if not self._arm:
                raise MyospikeError("Only the synthetic arm takes orders.")
            case orders.Arm(gesture, gently) if self._arm and not self._capture.turn:
                self._arm.make(gesture, _GENTLY if gently else 1)
            case orders.Spoil(fault) if self._arm:
                self._arm.faults = {len(self._feed.channels) // 3: fault} if fault else {}
            case orders.Prompt():
                self._prompt(order)
            case orders.Stop("prompts"):
                self._capture.stop()
            case orders.Rate(rate_hz):
                self._set_rate(rate_hz)
            case orders.Stop("redo"):
                self._trials.cancel()
            case orders.Stop("take"):
                return self._running.end_take()
            case orders.Stop("test"):
                self._running.testing = False
            case orders.Force():
                self._use(self._calibrator.adopt())
            case orders.Wake(gestures):
                self._calibrator.notices.clear()
                self._use(self._calibrator.waking(self._running.decoding()[0], gestures))
            case orders.Steady(level):
                self._use(self._calibrator.steadied(self._running.decoding()[0], level))
            case orders.Pose():
                self._running.pose(order)
                self._unsaved.add("hand")
            case orders.Aim():
                self._require_signal()
                self._running.aim(order)
                self._unsaved.add("test")
            case orders.Save():
                said = self._save(order)
                self._unsaved -= {order.what} - ({"test"} if self._running.testing else set())
                return said
            case orders.Write():
                return self._write()
        return None

    def _set_rate(self, rate_hz: float) -> None:
        if self._capture.finished:
            raise MyospikeError("The finished trials have the old rate. Start the studio again.")
        self._feed.set_rate(rate_hz)
        self._scope = None
        self._notices.clear("rate")
        if self._running.model:
            self._running.use(self._running.model)

    def _prompt(self, order: orders.Prompt) -> None:
        if self._trials.missing(order) or not self._feed.channels:
            self._require_signal()
        job = Job(awake(self._calibrator.base), self._notices.tell)
        job.rehearse(self._feed, order.gestures, None)
        self._trials.start(order)
        self._calibrator.notices.clear()
        if not self._capture.turn:
            self._calibrate()

    def _settled(self) -> tuple[Model, str]:
        """The model in use, and any caveat."""
        if not self._running.model:
            raise MyospikeError("There is no model yet. Calibrate first.")
        caveat = " It is the calibration from before the unfinished prompts."
        return self._running.model, caveat * self._trials.unfinished

    def _save(self, order: orders.Save) -> str:
        path = self._folder.place(order.name, _SUFFIXES.get(order.what, ".csv"), order.replace)
        self._running.require_free(path, self._capture.path)
        match order.what:
            case "take":
                self._require_signal(sound=True)
                self._running.start_take(path)
                return f"Recording to {path.name}."
            case "trials":
                files.write_file(path, self._capture.table(self._trials.chosen))
            case "test":
                files.write_file(path, aiming.table(self._running.test, bool(self._arm)))
            case "hand":
                self._poses.check(model := self._running.decoding()[0])
                files.write_file(path, self._poses.fitted(model).as_string().encode())
            case "model":
                model, caveat = self._settled()
                save_over(model, path, self._running.notices.tell, inherits=not self._base.wake)
                return f"Saved {path}.{caveat}"
        return f"Saved {path}."

    def _write(self) -> str:
        if not self._link.port:
            raise MyospikeError("There is no board. Start the studio with its --port.")
        model, caveat = self._settled()
        hand = self._poses.check(model) if self._poses.path else None
        self._announce("Writing to the board")
        self._capture.stop()
        self._running.use(model)  # the board may be gone if this fails
        model, posed = self._link.write(self._calibrator.job, model, self._calibrator.in_use, hand)
        self._running.use(model, on_board=True)
        cure = " It lacks the edited poses: save the hand file, and give it to `program --hand`."
        cure *= self._poses.edited and not posed
        return f"The board has the calibration.{caveat}{cure}"

    def _publish(self) -> None:
        feed = self._feed
        number = self.frames[-1][0] + 1 if self.frames else 1
        told = self._notices, self._calibrator.notices, self._running.notices
        frame: dict[str, Any] = {
            "source": feed.source.name,
            "synthetic": bool(self._arm),
            "lag_s": self._arm.lag_s if self._arm else None,
            "spoiled": next(iter(self._arm.faults.values()), "") if self._arm else "",
            "port": self._link.port,
            "folder": str(self._folder.path),
            "channels": feed.channels,
            "rate_hz": feed.rate_hz if self._scope else None,
            "found_hz": feed.found_hz,
            "hand_file": self._poses.path and self._poses.path.name,
            "unsaved": sorted(self._unsaved),
            "fault": self._ended or feed.fault,
            "busy": self._busy or ("Calibrating" if self._calibrator.working else ""),
            "notices": [*dict.fromkeys(text for own in told for text in own.shown)],
            "pictures": GESTURES,
            "signal": self._scope.frame() if self._scope else {},
            "trials": self._trials.frame(),
            "verdict": None if self._trials.unfinished else self._calibrator.frame(),
            **self._running.frame(self._trials.gestures),
        }
        self.frames.append((number, msgspec.json.encode(frame, enc_hook=str).decode()))
