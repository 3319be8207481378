"""Calibrating the log encoder on training data, and running it on crops."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Bools, Floats, Ints
from myospike.golden.encoder.logarithmic import Sources
from myospike.golden.processor import chunks
from myospike.model import WALK, Input, Logarithmic
from myospike.model import arithmetic as ar
from myospike.model.recipe import LogRecipe
from myospike.recordings.recording import Part, Recording
from myospike.recordings.signals import WEAKEST, Spectrum, comb_against, comb_for_any_mains
from myospike_train.network.kernels import exact
from myospike_train.plan.ranges import SettingError

_WINDOW_S = 0.1
_REST, _PEAK = 10, 99  # percentiles of a source's level over such windows


def settle(recipe: LogRecipe, signal: Floats, rate_hz: float, *, envelope: bool) -> LogRecipe:
    """Makes the choices that a recipe leaves to the training data: the comb and the sources."""
    if envelope:
        return replace(recipe, sources=1, comb_ms=0, mains_hz=0)
    most = min(ar.MAX_SOURCES, ar.MAX_WIDTH // recipe.spikes) // len(signal)
    recipe = replace(recipe, sources=min(recipe.sources, most, 2 if len(signal) == 1 else most))
    spectrum = Spectrum(signal, rate_hz)
    if recipe.mains_hz == "any":
        return replace(
            recipe, comb_ms=float(1000 * comb_for_any_mains(rate_hz, spectrum) / rate_hz)
        )
    mains_hz = spectrum.mains_hz if recipe.mains_hz == "auto" else recipe.mains_hz
    if not mains_hz:
        return replace(recipe, mains_hz=0)
    if not rate_hz / ar.MAX_COMB <= mains_hz < rate_hz / 2:
        raise SettingError(
            f"encoder.mains_hz is {mains_hz:g}, and at {rate_hz:g} Hz it must be from "
            f"{rate_hz / ar.MAX_COMB:.3g} to below {rate_hz / 2:g}."
        )
    comb = comb_against(rate_hz, {mains_hz: spectrum.peak(mains_hz)})
    return replace(recipe, mains_hz=mains_hz, comb_ms=float(1000 * comb / rate_hz))


def levels(recording: Recording, scaling: Input, encoder: Logarithmic) -> Ints:
    """The magnitudes of the chip's sources, samples x bands x channels."""
    sources, samples = Sources(encoder), scaling.convert(recording.signal)
    return np.concatenate([sources.feed(chunk).astype(np.uint16) for chunk in chunks(samples)])


def calibrate(
    recipe: LogRecipe, scaling: Input, recordings: Sequence[Recording], decimation: int
) -> tuple[Input, Logarithmic]:
    """Puts each floor at rest, or higher if the strongest gestures would not fit above it.

    The input is scaled down if that is needed to keep the envelopes from saturating.
    """
    channels = len(scaling.channels)
    comb = max(1, round(recipe.comb_ms * scaling.rate_hz / 1000)) if recipe.comb_ms else 0
    if comb > ar.MAX_COMB:
        raise SettingError(
            f"encoder.comb_ms is {recipe.comb_ms:g}, and a comb has at most {ar.MAX_COMB} samples."
        )
    encoder = Logarithmic(
        comb=comb,
        ring=recipe.armband or channels,
        walk=WALK[: recipe.sources - 1],
        floors=np.zeros((recipe.sources, channels), np.int64),
        spikes=recipe.spikes,
        decimation=decimation,
    )
    trained = np.concatenate(
        [levels(r, scaling, encoder)[r.parts == Part.TRAIN] for r in recordings]
    )
    window = min(max(round(_WINDOW_S * scaling.rate_hz), 1), len(trained))
    windows = trained[len(trained) % window :].reshape(-1, window, *trained.shape[1:]).mean(axis=1)
    envelopes = np.maximum(2 * decimation * windows, 1)
    axes = (0, 2) if recipe.armband else 0  # after a turn, any channel may lie over any muscle
    rest, peak = np.log2(np.percentile(envelopes, (_REST, _PEAK), axes, keepdims=True)[:, 0])
    typical = np.median(peak, axis=1, keepdims=True)
    peak = np.maximum(peak, typical + np.log2(WEAKEST))
    span = (recipe.spikes << ar.SPIKE_SHIFT) / (1 << ar.LOG_FRACTION)
    floors = np.maximum(rest + recipe.quiet, peak + recipe.headroom - span)
    excess = max(np.ceil(min(floors.max() + span, peak.max() + 2)) - ar.ENVELOPE_BITS, 0)
    scaling = replace(scaling, scales=tuple(float(x / 2**excess) for x in scaling.scales))
    floors = np.rint((floors - excess) * (1 << ar.LOG_FRACTION - ar.FLOOR_SHIFT)).astype(np.int64)
    return scaling, replace(encoder, floors=encoder.floors + floors.clip(0, ar.FLOOR_MAX))


@exact
def _encode(
    table: Ints,
    positions: Ints,
    sources: Ints,
    factors: Floats,
    floors: Ints,
    trains: Ints,
    spikes: Bools,
) -> None:
    """Levels are mixed once a step, and a float's own bits are its logarithm."""
    count, most = trains.shape
    decimation = len(positions) // len(spikes)
    sums, envelopes = np.empty(count, np.int32), np.zeros(count, np.float32)
    totals, bits = np.zeros(count, np.int32), envelopes.view(np.int32)
    for step in range(len(spikes)):
        sums[:] = 0
        for time in range(step * decimation, (step + 1) * decimation):
            row = table[positions[time]]
            for s in range(count):
                sums[s] += row[s]
        for s in range(count):
            mixed = factors[0, s] * sums[sources[0, s]] + factors[1, s] * sums[sources[1, s]]
            envelopes[s] = min(np.floor(envelopes[s] / 2) + mixed, ar.ENVELOPE_MAX)
        for s in range(count):
            level = (bits[s] >> 23 - ar.LOG_FRACTION) - (127 << ar.LOG_FRACTION)
            totals[s] &= (1 << ar.SPIKE_SHIFT) - 1
            totals[s] += max(level - floors[s], 0)
        for s in range(count):
            for spike in range(most):
                spikes[step, trains[s, spike]] = totals[s] >> ar.SPIKE_SHIFT > spike


def encode(encoder: Logarithmic, table: Ints, crop: Sequence[Any], spikes: Bools) -> None:
    """Fills ``spikes`` for one crop of a table of levels."""
    positions, sources, factors = crop
    floors, trains = encoder.floors.ravel() << ar.FLOOR_SHIFT, encoder.trains
    _encode(table, positions, sources, factors, floors, trains.reshape(len(floors), -1), spikes)
