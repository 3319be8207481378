"""Choosing the whole weights of a float layer, by what its neurons then do."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from myospike.base.arrays import Bools, Floats, Ints
from myospike.golden.network.compiled import advance
from myospike.golden.network.dense import DenseLayer
from myospike.model import Layer
from myospike.model import arithmetic as ar
from myospike_train.exchange.floats import RealLayer

_ONE, _FINE = 1 << ar.WEIGHT_SHIFT, 1 << ar.WEIGHT_SHIFT - ar.BIAS_SHIFT
_CLOSE = 0.005  # of the spike counts: one threshold for the layer is kept if it comes this close
_LUCK = 2  # spikes that clipping may save by chance
_TRIES = 32
_WINDOW = 50  # steps over which spikes are counted
_CLIPS = 24  # each a factor of 1.5
_DAMPING = 0.03  # keeps the weights near their own values, for inputs unlike those seen
_WORTH = 0.7  # share of its error to which clipping must bring a neuron


def quantised(layer: RealLayer, inputs: Floats, bits: int, *, uneven: bool) -> tuple[Layer, Floats]:
    """Gives the integers, and each neuron's weight step. ``uneven`` lets thresholds differ."""
    if layer.grid is not None and fits(layer, bits):
        return _integers(layer, layer.grid, _whole(_steps(layer, layer.grid, bits))), layer.grid
    relative = layer.thresholds if layer.fires else np.ones(layer.neurons)
    # No threshold may be so many steps that a membrane has no room above it.
    finest = relative * (8 * _ONE / ar.MEMBRANE_MAX if layer.fires else 1e-12)
    whole = np.maximum(np.abs(layer.weights).max(axis=0) / ar.weight_range(bits)[1], finest)
    whole = np.maximum(whole, np.abs(layer.biases) * _FINE / ar.BIAS_MAX)
    judge = _Judge(layer, inputs, bits)

    units, error = judge.search(relative * (whole / relative).max(), finest, shared=True)
    if uneven and layer.fires and error > _CLOSE:
        own, less = judge.search(whole, finest, shared=False)
        units = own if less < error else units
    if not layer.recurs:
        return _integers(layer, units, judge.rounded(units)), units
    # Feedback can swell a rounding error, so nearby steps are tried with the loop closed.
    nearby = [judge.snapped(units * (1 + 0.01 * n)) for n in range(_TRIES)]
    tries = [(_integers(layer, steps, judge.rounded(steps)), steps) for steps in nearby]
    wanted, spikes = _counts(layer.delayed(layer.run(inputs)[0])), inputs > 0
    return min(
        tries,
        key=lambda x: np.abs(_counts(DenseLayer(x[0], advance).feed(spikes)[0]) - wanted).sum(),
    )


def fits(layer: RealLayer, bits: int) -> bool:
    """Whether a layer has come from integers of this size."""
    steps = np.inf if layer.grid is None else np.rint(layer.weights / layer.grid)
    return np.array_equal(steps, np.clip(steps, *ar.weight_range(bits)))


def _counts(spikes: Floats | Bools) -> Floats:
    return np.add.reduceat(spikes.astype(np.float64), np.arange(0, len(spikes), _WINDOW))


class _Judge:
    """Runs a layer with rounded weights on the spikes that the exact one gets, its own included."""

    def __init__(self, layer: RealLayer, inputs: Floats, bits: int) -> None:
        self._bits = bits
        if layer.recurs:
            inputs = np.hstack([inputs, np.pad(layer.run(inputs)[0], ((1, 0), (0, 0)))[:-1]])
        self._layer, self._inputs = replace(layer, recurs=False), inputs
        self._wanted = self._outputs(self._layer)
        # The inputs as the neurons sum them, with one more, always on, for the bias.
        felt = np.hstack([inputs, np.full((len(inputs), 1), 1 / _FINE)])
        for lost in (layer.current_lost, np.maximum(layer.lost, 1 / _WINDOW)):
            felt = lfilter([1], [1, lost.mean() - 1], felt, axis=0)
        products = felt.T @ felt
        damping = _DAMPING * products.diagonal().mean() * np.eye(len(products))
        self._spread = np.linalg.cholesky(np.linalg.inv(products + damping)).T

    def rounded(self, units: Floats) -> Ints:
        """Rounds an input's weights at a time, and lets later inputs make up for the error.

        This is the method of Frantar et al., GPTQ, 2023. The biases are the last row.
        """
        rows = _steps(self._layer, units, self._bits)
        for index, shares in enumerate(self._spread):
            whole = np.rint(rows[index])
            if index < len(rows) - 1:
                whole = whole.clip(*ar.weight_range(self._bits))
            rows[index:] -= np.outer(shares[index:] / shares[index], rows[index] - whole)
        return _whole(rows.clip(-ar.BIAS_MAX - 1, ar.BIAS_MAX))

    def search(self, units: Floats, finest: Floats, *, shared: bool) -> tuple[Floats, float]:
        """Tries ever finer steps, which clip the largest weights. Gives the best, and its error."""
        best = units = self.snapped(units)
        least = self._errors(units, shared)
        for _ in range(_CLIPS):
            units = self.snapped(np.maximum(units / 1.5, finest))
            errors = self._errors(units, shared)
            best, least = np.where(
                errors + _LUCK * self._layer.fires < _WORTH * least, [units, errors], [best, least]
            )
        return best, float(least.sum() / (np.abs(self._wanted).sum() or 1))

    def snapped(self, units: Floats) -> Floats:
        """The nearest steps, no finer, that make each threshold a whole number of a bias's."""
        thresholds = self._layer.thresholds * _FINE
        return thresholds / np.floor(thresholds / units).clip(1) if self._layer.fires else units

    def _errors(self, units: Floats, shared: bool) -> Floats:
        rows = self.rounded(units) * units
        rounded = replace(self._layer, weights=rows[:-1], biases=rows[-1] / _FINE)
        errors: Floats = np.abs(self._outputs(rounded) - self._wanted).sum(axis=0)
        return np.full_like(errors, errors.mean()) if shared else errors

    def _outputs(self, layer: RealLayer) -> Floats:
        spikes, membranes = layer.run(self._inputs)
        return _counts(spikes) if layer.fires else membranes


def _whole(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)


def _steps(layer: RealLayer, units: Floats, bits: int) -> Floats:
    """The weights and, below them, the biases, in their integers' units and within their range."""
    return np.vstack([
        (layer.weights / units).clip(*ar.weight_range(bits)),
        (layer.biases / units * _FINE).clip(-ar.BIAS_MAX - 1, ar.BIAS_MAX),
    ])  # fmt: skip


def _integers(layer: RealLayer, units: Floats, rows: Ints) -> Layer:
    weights, biases = rows[:-1], rows[-1]
    threshold, threshold_offsets = ar.MEMBRANE_MAX, np.zeros(1, np.int64)
    if layer.fires:
        thresholds = _whole(layer.thresholds / units * _ONE)
        threshold = int(thresholds.min())
        threshold_offsets = thresholds - threshold >> ar.BIAS_SHIFT
    currents = _whole(layer.current_lost * ar.DECAY_ONE)
    return Layer(
        weights=weights[: layer.inputs],
        biases=biases,
        decays=_whole(layer.lost * ar.DECAY_ONE),
        delays=layer.delays,
        threshold=threshold,
        current_decays=currents if (currents < ar.DECAY_ONE).any() else None,
        recurrent=weights[layer.inputs :] if layer.recurs else None,
        reset=layer.reset,
        drops=_whole(layer.drops / units * _FINE) if layer.reset == "subtract" else None,
        threshold_offsets=threshold_offsets if threshold_offsets.any() else None,
    )
