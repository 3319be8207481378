"""Watching a model's signal, and holding its decisions at rest while that cannot be trusted.

What is held does not depend on the chunks in which the signal comes.
"""

from dataclasses import replace

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.notices import Notice, Notify
from myospike.model import Classes, Logarithmic, Model, Spikes
from myospike.model import arithmetic as ar
from myospike.model.decisions import Decisions
from myospike.recordings.checks import contact, drift, envelopes, habits, levels

_FIRST_S, _EVERY_S, _KEPT_S = 2, 4, 6
_CALM_S = 0.5  # after a fault, for the network to forget it
_ENDLESS_S = 20  # of one gesture, which a sensor that hangs gives more often than a wearer
WRONG_KIND = ar.ASLEEP - 1  # in place of a bad channel's number, which counts from 1


def wrong_kind(model: Model, name: str) -> Notice:
    """Says that this signal is raw EMG for a model of envelopes, or the reverse."""
    wanted, found = ("an envelope", "raw EMG")[:: 1 if model.input.envelope else -1]
    text = (
        f"{name} looks like {found}, but the model takes {wanted}, so nothing moves. "
        "Use the sensors' other output, or calibrate on this one."
    )
    return Notice("wrong_signal", text, found=found, wanted=wanted)


class Watch:
    """Takes rows at the source's rate, and then the decisions on them. Tells of each fault once."""

    def __init__(self, model: Model, rate_hz: float, name: str, notify: Notify) -> None:
        self._model, self._rate_hz, self._name, self._notify = model, float(rate_hz), name, notify
        self._chunks: list[tuple[Floats, Floats]] = []
        self._rows, self._due = 0, round(_FIRST_S * rate_hz) or 1
        scaling, encoder = model.input, model.encoder
        self._idle = isinstance(encoder, Spikes) or not scaling.emg  # it has no electrodes
        left_out = encoder.left_out.tolist() if isinstance(encoder, Logarithmic) else []
        self._told: set[int | str] = {*left_out}
        known, zeros, scales = habits.of(model), np.array(scaling.offsets), np.abs(scaling.scales)
        self._ignored = np.where(np.equal(known.still, 1), contact.FLAT, 0)
        self._ignored[left_out] = contact.RAILED
        strong = drift.FAR / 2 / model.decimation / scales  # however a model was scaled
        least = (1e-9 if scaling.envelope or model.host_only else 1) / scales
        # An envelope that lay still in training may do so near its resting level, but not at 0.
        below = np.where(zeros > 0, np.clip(strong / 32, zeros / 2, zeros), strong / 32)
        lowest = np.where(np.greater(known.still, 0) & scaling.envelope, -below, np.inf)
        self._ranges, self._states = (
            np.array([zeros, strong, least, lowest]),
            np.zeros((2, 8, len(zeros))),
        )
        quiet = (model.origin.levels or [np.inf])[0]
        floors = np.where(zeros > quiet, 0, np.minimum(zeros - strong / 8, 0))
        self._other = envelopes.raw_marks if scaling.envelope else envelopes.rectified_marks
        self._limits = np.array([zeros, strong, floors]) if scaling.envelope else strong
        self._knows_kind = scaling.envelope or known.raw
        self._calm = (_CALM_S + model.window * model.decimation / scaling.rate_hz) * rate_hz
        # Rows, each with a bad channel counted from 1; and rows that are in doubt.
        self._bad, self._channels, self._doubted = np.zeros((3, 0), np.int64)
        self._sound: Ints = np.zeros((1, model.outputs), np.int64)  # the last values not held
        # A bad electrode looks unfamiliar too, and takes the blame until that count has emptied.
        self._blamed, self._blames = -1, round(ar.UNFAMILIAR_MAX * model.hop_s * rate_hz)
        self._label = self._lasted = 0  # the latest label, and its decisions in a row

    def feed(self, rows: Floats, signal: Floats, *, whole: bool = False) -> None:
        """Takes the same stretch as it came, and as the model gets it. It may be the ``whole``."""
        if self._idle:
            return
        self._mark(np.ascontiguousarray(rows))
        self._chunks.append((rows, signal))
        self._rows += len(rows)
        if whole:
            self._due = min(self._due, self._rows)
        if self._rows >= self._due:
            self._survey()

    def held(self, ends: Ints) -> Ints:
        """For rows after any asked before: a bad channel or WRONG_KIND, -1 for doubt, or 0."""
        found = np.zeros(len(ends), np.int64)
        if len(ends) and (len(self._bad) or len(self._doubted)):
            found -= np.isin(ends, self._doubted)
            latest = np.searchsorted(self._bad, ends, "right")
            recent = ends - np.append(-np.inf, self._bad)[latest] <= self._calm
            found[recent] = self._channels[latest[recent] - 1]
            kept = self._bad >= ends[-1] - self._calm
            self._bad, self._channels = self._bad[kept], self._channels[kept]
            self._doubted = self._doubted[self._doubted >= ends[-1]]
        return found

    def hold(self, made: Decisions, ends: Ints) -> Decisions:
        """Decisions that end at these rows, as they may be used. Values stay as they last were."""
        if self._idle:
            return made
        self._follow(made.labels)
        held, scores = self.held(ends), made.scores
        if not (np.count_nonzero(held) or (len(ends) and ends[0] <= self._blamed)):
            self._sound = scores[-1:].copy() if len(scores) else self._sound
            return made if made.holds is not None else Decisions(**vars(made) | {"holds": held})
        if not isinstance(self._model.readout, Classes):
            known = np.vstack([self._sound, scores])
            known = known[np.maximum.accumulate(np.arange(len(known)) * np.append(1, held == 0))]
            scores, self._sound = known[1:], known[-1:]
        own = np.where(
            (made.bad_channels == 0) | (held == WRONG_KIND), held.clip(0), made.bad_channels
        )
        blamed = np.maximum.accumulate(np.where(held > 0, ends + self._blames, self._blamed))
        own[made.unfamiliar & (ends > blamed)] = ar.UNFAMILIAR
        self._blamed, held = blamed[-1], (held != 0) | made.unfamiliar
        if (margins := made.margins) is not None and self._model.steady:
            margins = np.where(held, ar.MARGIN_MIN, margins)
        return replace(
            made,
            labels=made.labels * (held == 0),
            scores=scores,
            margins=margins,
            speeds=None if made.speeds is None else made.speeds * (held == 0),
            holds=own + ar.ASLEEP * ~made.awake,
        )

    def _follow(self, labels: Ints) -> None:
        """A sensor that hangs at a gesture's level looks like that gesture, but for its length."""
        most = round(_ENDLESS_S / self._model.hop_s)
        for label in labels.tolist():
            self._label, self._lasted = label, 1 + self._lasted * (label == self._label)
            if label and self._lasted == most and "endless" not in self._told:
                self._told.add("endless")
                name = self._model.readout.names[label]
                text = f"{name!r} has lasted {_ENDLESS_S} s. If it is not meant, check the sensors."
                self._notify(Notice("endless", text, gesture=name))

    def _mark(self, rows: Floats) -> None:
        scaling, rate_hz, states = self._model.input, self._rate_hz, self._states
        marks = contact.marks(rows, self._ranges, rate_hz, scaling.envelope, states[0, :7])
        other = self._other(rows, self._limits, rate_hz, states[1])
        if not (np.count_nonzero(marks) or np.count_nonzero(other) * self._knows_kind):
            return
        other *= self._knows_kind
        marks[marks <= self._ignored] = 0
        worst = np.maximum(marks.max(axis=1), other)
        bad, doubted = np.flatnonzero(worst > contact.SUSPECT), worst == contact.SUSPECT
        self._bad = np.append(self._bad, self._rows + bad)
        # A noisy rail looks like raw EMG, so the kind is blamed once it shows with no such fault.
        stuck, sure = marks > contact.SUSPECT, other > contact.SUSPECT
        named = np.logical_or.accumulate(sure & ~stuck.any(axis=1)) | ("kind" in self._told)
        if (wrong := sure & named).any() and "kind" not in self._told:
            self._told.add("kind")
            self._notify(wrong_kind(self._model, self._name))
        causes = np.where(wrong, WRONG_KIND, 1 + marks.argmax(axis=1))
        self._channels = np.append(self._channels, causes[bad])
        self._doubted = np.append(self._doubted, self._rows + np.flatnonzero(doubted))
        faulty = stuck & ((other != contact.SUSPECT) & ~wrong)[:, None]
        found = [
            contact.Fault(n, contact.KINDS[marks[faulty[:, n].argmax(), n]], 0, 1)
            for n in np.flatnonzero(faulty.any(axis=0)).tolist()
        ]
        self._tell(found, "Nothing moves while that lasts")

    def _tell(self, found: list[contact.Fault], outcome: str) -> None:
        if found := [fault for fault in found if fault.channel not in self._told]:
            self._told.update(fault.channel for fault in found)
            names = self._model.input.channels
            text = f"{contact.in_words(found, names)}. {outcome}. Check the electrode."
            kinds = {names[fault.channel]: fault.kind for fault in found}
            self._notify(Notice("bad_electrode", text, channels=kinds))

    def _survey(self) -> None:
        """Tells of what takes seconds to show: another level, or a faint or noisy channel."""
        model, rate_hz = self._model, self._rate_hz
        rows, signal = map(np.concatenate, zip(*self._chunks, strict=True))
        ratio, kept = model.input.rate_hz / rate_hz, round(_KEPT_S * rate_hz)
        while (since := self._rows - self._due) >= 0:
            part = signal[: len(signal) - round(since * ratio)][-round(kept * ratio) :]
            if "level" not in self._told and (doubt := levels.doubt(model, part, self._name)):
                self._told.add("level")
                self._notify(doubt)
            if not model.input.envelope:
                part = rows[: len(rows) - since][-kept:]
                at_s = (self._due - len(part)) / rate_hz
                found = contact.faults(part, rate_hz, envelope=False, at_s=at_s)
                found = [fault for fault in found if not self._ignored[fault.channel]]
                self._tell(found, "That may give wrong gestures")
            self._due += round(_EVERY_S * rate_hz) or 1
        self._chunks = [(rows[-kept:].copy(), signal[-round(kept * ratio) :].copy())]
