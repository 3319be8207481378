"""Ridding a baseline's signal of what the model's filters remove: offset, drift and hum."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import butter, iirnotch, sosfilt, sosfilt_zi

from myospike.base.arrays import Floats
from myospike.model.origin import Cleaning
from myospike.recordings.checks.envelopes import is_envelope
from myospike.recordings.recording import Recording
from myospike.recordings.signals import Spectrum, training_signal

_HIGHPASS_HZ = 20.0
_NOTCH_Q = 10
_RUN_IN_S = 0.2  # whole periods of either mains frequency
_FLOOR = 0.01  # of the typical channel's level


def choose(recordings: Sequence[Recording]) -> Cleaning:
    """What the training part needs. An envelope gets no high-pass, which would leave nothing."""
    signal, rate_hz = training_signal(recordings), recordings[0].rate
    # Hum can hide that a signal is an envelope, so it is found first, in the steps.
    steps = np.diff(signal)
    mains_hz = Spectrum(steps, rate_hz).mains_hz if steps.any() and not is_envelope(steps) else 0.0
    signal = _filtered(signal.T, rate_hz, 0, mains_hz).T
    envelope = recordings[0].envelope or is_envelope(signal)
    offsets = np.percentile(signal, 0.1 if envelope else 50, axis=1)
    levels = np.abs(signal - offsets[:, None]).mean(axis=1)
    return Cleaning(
        offsets=tuple(offsets.tolist()),
        highpass_hz=0.0 if envelope else min(_HIGHPASS_HZ, rate_hz / 10),
        mains_hz=mains_hz,
        floor=_FLOOR * float(np.median(levels[levels > 0])) if levels.any() else 1,
    )


def clean(recording: Recording, cleaning: Cleaning) -> Recording:
    """The recording with a clean signal."""
    centred = recording.signal - np.array(cleaning.offsets)
    signal = _filtered(centred, recording.rate, cleaning.highpass_hz, cleaning.mains_hz)
    return replace(recording, signal=signal.astype(np.float32))


def _filtered(signal: Floats, rate_hz: float, highpass_hz: float, mains_hz: float) -> Floats:
    sections = [np.hstack(iirnotch(mains_hz, _NOTCH_Q, rate_hz))] if mains_hz else []
    if highpass_hz:
        sections += list(butter(2, highpass_hz, "highpass", fs=rate_hz, output="sos"))
    if not sections:
        return signal
    # A short file would be mostly the filters' ringing, so they run in on its start.
    start = signal[: max(round(_RUN_IN_S * rate_hz), 1)]
    state = sosfilt_zi(sections)[..., None] * start.mean(axis=0)
    _, state = sosfilt(sections, np.vstack([start, start]), axis=0, zi=state)
    return np.asarray(sosfilt(sections, signal, axis=0, zi=state)[0])
