"""Golden model of the delta encoder."""

from collections.abc import Callable

import numpy as np

from myospike.base.arrays import Bools, Ints
from myospike.model import Delta
from myospike.model.arithmetic import DERIVATIVE, TRACES


def modulate(traces: Ints, reference: Ints, threshold: int) -> Bools:
    """Fires (up, down) when a trace leaves its reference by more than the threshold.

    A spike moves the reference, in place, to the trace's value.
    """
    spikes = np.zeros((*traces.shape, 2), np.bool_)
    for time, values in enumerate(traces):
        spikes[time, :, 0] = values > reference + threshold
        spikes[time, :, 1] = values < reference - threshold
        reference[:] = np.where(spikes[time].any(axis=1), values, reference)
    return spikes


class DeltaEncoder:
    """Gives spikes ordered by trace, then channel, then direction."""

    def __init__(
        self, encoder: Delta, channels: int, kernel: Callable[..., Bools] = modulate
    ) -> None:
        self._threshold = encoder.threshold
        self._kernel = kernel
        self._history = np.zeros((TRACES - 1, len(DERIVATIVE) - 1, channels), np.int64)
        self._reference: Ints | None = None

    def feed(self, samples: Ints) -> Bools:
        """Encodes one sample or more."""
        traces = [samples.astype(np.int64)]
        for history in self._history:
            past = np.concatenate([history, traces[-1]])
            history[:] = past[len(samples) :]
            aged = enumerate(reversed(DERIVATIVE))
            traces.append(np.sum([x * past[i : i + len(samples)] for i, x in aged], axis=0))
        flat = np.concatenate(traces, axis=1)
        if self._reference is None:
            self._reference = flat[0].copy()
        return self._kernel(flat, self._reference, self._threshold).reshape(len(samples), -1)
