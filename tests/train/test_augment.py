"""How training varies its crops, on synthetic signals."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from myospike.evaluation import splits
from myospike_train.api import load_recipe, train
from myospike_train.augment import Cropper
from support import QUICK, RECORDING


def test_background_is_turned_within_its_ring():
    recipe = load_recipe("gestures", QUICK)
    model = train(recipe, [RECORDING], epochs=1, notify=lambda message: None)
    signal = np.tile(np.float32(model.input.offsets), (60_000, 1))
    signal[:, 1] += np.random.default_rng(0).normal(0, 30, len(signal))
    day = replace(RECORDING, signal=signal, labels=None, repetitions=None, targets=None)
    settings = structs.replace(recipe.training, background_share=0.9, turn=0, batch=400)
    parted = splits.split([RECORDING], "all")
    cropper = Cropper(parted, model.input, model.encoder, settings, ring=4, background=[day])
    rng = np.random.default_rng(0)
    cropper.shuffle(rng)
    crops = cropper.draw(rng)
    spikes, _ = cropper.encode(crops, slice(None))
    idle = (crops.positions >= len(RECORDING)).all(axis=1)
    counts = spikes[idle].sum(axis=1)[:, model.encoder.trains].sum(axis=(1, 3))
    assert set(counts.argmax(axis=1)) == {0, 1, 2, 3}
