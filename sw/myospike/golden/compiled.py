"""Compiled twins of the golden model's loops, for bulk work. A property test holds them equal."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from myospike.base.arrays import Bools, Floats, Ints
from myospike.base.jit import compiler
from myospike.golden.encoder.logarithmic import LogEncoder
from myospike.golden.encoder.monitor import watch
from myospike.golden.network.compiled import advance
from myospike.golden.processor import Kernels, chunks, count, make_encoder
from myospike.golden.readout.head import LearningHead
from myospike.model import Logarithmic, Model
from myospike.model import arithmetic as ar

kernel = compiler(nogil=True)


@kernel
def _modulate(traces: Ints, reference: Ints, threshold: int) -> Bools:
    spikes = np.empty((traces.shape[0], traces.shape[1], 2), np.bool_)
    for time in range(traces.shape[0]):
        for trace in range(traces.shape[1]):
            change = traces[time, trace] - reference[trace]
            spikes[time, trace, 0] = change > threshold
            spikes[time, trace, 1] = change < -threshold
            reference[trace] += change * (abs(change) > threshold)
    return spikes


@kernel
def _biquad(signal: Ints, section: Ints, state: Ints) -> Ints:
    b0, b1, b2, a1, a2 = section
    x1, x2, y1, y2 = state[0], state[1], state[2], state[3]
    output = np.empty_like(signal)
    for time in range(signal.shape[0]):
        for channel in range(signal.shape[1]):
            x = signal[time, channel]
            total = b0 * x + b1 * x1[channel] + b2 * x2[channel]
            total += (1 << ar.COEFFICIENT_FRACTION - 1) - a1 * y1[channel] - a2 * y2[channel]
            y = min(max(total >> ar.COEFFICIENT_FRACTION, ar.FILTER_MIN), ar.FILTER_MAX)
            x2[channel], x1[channel] = x1[channel], x
            y2[channel], y1[channel] = y1[channel], y
            output[time, channel] = y
    return output


@kernel
def _integrate(
    levels: Ints, gains: Ints, state: Ints, retain: int, reset: int, refractory: int
) -> Bools:
    sources, neurons = gains.shape
    spikes = np.empty((len(levels), sources, neurons), np.bool_)
    for time in range(len(levels)):
        for source in range(sources):
            for neuron in range(neurons):
                membrane, resting = state[0, source, neuron], state[1, source, neuron]
                drive = levels[time, source] * gains[source, neuron] >> ar.GAIN_FRACTION
                if resting == 0:
                    membrane = (membrane * retain >> ar.ENCODER_FRACTION) + drive
                fired = membrane > ar.ENCODER_THRESHOLD
                state[0, source, neuron] = reset if fired else membrane
                state[1, source, neuron] = refractory if fired else max(resting - 1, 0)
                spikes[time, source, neuron] = fired
    return spikes


@kernel
def _rotate(
    inputs: Bools, masks: Ints, membrane: Ints, turn: int, retain: int, drive: int
) -> Bools:
    sources, ring = masks.shape
    spikes = np.empty((len(inputs), sources, ring), np.bool_)
    for step in range(len(inputs)):
        for position in range(ring):
            neuron = (position + turn + step) % ring
            for source in range(sources):
                value = membrane[source, neuron] * retain >> ar.ENCODER_FRACTION
                value += drive * masks[source, position] * inputs[step, source]
                spikes[step, source, position] = value > ar.ENCODER_THRESHOLD
                membrane[source, neuron] = value * (value <= ar.ENCODER_THRESHOLD)
    return spikes


@kernel
def _log_encode(
    samples: Ints, time: int, past: Ints, walk: Ints, state: Ints, comb: int, size: int, most: int
) -> tuple[Ints, Bools]:
    floors, envelopes, remainders = state[0], state[1], state[2]
    bands, channels = floors.shape
    steps, step, ages = (time % size + len(samples)) // size, 0, 1 << ar.AGE_BITS
    levels = np.empty((steps, bands, channels), np.int64)
    spikes = np.empty((steps, channels, bands, most), np.bool_)
    for now in range(time, time + len(samples)):
        old, combed = past[ages + now % max(comb, 1)], past[now % ages]
        for channel, x in enumerate(samples[now - time]):
            combed[channel] = ((x - old[channel]) * (now >= comb) if comb else x) >> 1
            old[channel] = x
        closes = now % size == size - 1
        for channel in range(channels):
            before = total = combed[channel]
            for band in range(bands):
                if band:
                    age, partner = walk[band - 1, channel, 0], walk[band - 1, channel, 2]
                    visited = past[now - age & ages - 1, partner] * (now >= ages)
                    total, before = before + walk[band - 1, channel, 1] * visited >> 1, visited
                envelopes[band, channel] += max(total, ~total)
                if closes:
                    envelope = min(envelopes[band, channel], ar.ENVELOPE_MAX)
                    whole = 63 - leading_zeros(envelope | 1)
                    level = (max(envelope, 1) << ar.LOG_FRACTION >> whole) + (
                        whole - 1 << ar.LOG_FRACTION
                    )
                    owed = remainders[band, channel] + max(level - floors[band, channel], 0)
                    envelopes[band, channel], levels[step, band, channel] = envelope >> 1, level
                    remainders[band, channel] = owed % (1 << ar.SPIKE_SHIFT)
                    for train in range(most):
                        spikes[step, channel, band, train] = owed >> ar.SPIKE_SHIFT > train
        step += closes
    return levels, spikes.reshape(steps, channels * bands * most)


class _LogEncoder(LogEncoder):
    def __init__(self, encoder: Logarithmic) -> None:
        super().__init__(encoder)
        channels, self._time = encoder.floors.shape[1], 0
        walk = [[(x.age, x.sign, own) for own in encoder.channels(x)] for x in encoder.walk]
        self._arguments = (
            np.zeros(((1 << ar.AGE_BITS) + encoder.comb + 1, channels), np.int64),
            np.array(walk, np.int64).reshape(-1, channels, 3),
            np.array([encoder.floors << ar.FLOOR_SHIFT, self._envelopes, self._remainders]),
            *(encoder.comb, encoder.decimation, encoder.spikes),
        )

    def feed(self, samples: Ints) -> Bools:
        self.levels, spikes = _log_encode(samples.astype(np.int64), self._time, *self._arguments)
        self._time += len(samples)
        return spikes


@kernel
def _answer(
    counts: Ints, weights: Ints, bins: Ints, offsets: Ints, shifts: Ints, bonus: Ints, head: Any
) -> Ints:
    increment, retain, smoothing, limit = head
    scores = np.empty((len(counts), len(weights) + (limit > 0)), np.int64)
    features = np.empty(len(bins), np.int64)
    for row in range(len(counts)):
        own = scores[row, : len(weights)]
        for n in range(len(bins)):
            full = min(
                bins[n] + (counts[row, n] * increment if n < len(bins) - 1 else 0), ar.BIN_MAX
            )
            features[n], bins[n] = full - offsets[n] >> shifts[n], full * retain >> ar.BIN_FRACTION
        for output, kept in enumerate(bonus):
            total = 0
            for n, feature in enumerate(features):
                total += weights[output, n] * feature
            total = (total >> ar.FEATURE_FRACTION) + (kept << ar.SMOOTHING_SHIFT)
            own[output] = min(max(total, ar.MEMBRANE_MIN), ar.MEMBRANE_MAX)
        bonus[:] = np.maximum(smoothing - (own.max() - own >> ar.SMOOTHING_SHIFT), 0)
        if limit:
            scores[row, -1] = ((features[:-1] ** 2).sum() >> ar.FEATURE_FRACTION) - limit
    return scores


class _Head(LearningHead):
    def feed(self, counts: Ints, targets: Sequence[Ints | None]) -> Ints:
        if any(target is not None for target in targets):
            return super().feed(counts, targets)
        state = self.weights, self._bins, self._offsets, self._shifts, self._bonus
        head = self._head
        return _answer(counts, *state, (head.increment, head.retain, head.smoothing, head.limit))


@kernel
def _margins(scores: Ints) -> Ints:
    found = np.empty(scores.shape, np.int64)
    for row, own in enumerate(scores):
        best, second = own[0], -1 << 62
        for score in own[1:]:
            best, second = max(best, score), max(second, min(best, score))
        for n, score in enumerate(own):
            margin = score - (second if score == best else best)
            found[row, n] = min(max(margin, ar.MARGIN_MIN), ar.MARGIN_MAX)
    return found


COMPILED = Kernels(
    *(_modulate, _biquad, _integrate, advance, _rotate),
    *(_LogEncoder, _Head, kernel(watch), _margins, kernel(count)),
)


def encoded(model: Model, signal: Floats) -> Iterator[Bools]:
    """The encoder's spikes for a signal in the user's units, a chunk at a time."""
    encode = make_encoder(model.encoder, len(model.input.channels), COMPILED)
    return map(encode, chunks(model.input.convert(signal)))
