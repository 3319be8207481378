"""Calibrating the input scale and the cochlear encoder's gains on training data."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.ndimage import median_filter
from scipy.signal import welch

from myospike import arithmetic as ar
from myospike.arrays import Floats, Ints
from myospike.compiled import COMPILED
from myospike.encoder.filters import FilterBank, rectify
from myospike.errors import MyospikeError
from myospike.golden import chunks
from myospike.model import Cochlea, Input
from myospike.recipe import CochleaRecipe
from myospike.recordings.quality import is_envelope
from myospike.recordings.recording import Part, Recording
from myospike_train.encoder import filters

_HUM = 3  # times the power of the frequencies around it
_WEAKEST = 0.1  # of the typical channel: a weaker one is not amplified further


def training_signal(recordings: Sequence[Recording]) -> Floats:
    """Channels x samples: the training part, thinned out in long stretches if it is large."""
    parts = [r.signal[r.parts == Part.TRAIN] for r in recordings]
    stride = 1 + sum(map(len, parts)) // 200_000
    kept = [part[np.arange(len(part)) // 2048 % stride == 0] for part in parts]
    return np.ascontiguousarray(np.concatenate(kept).T)


def calibrate_input(
    signal: Floats, channels: tuple[str, ...], rate_hz: float, *, alike: bool = False
) -> Input:
    """Centres each channel, and scales it by a power of two to a quarter to half of full scale.

    Channels that are subtracted, or may take each other's places, are scaled ``alike``.
    """
    zero = 0.1 if is_envelope(signal) else 50
    offsets = np.percentile(signal, zero, axis=1, method="nearest").astype(np.float64)
    peaks = np.percentile(np.abs(signal - offsets[:, None]), 99.99, axis=1)
    if not peaks.any():
        raise MyospikeError("Every channel of the training data is constant.")
    typical = np.median(peaks[peaks > 0])
    peaks = np.maximum(peaks, _WEAKEST * typical)
    if alike:  # a faulty channel is clipped, and does not take the others' range
        peaks[:] = min(peaks.max(), typical / _WEAKEST)
    scales = 2.0 ** np.floor(np.log2(ar.SAMPLE_MAX / 2 / peaks))
    return Input(rate_hz, channels, tuple(offsets.tolist()), tuple(scales.tolist()))


def settle(recipe: CochleaRecipe, signal: Floats, rate_hz: float) -> CochleaRecipe:
    """Makes the choices that a recipe leaves to the training data: the notch and the edges."""
    # The channel before must be a neighbour, also after the armband has turned.
    if len(signal) < 3 or recipe.armband not in (0, len(signal)):
        recipe = replace(recipe, differences=False)
    if recipe.mains_hz != "auto" and recipe.edges != "power":
        return recipe
    if is_envelope(signal):
        return replace(recipe, bands=0, highpass_hz=0, mains_hz=0, differences=False)
    hz, power = welch(signal, rate_hz, nperseg=min(round(rate_hz), signal.shape[1]))
    power = power[power.any(axis=1)]
    power = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    floor = median_filter(power, 15, mode="nearest")
    if recipe.mains_hz == "auto":
        hum = {
            mains: power[abs(hz - mains).argmin()] / floor[abs(hz - mains).argmin()]
            for mains in (50.0, 60.0)
            if mains < 0.45 * rate_hz
        }
        worst = max(hum, key=lambda mains: hum[mains], default=0.0)
        recipe = replace(recipe, mains_hz=worst if hum.get(worst, 0) > _HUM else 0.0)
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
        mean = np.maximum(mean, _WEAKEST * typical * np.array(scaling.scales))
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
