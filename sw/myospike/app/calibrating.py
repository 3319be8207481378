"""A whole calibration: from trials on any backend, or on a board's own electrodes."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass, field
from dataclasses import replace as replace_field
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from myospike.app import agreement, blank, boards, plugs, procedure
from myospike.app.capture import rest_of
from myospike.app.reading import from_arrays, with_stated_unit
from myospike.app.shaping import Wearing, for_board
from myospike.base import shipped
from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.chip import image, limits
from myospike.chip.firmware.messages import Order, Outcome, Topic
from myospike.chip.host import Host
from myospike.chip.remote import Remote
from myospike.chip.wire import Request
from myospike.evaluation import recognition
from myospike.evaluation.judge import Backend
from myospike.golden import fitting
from myospike.model import Logarithmic, Model, steadiness
from myospike.model import arithmetic as ar
from myospike.model.modelfile import load_chip_model
from myospike.model.origin import SYNTHETIC, Origin
from myospike.model.trials import Script, Verdict
from myospike.model.waking import renamed, sleep_after, with_wake
from myospike.recordings.recording import Recording
from myospike.sources.feed import Feed


class Calibrated(NamedTuple):
    """A calibration and its verdict. One that is refused, and not forced, has no model."""

    model: Model | None
    accepted: bool
    gestures: dict[str, str]  # "good", "weak", "like" another, or a grade of `agreement`
    bad_channels: dict[str, str]  # "flat" or "noisy"


def calibrate(
    model: Model | str | Path,
    recordings: Sequence[Recording],
    *,
    only: str | None = None,
    force: bool = False,
    wake: Sequence[str] = (),
    sleep_after_s: float | None = None,
    speed_floor: float | None = None,
    steadiness: str | None = None,
    backend: Backend | str | None = None,
    port: str | None = None,
    gestures: Sequence[str] = (),
    unit: str | None = None,
    notify: Notify = warnings.warn,
) -> Calibrated:
    """Learns a wearer's gestures from one or more labelled trials of each, with no training."""
    if isinstance(recordings, Recording) or not recordings:
        raise MyospikeError("calibrate takes a list of one or more recordings.")
    if gestures and port in (None, boards.SIMULATED):
        raise MyospikeError("The labels name the gestures. Leave out --gestures.")
    wearing = Wearing(wake, sleep_after_s, speed_floor=speed_floor, steadiness=steadiness)
    job = Job(load_chip_model(model), notify, wearing, only, force, gestures, unit)
    return job.from_trials(recordings, backend, port)


def amend(
    model: Model, kept: Sequence[str], trials: Recording | None, notify: Notify
) -> Calibrated:
    """A calibrated model with only the ``kept`` gestures, and those of the trials. It is forced."""
    assert model.head
    assert model.speed
    names, speed = model.readout.names, model.speed
    made = trials.classes[1:] if trials else ()
    rows = np.flatnonzero([name in (names[0], *kept, *made) for name in names])
    model = replace(
        model,
        readout=replace(model.readout, names=tuple(names[row] for row in rows)),
        head=replace(model.head, weights=model.head.weights[rows]),
        speed=replace(speed, lows=speed.lows[rows[1:] - 1], spans=speed.spans[rows[1:] - 1]),
        origin=replace(model.origin, baseline=None),
    )
    own = {}  # the grades that a gesture's trials earn. Likeness is judged once all are in
    for name in made:
        assert trials
        found = calibrate(model, [trials], only=name, force=True, notify=notify)
        model, own[name] = found.model or model, found.gestures[name]
    grades = fitting.calibrate(model, Script([], []))[1].gestures
    grades |= {name: x for name, x in own.items() if not x.startswith(("good", "like"))}
    return Calibrated(model, {*grades.values()} == {"good"}, grades, {})


def apart(model: Model) -> Ints:
    """The squared distance between each two classes' means, in scores."""
    assert model.head
    means = model.head.weights[:, :-1] >> ar.MEAN_SHIFT
    return np.array([[fitting.squared(one - other) for other in means] for one in means])


def closeness(model: Model) -> list[Notice]:
    """A notice of the pairs of classes whose means are so near that they are often confused."""
    names, near = model.readout.names, apart(model) < steadiness.CLOSE * steadiness.unit(model)
    pairs = [(names[one], names[other]) for one, other in np.argwhere(np.triu(near, 1))]
    text = f"These are close, and may be confused: {'; '.join(map(' and '.join, pairs))}."
    return [Notice("close", text, pairs=pairs)] if pairs else []


@dataclass(frozen=True)
class Job:
    """A model, and how to calibrate it.

    ``gestures`` and ``rate_hz`` are those with which `ready` was written to a board. ``unit`` is
    that too, and that of trials which state none.
    """

    model: Model
    notify: Notify
    wearing: Wearing = field(default_factory=Wearing)
    only: str | None = None
    force: bool = False
    gestures: Sequence[str] = ()
    unit: str | None = None
    rate_hz: float | None = None

    def rehearse(self, feed: Feed, gestures: Sequence[str], port: str | None) -> None:
        """Refuses what no trials could mend, before the wearer makes any. Noise stands in."""
        labels = np.repeat([rest := rest_of(self.model), *gestures], max(round(feed.rate_hz), 8))
        noise = np.random.default_rng(0).normal(size=(len(labels), len(feed.channels)))
        stand_in = from_arrays(noise, feed.rate_hz, labels=labels, rest=rest, name=feed.source.name)
        given = [
            with_stated_unit(
                replace_field(stand_in, channels=feed.channels, units=feed.units), self.unit
            )
        ]
        quiet = replace_field(self, notify=lambda notice: None)
        if port and port != boards.SIMULATED:
            with boards.opened(port, None, self.notify) as host:
                quiet._for_board(host, self.held_by(host), given)
        else:
            limits.check(quiet.planned(given)[0], button=bool(port))

    def from_trials(
        self, given: Sequence[Recording], backend: Backend | str | None, port: str | None
    ) -> Calibrated:
        """Calibrates on the golden model, in a simulation of the chip, or on a board."""
        choice = boards.choice_of(backend, port)
        given = [with_stated_unit(own, self.unit) for own in given]
        if port and port != boards.SIMULATED:
            with boards.opened(port, None, self.notify) as host:
                return self.on_board(host, self.held_by(host), given)
        start, prepared = self.planned(given)
        limits.check(start, button=choice != "golden")
        chip = None if choice == "golden" else self._simulated(start, port)
        return self._fitted(start, given, prepared, chip)

    def on_board(self, host: Host, held: Model, given: Sequence[Recording]) -> Calibrated:
        """Has an open board that holds this model calibrate itself from trials."""
        start, prepared = self._for_board(host, held, given)
        return self._fitted(start, given, prepared, nullcontext(host))

    def _for_board(
        self, host: Host, held: Model, given: Sequence[Recording]
    ) -> tuple[Model, list[Recording]]:
        """Its gestures are part of a board's build, so ``only`` can replace one but not add one."""
        if not self.only:
            return held, procedure.fitted(held, given, self.notify)
        start = Remote(host, held).read()
        wider, prepared = procedure.start(start, given, self.only, self.notify)
        if wider.outputs > start.outputs:
            raise MyospikeError(
                f"The board has no gesture {self.only!r}. To add it, calibrate the model's "
                "file with --only, and program that."
            )
        return start, prepared

    def _fitted(
        self,
        start: Model,
        given: Sequence[Recording],
        prepared: Sequence[Recording],
        chip: AbstractContextManager[Host] | None,
    ) -> Calibrated:
        """Trials that are in doubt never reach a chip, which would keep what it makes of them."""
        trials = procedure.screened(start, prepared, self.only, self.notify)
        script = procedure.script(start, trials, only=self.only, force=self.force)
        doubted = agreement.grades(start, trials)
        if chip and (self.force or not doubted):
            with chip as host:
                remote = Remote(host, start)
                model, verdict = self._result(remote, *remote.play(script))
        else:
            model, verdict = fitting.calibrate(start, script)
        if doubted:
            verdict = Verdict(False, verdict.gestures | doubted, verdict.bad_channels)
        return self._finished(model, verdict, given, prepared)

    def held_by(self, host: Host) -> Model:
        """The model on a board. It tells its steadiness, and of `ready` its release and signal."""
        adc, rate_hz = boards.converter_of(host, self.unit)
        identity, is_blank = host.ask(Request.ASK).identity, self.model.is_blank
        counts: Sequence[int | None] = range(1, 17) if is_blank else [None]
        for base, channels in product(self._variants(), counts):
            model = for_board(
                base,
                gestures=self.gestures,
                rate_hz=(rate_hz or self.rate_hz) if is_blank else None,
                channels=channels,
                adc=adc.name if adc else None,
                unit=self.unit,
                notify=lambda notice: None,
                **asdict(self.wearing),
            )
            if image.identity(model) == identity:
                return model
        raise MyospikeError(
            f"The chip on {host.line.name} holds another model. Give the same --gestures, --wake "
            "and other options as when it was programmed, or the model file that it was given."
        )

    def _variants(self) -> Iterator[Model]:
        """The model, and what else a board may hold under its name if no steadiness is given."""
        yield (model := self.model)
        if model.steady and not self.wearing.steadiness:
            others = (own for own in steadiness.LEVELS if own != steadiness.level_of(model))
            yield from (steadiness.with_steadiness(model, own) for own in others)
            if model.is_blank:
                yield load_chip_model(shipped.locate("model", shipped.FIRST_READY))

    def on_electrodes(self, port: str, *, read: bool, undo: bool) -> Calibrated:
        """Follows a board through its own prompts, or only reads its calibration."""
        if port == boards.SIMULATED:
            raise MyospikeError(
                "The simulated board has no arm to follow its prompts. Add --data, or use "
                "`myospike sim --calibrate`."
            )
        with boards.opened(port, None, self.notify) as host:
            remote = Remote(host, start := self.held_by(host))
            if read or undo:
                return self._in_force(remote, remote.undo() if undo else Outcome.KEPT)

            def show(topic: Topic, label: int) -> None:
                name, now = start.readout.names[label], topic == Topic.NOW
                text = f"Now: {name.upper()}" if now else f"Relax. Next is {name}."
                self.notify(Notice("prompt", text, gesture=name, now=now))

            try:
                return self._judged(*self._result(remote, *remote.prompt(show)))
            except KeyboardInterrupt:
                with suppress(MyospikeError):
                    remote.order(Order.CANCEL)
                raise

    def planned(self, given: Sequence[Recording]) -> tuple[Model, list[Recording]]:
        """The model that is to be calibrated, and the recordings as it takes them.

        A sequence that wakes the old model wakes the new one too, unless another is given.
        """
        start, prepared = procedure.start(old := self.model, given, self.only, self.notify)
        if old.wake and not (start.wake and start.steady == old.steady):
            names = self.wearing.wake or renamed(old.wake, old.readout.names, start.readout.names)
            start = with_wake(start, names, sleep_after(old), self.notify)
        return self.wearing.applied(start, self.notify), prepared

    @contextmanager
    def _simulated(self, model: Model, port: str | None) -> Iterator[Host]:
        if port:
            with boards.opened(port, model, self.notify, button=True) as host:
                yield host
        else:
            self.notify(boards.SIMULATING)
            yield plugs.call("chip", model, button=True).host

    def _result(self, remote: Remote, outcome: Outcome, verdict: Verdict) -> tuple[Model, Verdict]:
        if outcome not in (Outcome.KEPT, Outcome.REFUSED, Outcome.UNSAVED):
            raise MyospikeError(f"Nothing was changed: {outcome.meaning}.")
        if outcome == Outcome.UNSAVED:
            self.notify(Notice("unsaved", f"Check the board: {outcome.meaning}."))
        return remote.read(), verdict

    def _in_force(self, remote: Remote, outcome: Outcome) -> Calibrated:
        """A board keeps no grades, and only which channels it left out."""
        model, _ = self._result(remote, outcome, Verdict(True, {}, {}))
        if model.is_blank:
            raise MyospikeError("The board has no calibration now. Calibrate it first.")
        assert isinstance(model.encoder, Logarithmic)
        left_out = (model.input.channels[own] for own in model.encoder.left_out)
        return Calibrated(model, True, {}, dict.fromkeys(left_out, "flat or noisy"))

    def _finished(
        self,
        model: Model,
        verdict: Verdict,
        given: Sequence[Recording],
        prepared: Sequence[Recording],
    ) -> Calibrated:
        """The model knows its own trials again, and the classical decoders get the same ones."""
        if model.monitor and not model.monitor.compares:
            self.notify(blank.UNCOMPARED)
        origin = replace(self.model.origin, baseline=None)
        if not self.only:
            before = (model.origin.credit or "").replace(SYNTHETIC, "").strip()
            credits = dict.fromkeys(filter(None, (before, *(r.credit for r in given))))
            origin = Origin(
                split="all",
                credit=" ".join(credits) or None,
                columns=origin.columns,
                baseline=plugs.call("baselines", prepared),
            )
        origin = recognition.remembering(origin, given, prepared, prepared)
        return self._judged(replace(model, origin=origin), verdict)

    def _judged(self, model: Model, verdict: Verdict) -> Calibrated:
        kept = verdict.accepted or self.force
        for notice in closeness(model) if kept else ():
            self.notify(notice)
        return Calibrated(model if kept else None, **asdict(verdict))
