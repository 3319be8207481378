"""An import's check of itself: the float network and ours, on the same spikes."""

from collections.abc import Sequence

import numpy as np

from myospike.base.arrays import Bools, Floats
from myospike.golden.compiled import COMPILED
from myospike.golden.network.dense import DenseLayer
from myospike.model import Layer
from myospike.model.origin import Agreement
from myospike_train.exchange.floats import RealLayer

STEPS = 2000
CLOSE, FAR = 0.05, 0.25
_FEW = 100  # spikes: below this, one more or less would pass for a large share
_SATURATED = 0.95


def seeded_spikes(inputs: int, seed: int) -> Bools:
    """Random spikes, in stretches at rates from 1% to 50%."""
    rates = np.repeat([0.01, 0.3, 0.05, 0.2, 0.02, 0.1, 0.5, 0.3, 0.1, 0.2], STEPS // 10)
    return np.random.default_rng(seed).random((STEPS, inputs)) < rates[:, None]


def compare(
    reals: Sequence[RealLayer], layers: Sequence[Layer], inputs: Bools, counts: Floats
) -> list[Agreement]:
    """Runs both networks whole. ``counts`` is the file's value of one count of a last membrane."""
    theirs: Floats = inputs.astype(np.float64)
    found, ours = [], inputs
    for real, layer in zip(reals, layers, strict=True):
        spikes, wanted = real.run(theirs)
        theirs = real.delayed(spikes)
        ours, membranes = DenseLayer(layer, COMPILED.advance).feed(ours)
        joined = ours.reshape(len(ours), -1, real.neurons).sum(axis=1)  # over a neuron's copies
        error = np.abs(theirs.sum(axis=0) - joined.sum(axis=0)).sum() / max(theirs.sum(), _FEW)
        if not layer.fires:
            error = np.linalg.norm(membranes * counts - wanted) / (np.linalg.norm(wanted) or 1)
        either = np.maximum(theirs, joined).sum()
        same = np.minimum(theirs, joined).sum() / either if either else 1
        found.append(Agreement(int(theirs.sum()), int(ours.sum()), float(error), float(same)))
    return found


def oddity(found: Sequence[Agreement], layers: Sequence[Layer], steps: int) -> str | None:
    """Names the first layer that is silent or saturated."""
    for index, (agreement, layer) in enumerate(zip(found, layers, strict=True)):
        if layer.fires and not agreement.integer_spikes:
            return f"Layer {index} never fires"
        if agreement.integer_spikes > _SATURATED * layer.neurons * steps:
            return f"Layer {index} fires in nearly every step"
    return None
