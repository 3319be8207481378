"""A synthetic arm under a ring of electrodes, for the tests of calibration and wearing."""

import numpy as np

from myospike.api import from_arrays

NAMES = "rest", "open", "close", "point"


def arm(labels, seconds=2.0, seed=0, *, channels=8, rate_hz=200, unit=1.0, named=None):
    """A trial of each of these classes. Each gesture works a muscle somewhere round the ring."""
    places = np.arange(channels) / channels * 2 * np.pi
    muscles = [0 * places, *(np.exp(1.5 * (np.cos(places - at) - 1)) for at in (0, 2.2, 4.2))]
    rows = np.repeat(np.arange(len(labels)), round(seconds * rate_hz))
    levels = 2 + 40 * np.array(muscles)[np.array(labels)[rows]]
    signal = np.random.default_rng(seed).normal(size=levels.shape) * levels * unit
    truth = np.array(NAMES)[np.array(named or labels)[rows]]
    return from_arrays(signal, rate_hz, labels=truth, repetitions=1 + rows // len(NAMES))


TWICE = [0, 1, 2, 3] * 2
