"""Giving a signal a model's channels, unit, rate and zero, for files and streams alike.

What comes out does not depend on the chunks in which the signal goes in.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notify
from myospike.model import Model, Spikes
from myospike.recordings import matching, resampling, units
from myospike.recordings.checks.drift import Steadier


def require_binary(signal: Floats, name: str, taker: str) -> None:
    """Refuses a signal that is not spikes."""
    if (wrong := (signal != 0) & (signal != 1)).any():
        row, column = np.argwhere(wrong)[0]
        raise MyospikeError(
            f"{name}, row {row + 1}: input {column + 1} is {signal[row, column]:g}, but "
            f"{taker} takes spikes: 0 or 1."
        )


class Conditioner:
    """``channels`` and ``stated`` are the signal's own names and units, if it has any.

    A signal that is played ``raw`` into a converter keeps its drift.
    """

    def __init__(
        self,
        model: Model,
        rate_hz: float | None,
        notify: Notify,
        name: str = "the signal",
        channels: tuple[str, ...] = (),
        stated: Sequence[str] = (),
        *,
        raw: bool = False,
    ) -> None:
        self.name, self._scaling, self._notify = name, model.input, notify
        scaling, self._spikes = model.input, isinstance(model.encoder, Spikes)
        self._steadies = not (raw or self._spikes or scaling.envelope or model.host_only)
        self._order = matching.order(channels, scaling.channels, name)
        stated = [*np.array(stated, object)[self._order]] if stated else ()
        self._factors = units.factors(stated, wanted := units.of(scaling))
        if self._factors is not None:
            notify(units.notice(name, stated, wanted))
        elif channels and any(stated) != any(wanted) and not self._spikes:
            notify(units.assumed(name, stated, wanted))
        self.rate_hz = scaling.rate_hz  # of the source. A row of spikes is a step, at any rate
        if rate_hz and not self._spikes and resampling.differs(rate_hz, scaling.rate_hz, name):
            self.rate_hz = rate_hz
            notify(resampling.notice(name, rate_hz, scaling.rate_hz))
        self.reset()

    def reset(self) -> None:
        """Forgets the signal so far."""
        rates = self.rate_hz, self._scaling.rate_hz
        self._resampler = resampling.Resampler(*rates) if len({*rates}) > 1 else None
        self._steadier = Steadier(self._scaling, self._notify) if self._steadies else None

    def last_rows(self, samples: Any) -> Any:
        """For each of the model's samples, the last of the source's rows that went into it."""
        return self._resampler.last_rows(samples) if self._resampler else samples

    def matched(self, rows: Floats) -> Floats:
        """These rows with the model's channels and unit, and nothing else changed."""
        matching.require_count(rows.shape[1], len(self._scaling.channels), self.name, "the model")
        signal = np.asarray(rows, np.float32)[:, self._order]
        return signal if self._factors is None else np.asarray(signal * self._factors, np.float32)

    def feed(self, rows: Floats, *, last: bool = False) -> Floats:
        """Gives the samples that these rows complete. The ``last`` rows complete them all."""
        return self.fitted(self.matched(rows), last=last)

    def fitted(self, signal: Floats, *, last: bool = False) -> Floats:
        """The same, for rows that are ``matched`` already."""
        if self._spikes:
            require_binary(signal, self.name, "this model")
        signal = self._resampler.feed(signal, last=last) if self._resampler else signal
        return self._steadier.feed(signal, last=last) if self._steadier else signal
