"""The tests of `check`, on a signal as it comes: its kind, and each electrode's faults."""

import numpy as np

from myospike.base.arrays import Floats
from myospike.recordings.checks import contact, envelopes, quality

KEPT_S, _HUM_S = 6.25, 2
# A gesture hides noise and hum. So a mark goes only at this share of its level, or below.
_MENDED = {"noisy": 0.5, "hum": 1.2}


class Survey:
    """``doubt`` says what cannot be tested now. With none, and no ``marks``, all is well."""

    def __init__(self, rate_hz: float, channels: int, envelope: bool) -> None:
        self._rate_hz, self.envelope, self.marks = rate_hz, envelope, [""] * channels
        self.doubt = "The electrodes are being tested. That takes 6 s."
        self._marked_at, self._low, self._high = np.outer([1, 1, -1], np.full(channels, np.inf))

    def check(self, signal: Floats) -> None:
        """Takes the last KEPT_S seconds, or all that there is."""
        rate_hz, recent = self._rate_hz, signal[-max(round(_HUM_S * self._rate_hz), 16) :]
        self._judge_kind(signal)
        if len(signal) == len(recent):
            return
        found, floors = {}, contact.block_levels(signal, rate_hz).min(axis=0)
        if self.envelope:
            self.doubt = "Make a gesture, so that the sensors can be tested."
            if (self._high - self._low).max() > self._high.max() / 4:  # or rest seems railed
                whole = np.vstack([self._low, self._high, signal], dtype=np.float32)
                found = {f.channel: f.kind for f in contact.faults(whole, rate_hz, envelope=True)}
                self.doubt = "In envelopes, noise and a loose lead cannot be told from a muscle."
        else:
            if len(signal) >= (KEPT_S - contact.BLOCK_S) * rate_hz:
                noisy = contact.loud_alone(floors) & (len(floors) >= contact.DENSE)
                self.doubt = self._doubt(floors * ~noisy)
                found = dict.fromkeys(np.flatnonzero(noisy).tolist(), "noisy")
            stuck = contact.faults(recent[len(recent) // 2 :], rate_hz, envelope=False)
            found |= {fault.channel: fault.kind for fault in stuck}
            found |= dict.fromkeys(np.flatnonzero(quality.hum([recent], rate_hz)[1]), "hum")
        for channel, level in enumerate(contact.block_levels(recent, rate_hz).mean(axis=0)):
            old, lowest = self.marks[channel], self._marked_at[channel]
            if new := found.get(channel):
                self._marked_at[channel] = min(level, lowest if new == old else np.inf)
            if new or self.envelope or old not in _MENDED or level <= _MENDED[old] * lowest:
                self.marks[channel] = new or ""

    def _judge_kind(self, signal: Floats) -> None:
        """Rest says little, so only a stretch about as lively as any before can undo a verdict."""
        low, high = np.percentile(signal, [1, 99], axis=0)
        self._low, self._high = np.minimum(self._low, low), np.maximum(self._high, high)
        most = 2 * envelopes.rectified(signal, self._rate_hz).sum() > (high > low).sum()
        if low.min() >= 0 and (most or envelopes.is_envelope(signal.T)):
            self.envelope = True
        elif (high - low).max() > max((self._high - self._low).max(), high.max() / 3) / 2:
            self.envelope = False
        elif low.min() >= 0 < high.max() and np.mean(np.diff(signal, axis=0) == 0) > 0.7:
            self.envelope = True  # a clinical sensor lies still at rest

    def _doubt(self, floors: Floats) -> str:
        if len(floors) < contact.DENSE:
            return f"With fewer than {contact.DENSE} channels, noise cannot be told from a muscle."
        usual = np.percentile(floors[floors > 0], 30) if floors.any() else 0
        loud = ", ".join(map(str, 1 + np.flatnonzero(floors > contact.LOUDER * usual)))
        return loud and f"These channels stay loud: {loud}. If they do at rest, they are noisy."
