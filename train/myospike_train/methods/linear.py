"""Linear regression on exponentially decaying spike traces (Zanghieri et al. 2023).

The weighted sum of such traces is the membrane of a leaky neuron that never fires, so the result
is one more layer for the neuron units.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.signal import lfilter

from myospike.base.arrays import Floats, Ints
from myospike.golden.compiled import encoded
from myospike.model import Layer, Model, Values
from myospike.model import arithmetic as ar
from myospike.recordings.recording import Part, Recording

_EXAMPLE_MS = 100
_HEADROOM = 2  # times the largest membrane seen in training


def fit(shape: Model, recordings: Sequence[Recording], tau_ms: float) -> Model:
    """Fits ridge regression, with its penalty chosen by cross-validation over stretches of time."""
    from sklearn.linear_model import RidgeCV

    step_ms = 1000 * shape.decimation / shape.input.rate_hz
    decay = max(1, round(-np.expm1(-step_ms / max(tau_ms, 1e-3)) * ar.DECAY_ONE))
    pairs = [_examples(shape, r, decay, max(1, round(_EXAMPLE_MS / step_ms))) for r in recordings]
    traces, targets = (np.concatenate(part) for part in zip(*pairs, strict=True))
    centred = traces - traces.mean(axis=0)
    gram = centred.T @ centred
    alphas = (np.trace(gram) / len(gram) or 1) * np.geomspace(1e-5, 1, 11)
    ridge = RidgeCV(alphas, cv=min(4, len(traces)), scoring="neg_mean_squared_error").fit(
        traces, targets
    )
    ideal = ridge.coef_.reshape(targets.shape[1], -1).T
    largest = np.abs(traces @ ideal).max(axis=0) * (1 << ar.WEIGHT_SHIFT) * _HEADROOM
    least, most = ar.weight_range(shape.weight_bits)
    units = np.maximum(np.abs(ideal).max(axis=0) / (0.9 * most), largest / ar.MEMBRANE_MAX)
    units[units == 0] = 1
    weights = _rounded(ideal / units, gram + ridge.alpha_ * np.eye(len(gram)), least, most)
    offsets = (targets - traces @ weights * units).mean(axis=0)
    zeros = np.zeros(len(units), np.int64)
    scales = units / (1 << ar.WEIGHT_SHIFT)
    return replace(
        shape,
        layers=(Layer(weights, zeros, zeros + decay, zeros, ar.MEMBRANE_MAX),),
        readout=Values(shape.readout.names, tuple(scales.tolist()), tuple(offsets.tolist())),
    )


def _examples(model: Model, recording: Recording, decay: int, every: int) -> tuple[Floats, Floats]:
    state, rows, steps = np.zeros((1, model.inputs)), [np.zeros((0, model.inputs))], 0
    for spikes in encoded(model, recording.signal):
        if len(spikes):
            traces, state = lfilter(
                [1], [1, decay / ar.DECAY_ONE - 1], spikes.astype(float), 0, state
            )
            rows.append(traces[(every - 1 - steps) % every :: every].copy())
            steps += len(spikes)
    ends = np.arange(every, steps + 1, every) * model.decimation - 1
    assert recording.targets is not None
    assert recording.parts is not None
    trained = recording.parts[ends] == Part.TRAIN
    return np.concatenate(rows)[trained], recording.targets[ends[trained]].astype(np.float64)


def _rounded(weights: Floats, gram: Floats, least: int, most: int) -> Ints:
    """Rounds one input at a time, and lets the correlated inputs after it make up the error."""
    spread = np.linalg.cholesky(np.linalg.inv(gram)).T
    weights = weights.copy()
    for index, row in enumerate(spread):
        whole = np.rint(weights[index]).clip(least, most)
        weights[index:] -= np.outer(row[index:], (weights[index] - whole) / row[index])
    return np.asarray(np.rint(weights), np.int64)
