"""How training varies its crops, on synthetic signals."""

from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from myospike.evaluation import splits
from myospike_train.api import load_recipe, train
from myospike_train.data.augment import Cropper
from support import QUICK, RECORDING


@pytest.fixture(scope="module")
def idle():
    """Crops of a background in which channel 1 alone works: positions, and spikes by channel."""
    recipe = load_recipe("gestures", QUICK)
    model = train(recipe, [RECORDING], epochs=1, notify=lambda message: None)
    rng = np.random.default_rng(0)
    signal = np.tile(np.float32(model.input.offsets), (60_000, 1))
    signal[:, 1] += rng.normal(0, 30, len(signal))
    day = replace(RECORDING, signal=signal, labels=None, repetitions=None, targets=None)
    settings = structs.replace(
        recipe.training, background_share=0.9, turn=0, batch=400, crop_ms=500, speed_spread=0
    )
    parted = splits.split([RECORDING], "all")
    cropper = Cropper(parted, model.input, model.encoder, settings, ring=4, background=[day])
    cropper.shuffle(rng)
    crops = cropper.draw(rng)
    spikes, _ = cropper.encode(crops, slice(None))
    chosen = (crops.positions >= len(RECORDING)).all(axis=1)
    counts = spikes[chosen].sum(axis=1)[:, model.encoder.trains].sum(axis=(1, 3))
    return crops.positions[chosen], counts


def test_background_is_turned_within_its_ring(idle):
    _, counts = idle
    assert set(counts.argmax(axis=1)) == {0, 1, 2, 3}


def test_some_background_plays_as_recorded_and_some_is_one_moment_drawn_out(idle):
    positions, _ = idle
    assert 0.45 < (np.diff(positions) == 1).all(axis=1).mean() < 0.75
    assert 0.05 < (np.ptp(positions, axis=1) < 0.25 * RECORDING.rate).mean() < 0.2
