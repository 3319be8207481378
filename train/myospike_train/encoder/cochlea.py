"""Calibrating the cochlear encoder on training data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Bools, Floats, Ints
from myospike.golden.compiled import COMPILED
from myospike.golden.encoder.filters import FilterBank, rectify
from myospike.golden.processor import chunks
from myospike.model import Cochlea, Input
from myospike.model import arithmetic as ar
from myospike.model.recipe import CochleaRecipe
from myospike.recordings.recording import Part, Recording
from myospike.recordings.signals import WEAKEST, Spectrum
from myospike_train.encoder import filters
from myospike_train.network.kernels import exact

i32 = np.int32


def settle(
    recipe: CochleaRecipe, signal: Floats, rate_hz: float, *, envelope: bool
) -> CochleaRecipe:
    """Makes the choices that a recipe leaves to the training data: the notch and the edges."""
    # The channel before must be a neighbour, also after the armband has turned.
    if len(signal) < 3 or recipe.armband not in (0, len(signal)):
        recipe = replace(recipe, differences=False)
    if recipe.mains_hz != "auto" and recipe.edges != "power":
        return recipe
    if envelope:
        return replace(recipe, bands=0, highpass_hz=0, mains_hz=0, differences=False)
    spectrum = Spectrum(signal, rate_hz)
    hz, floor = spectrum.hz, spectrum.floor
    if recipe.mains_hz == "auto":
        recipe = replace(recipe, mains_hz=spectrum.mains_hz)
    recipe = replace(recipe, highpass_hz=min(recipe.highpass_hz, rate_hz / 20))
    if recipe.edges == "power":
        passed = hz >= 2 * recipe.highpass_hz
        total = np.cumsum(floor[passed])
        edges = np.interp(
            np.arange(1, recipe.bands) / max(recipe.bands, 1) * total[-1], total, hz[passed]
        )
        recipe = replace(recipe, edges=tuple((2 * edges / rate_hz).tolist()))
    return recipe


def levels(
    recording: Recording, scaling: Input, bands: tuple[Ints, ...], differences: bool = False
) -> Ints:
    """The rectified output of the chip's filters, samples x bands x channels."""
    bank = FilterBank(bands, len(scaling.channels), COMPILED.biquad, differences=differences)
    samples = scaling.convert(recording.signal)
    return np.concatenate([rectify(bank.feed(c)).astype(np.uint16) for c in chunks(samples)])


def calibrate(
    recipe: CochleaRecipe, scaling: Input, recordings: Sequence[Recording], decimation: int
) -> Cochlea:
    """Sets the gains so that, at a band's mean level, a membrane tends to that many thresholds."""
    bands = tuple(filters.quantise(band) for band in filters.design(recipe, scaling.rate_hz))
    differences = recipe.differences and bool(bands)
    trained = [levels(r, scaling, bands, differences)[r.parts == Part.TRAIN] for r in recordings]
    mean = np.sum([part.sum(axis=0, dtype=np.float64) for part in trained], axis=0) / sum(
        map(len, trained)
    )
    if recipe.armband:  # after a turn, any channel may lie over any muscle
        mean = np.broadcast_to(mean.mean(axis=1, keepdims=True), mean.shape)
    alive = mean > 0
    if alive.any():
        typical = np.median((mean / scaling.scales)[alive])
        mean = np.maximum(mean, WEAKEST * typical * np.array(scaling.scales))
    samples_per_ms = scaling.rate_hz / 1000
    retain = int(np.exp(-1 / (recipe.tau_ms * samples_per_ms)) * ar.ENCODER_THRESHOLD)
    leak = (ar.ENCODER_THRESHOLD - retain) << ar.GAIN_FRACTION
    gains = np.rint((leak * alive / np.maximum(mean, 1))[..., None] * recipe.gains)
    residues = [filters.residue(band) for band in bands]
    for gain, residue in zip(gains, residues + [2 * r for r in residues[:1]], strict=False):
        if residue:  # too weak to ever reach the threshold
            np.minimum(gain, leak // residue, out=gain)
    return Cochlea(
        bands=bands,
        gains=gains.clip(0, (1 << ar.GAIN_BITS) - 1).astype(np.int64),
        retain=retain,
        reset=int(recipe.reset * ar.ENCODER_THRESHOLD),
        refractory=round(recipe.refractory_ms * samples_per_ms),
        decimation=decimation,
        differences=differences,
    )


@exact
def _gather(table: Ints, positions: Ints, sources: Ints, factors: Floats) -> Ints:
    found = np.empty((len(positions), table.shape[1]), i32)
    near, far = factors[0], factors[1]
    turned = far.any() or sources[0, 0] != 0
    for time in range(len(positions)):
        recorded, row = table[positions[time]], found[time]
        if turned:
            for s in range(len(row)):
                level = near[s] * np.float32(recorded[sources[0, s]]) + np.float32(0.5)
                level += far[s] * np.float32(recorded[sources[1, s]])
                row[s] = min(i32(level), i32(ar.LEVEL_MAX))
        else:  # the same, in a loop that vectorises
            for s in range(len(row)):
                level = near[s] * np.float32(recorded[s]) + np.float32(0.5)
                row[s] = min(i32(level), i32(ar.LEVEL_MAX))
    return found


@exact
def _encode(
    found: Ints, gains: Ints, retain: int, reset: int, refractory: int, spikes: Bools
) -> None:
    """The encoder's neurons, with the gains as neurons x sources so that the loop vectorises."""
    neurons, sources = gains.shape
    decimation = len(found) // len(spikes)
    state = np.empty((3, sources), i32)
    membrane, resting, fired = state[0], state[1], state[2]
    for neuron in range(neurons):
        state[:] = 0
        gain = gains[neuron]
        for step in range(len(spikes)):
            for time in range(step * decimation, (step + 1) * decimation):
                level = found[time]
                for s in range(sources):
                    drive = i32(np.uint32(level[s] * gain[s]) >> ar.GAIN_FRACTION)
                    value = i32((i32(membrane[s] * retain) >> ar.ENCODER_FRACTION) + drive)
                    value = membrane[s] if resting[s] > 0 else value
                    over = value > ar.ENCODER_THRESHOLD
                    membrane[s] = i32(reset) if over else value
                    resting[s] = i32(refractory) if over else i32(max(resting[s] - 1, 0))
                    fired[s] |= over
            for s in range(sources):
                spikes[step, s * neurons + neuron] = fired[s]
                fired[s] = 0


def encode(encoder: Cochlea, table: Ints, crop: Sequence[Any], spikes: Bools) -> None:
    """Fills ``spikes`` for one crop of a table of levels."""
    gains = np.ascontiguousarray(encoder.gains.reshape(-1, encoder.gains.shape[2]).T, i32)
    found = _gather(table, *crop)
    _encode(found, gains, encoder.retain, encoder.reset, encoder.refractory, spikes)
