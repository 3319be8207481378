"""What training does with either encoder that rectifies, or with none."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Bools, Ints
from myospike.model import Cochlea, Input, Logarithmic, Rectifying, Spikes
from myospike.model.recipe import CochleaRecipe, RectifyingRecipe
from myospike.recordings import signals
from myospike.recordings.checks.envelopes import is_envelope
from myospike.recordings.recording import Recording
from myospike_train.encoder import cochlea, logarithmic


def calibrate(
    recipe: RectifyingRecipe, recordings: Sequence[Recording], decimation: int
) -> tuple[RectifyingRecipe, Input, Rectifying]:
    """Gives the recipe as the training data settle it, the input's scaling, and the encoder."""
    first, signal = recordings[0], signals.training_signal(recordings)
    envelope = first.envelope or is_envelope(signal)

    def scaled(*, alike: bool) -> Input:
        scaling = signals.calibrate_input(
            signal, first.channels, first.rate, alike=alike and first.emg, envelope=envelope
        )
        return replace(scaling, emg=first.emg)

    if isinstance(recipe, CochleaRecipe):
        recipe = cochlea.settle(recipe, signal, first.rate, envelope=envelope)
        scaling = scaled(alike=recipe.armband > 0 or recipe.differences)
        return recipe, scaling, cochlea.calibrate(recipe, scaling, recordings, decimation)
    recipe = logarithmic.settle(recipe, signal, first.rate, envelope=envelope)
    return recipe, *logarithmic.calibrate(recipe, scaled(alike=True), recordings, decimation)


def levels(recording: Recording, scaling: Input, encoder: Rectifying | Spikes) -> Ints:
    """What the encoder rectifies, as samples x bands x channels."""
    if isinstance(encoder, Cochlea):
        return cochlea.levels(recording, scaling, encoder.bands, encoder.differences)
    if isinstance(encoder, Logarithmic):
        return logarithmic.levels(recording, scaling, encoder)
    return recording.signal[:, None].astype(np.uint8)


def encode(encoder: Rectifying | Spikes, table: Ints, crop: Sequence[Any], spikes: Bools) -> None:
    """Fills ``spikes`` from a table of levels. A crop is a row of each field of ``Crops``."""
    if isinstance(encoder, Spikes):
        spikes[:] = table[crop[0]]
    elif isinstance(encoder, Cochlea):
        cochlea.encode(encoder, table, crop, spikes)
    else:
        logarithmic.encode(encoder, table, crop, spikes)
