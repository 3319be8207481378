"""Decoding a source as it comes: on the golden model, or on a board that is fed from it."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from myospike.app import stopping
from myospike.app.decoder import Stream
from myospike.app.listening import View
from myospike.app.outcome import Outcome, bad_electrode
from myospike.base.arrays import Floats, Ints
from myospike.base.notices import Notice, Notify
from myospike.chip import wire
from myospike.chip.host import Host
from myospike.chip.wire import Request
from myospike.golden.outputs import BAD_ELECTRODE, Output
from myospike.model import Model
from myospike.recordings.checks.watch import Watch
from myospike.recordings.conditioner import Conditioner
from myospike.sources.feed import NO_FAULT, Feed


def _conditioner(feed: Feed, model: Model, notify: Notify) -> Conditioner:
    return Conditioner(
        model,
        feed.rate_hz,
        notify,
        name=feed.source.name,
        channels=feed.channels,
        stated=feed.units,
    )


class OnTheHost:
    """Runs the golden model. Decisions during a fault are dropped, as the chip drops them."""

    view = None

    def __init__(
        self,
        feed: Feed,
        outcome: Outcome,
        notify: Notify,
        most: int | None = None,
        *,
        layers: bool = False,
    ) -> None:
        self._feed, self.outcome, self._notify, self._most = feed, outcome, notify, most
        self._layers, self._rows, self._first = layers, 0, 0
        self._stream: Stream | None = None
        self.counts = Counter(decisions=0, lost_decisions=0, faults=0)

    @property
    def fault(self) -> Notice:
        return self._feed.fault or self.outcome.fault

    def take(self, rows: Floats) -> Output | None:
        """Decodes the feed's latest rows."""
        feed, model, output = self._feed, self.outcome.model, None
        if len(rows):
            if not self._stream or feed.restarted:
                conditioner = _conditioner(feed, model, self._notify)
                self._stream = Stream(model, conditioner, self._notify, self._layers)
                self._first = self._rows
            (output, found), self._rows = self._stream.decide(rows), self._rows + len(rows)
            feed.recheck()
            wanted = slice(
                0 if feed.fault else self._most and self._most - self.counts["decisions"]
            )
            samples = self._first + output.samples[wanted]
            self.counts.update(decisions=len(samples), lost_decisions=len(found) * bool(feed.fault))
            found = found[wanted]
            bad = (found.bad_channels > 0) | found.unfamiliar
            if bad.any():
                self.counts["faults"] += int(
                    (np.diff(1 * bad, prepend=bool(self.outcome.fault)) > 0).sum()
                )
            self.outcome.take(found, samples / feed.rate_hz, samples, output.probabilities)
        if feed.fault:
            self.outcome.rest(feed.fault.kind)
        return output

    def finish(self, result: dict[str, Any]) -> dict[str, Any]:
        """Adds its own counts to the feed's."""
        more = {"faults": result["faults"] + self.counts["faults"], "status": self.fault.kind}
        return result | self.counts | more | {"output": self.outcome.text}


class OnABoard:
    """Sends the samples on. A fault restarts the chip and holds them back, so that it rests."""

    def __init__(
        self, feed: Feed, outcome: Outcome, notify: Notify, most: int | None = None, *, host: Host
    ) -> None:
        self._feed, self._host, self._model, self.outcome = feed, host, outcome.model, outcome
        host.check(self._model, state := host.ask(Request.RESTART))
        self._now, self._most, self._notify = host.line.now_s, most or np.inf, notify
        self.view = View(host, state, outcome, most, self._row_of)
        self.counts = self.view.counts
        self._conditioner: Conditioner | None = None
        self._number = self._fed = self._rows = 0
        self._first_row = self._first_fed = 0  # when the conditioner started
        self._skipped = 0  # of its samples, before the chip restarted
        self._due_s, self._held = self._now(), NO_FAULT

    @property
    def fault(self) -> Notice:
        return self._feed.fault or self._held or self.view.fault

    def take(self, rows: Floats) -> None:
        """Passes on the feed's latest rows, and notes what has come back."""
        feed, model = self._feed, self._model
        if (feed.fault or feed.restarted) and self._number:
            self._restart()
        if len(rows) and (not self._conditioner or feed.restarted):
            self._conditioner = _conditioner(feed, model, self._notify)
            self._watch = Watch(model, self._conditioner.rate_hz, feed.source.name, self._notify)
            self._first_row, self._first_fed = self._rows, self._fed
        signal, held = self._watched(rows) if len(rows) else (np.zeros(0, int), [])
        self._rows += len(rows)
        fed = self._fed + len(signal)
        if len(signal) and not feed.fault:
            for words, bad in zip(wire.sample_words(model, signal), held, strict=True):
                feed.recheck()
                if feed.fault or self.counts["decisions"] >= self._most or stopping.asked():
                    break
                self._send(words, bad)
        if feed.fault:
            self._fed, self.view.heard_s = fed, self._now()
            self.outcome.rest(feed.fault.kind)
        self._listen()

    def _watched(self, rows: Floats) -> tuple[Any, list[int]]:
        """The chip's samples, with silence for any in doubt, and each one's bad channel or 0."""
        assert self._conditioner
        signal = self._conditioner.fitted(rows := self._conditioner.matched(rows))
        self._watch.feed(rows, signal)
        numbers = self._fed - self._first_fed + np.arange(len(signal))
        held = self._watch.held(self._conditioner.last_rows(numbers))
        return self._model.input.convert(signal) * (held == 0)[:, None], held.clip(0).tolist()

    def _row_of(self, sample: Ints) -> Ints:
        assert self._conditioner
        return self._first_row + self._conditioner.last_rows(self._skipped + sample)

    def _send(self, words: Ints, bad: int) -> None:
        host, period_s = self._host, 1 / self._model.input.rate_hz
        self.counts["faults"] += bool(bad and not self._held)
        self._held = bad_electrode(self._model, bad)
        if bad:
            if self._number:
                self._restart()
            self._fed, self.view.heard_s = self._fed + 1, self._now()
            self.outcome.rest(BAD_ELECTRODE)
            return
        if not self._number:
            host.ask(Request.RESTART)
            self._skipped = self._fed - self._first_fed
        # A burst is spread out, a little faster than it was taken, or the chip would overrun.
        while host.paced and (left := self._due_s - self._now()) > 1e-6:
            self._listen(left)
        self._due_s = max(self._due_s, self._now() - period_s) + 0.9 * period_s
        host.send(wire.request(Request.SAMPLE, self._number, words))
        self._number, self._fed = self._number + 1, self._fed + 1
        self.view.timeline.origin_s = self._now() - self._number * period_s
        self._listen()

    def _listen(self, wait_s: float = 0) -> None:
        packets = self._host.listen(wait_s)
        # During a fault of the source, that is the cause of whatever the chip's state is.
        faulty = self._feed.fault or self._held
        self.view.take([packet for packet in packets if not (packet.state and faulty)])

    def _restart(self) -> None:
        self._host.ask(Request.RESTART, heard=lambda packet: self.view.take([packet]))
        self.view.restart()
        self._number = 0

    def finish(self, result: dict[str, Any]) -> dict[str, Any]:
        """Adds its own counts to the feed's."""
        self._restart()
        status = (self._feed.fault or self._held or self.outcome.fault).kind
        # The chip numbers only the decisions that it makes, and made none while samples were held.
        counts, made = self.counts, len(self._model.decision_samples(self._fed))
        lost = max(made - counts["decisions"] - self.view.unwanted, counts["lost_decisions"])
        more = {"faults": result["faults"] + counts["faults"], "lost_decisions": lost}
        return result | counts | more | {"status": status}


def follow(
    feed: Feed,
    outcome: Outcome,
    host: Host | None,
    notify: Notify,
    show: Callable[[OnTheHost | OnABoard], None],
    seconds: float | None,
    most: int | None,
) -> dict[str, Any]:
    """Passes on the samples until any limit. Seconds are the signal's, unless it stalls."""
    run = (partial(OnABoard, host=host) if host else OnTheHost)(feed, outcome, notify, most)
    feed.drives = bool((host and host.paced) or (outcome.sender and outcome.sender.presses))
    now, used, limit_s = feed.now_s, 0, np.inf if seconds is None else seconds
    end = now() + limit_s
    with stopping.deferred():
        while not (feed.ended or stopping.asked() or (feed.fault and now() > end)):
            rows = feed.read()
            left = np.rint(limit_s * feed.rate_hz) - used
            run.take(rows := rows[: int(min(len(rows), left))])
            show(run)
            used += len(rows)
            unheard = outcome.sender and outcome.sender.unheard and not host  # as after `| head`
            if len(rows) >= left or unheard or run.counts["decisions"] == most:
                break
    return run.finish({"status": feed.fault.kind, "samples": used, **feed.counts})
