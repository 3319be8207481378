"""Spare neurons, on synthetic signals."""

import dataclasses

import numpy as np
import pytest
from msgspec.structs import replace

from myospike.evaluation import protocol, splits
from myospike.golden import Golden
from myospike.recordings import prepare
from myospike.recordings.recording import Part
from myospike.recordings.synthetic import synthetic
from myospike_train.api import adapt, evaluate, load_recipe, train
from myospike_train.readout import head
from myospike_train.readout.spare import spared
from support import QUICK, RECORDING


def quiet(message):
    pass


def trained(*settings, recording=RECORDING, epochs=1, **options):
    recipe = load_recipe("gestures", [*QUICK, *settings])
    return train(recipe, [recording], epochs=epochs, notify=quiet, **options)


@pytest.fixture(scope="module")
def plain():
    return trained("readout.spare=0", "readout.discriminant=0", "network.hidden=[128]", epochs=4)


@pytest.fixture(scope="module")
def episodes(plain):
    parted = splits.split(prepare.for_scoring([RECORDING], plain, quiet), "all")
    return protocol.spliced(parted, Part.TRAIN)


@pytest.fixture(scope="module")
def model(plain, episodes):
    return spared(plain, episodes, 0.25, 1, seed=0)


def test_they_have_no_say_and_the_scores_hardly_change(plain, model):
    spare = model.head.magnified.astype(bool)
    assert (plain.head.magnified, spare.sum()) == (None, 32)
    assert not model.head.weights[:, :-1][:, spare].any()
    samples = plain.input.convert(synthetic(1, channels=8).signal)
    before, after = (
        Golden(replace(x, head=replace(x.head, smoothing=0))).scores(samples)
        for x in (plain, model)
    )
    assert np.std(after - before) < 0.025 * np.std(before)


def test_they_are_centred_and_have_far_less_in_common_than_the_trained_neurons(model, episodes):
    features, _ = head.examples(model, episodes, [head.counts(model, e) for e in episodes])
    spare = np.append(model.head.magnified, 0).astype(bool)

    def directions(table):
        sizes = np.linalg.eigvalsh(np.cov(table.T))
        return sizes.sum() ** 2 / (sizes**2).sum()

    assert directions(features[:, spare]) > 3 * directions(features[:, ~spare])
    assert (abs(features[:, spare].mean(axis=0)) < 0.5 * features[:, spare].std(axis=0)).all()


def test_adapting_finds_a_difference_that_training_never_met(plain, model):
    def later(seed):
        """The second gesture is now the first, but for the balance of two channels."""
        day = synthetic(seed, channels=8)
        signal = day.signal.copy()
        signal[day.labels == 2] = synthetic(seed + 9, channels=8).signal[day.labels == 1]
        signal[day.labels == 2, :2] *= np.float32([1.6, 1 / 1.6])
        return [dataclasses.replace(RECORDING, signal=signal)]

    without, with_them = (
        evaluate(adapt(x, later(1), passes=4), later(2), quick=True)["accuracy"]
        for x in (plain, model)
    )
    assert without < 0.9 < 0.97 < with_them


def test_a_layer_that_needs_every_neuron_keeps_them():
    assert trained("network.hidden=[4]", epochs=3).head.magnified is None


@pytest.mark.parametrize(
    "settings",
    ["encoder.bands=2", "network.hidden=[48,48]", "network.recurrent=true"],
)
def test_other_encoders_and_layers_have_none(settings):
    assert trained(settings).head.magnified is None


def test_no_more_sources_than_classes_leave_none():
    few = dataclasses.replace(RECORDING, signal=RECORDING.signal[:, :5], channels=tuple("abcde"))
    assert trained("encoder.sources=1", recording=few).head.magnified is None
    assert 0 < trained("encoder.sources=2", recording=few).head.magnified.sum() <= 10


@pytest.mark.parametrize(("settings", "reject"), [(["encoder.armband=8"], None), ([], 0.9)])
def test_a_model_for_turns_or_with_a_rejection_has_none_and_its_recipe_says_so(settings, reject):
    model = trained(*settings, reject=reject)
    used = model.origin.recipe["readout"]
    assert (model.head.magnified, used["spare"], used["discriminant"]) == (None, 0, 0)
