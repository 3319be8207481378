"""Each method learns a synthetic task."""

from dataclasses import replace

import numpy as np
import pytest

from myospike import arithmetic as ar
from myospike.api import MyospikeError, read_recordings, run
from myospike.evaluation import splits
from myospike.golden import Golden, make_encoder
from myospike.modelfile import load_model, to_bytes
from myospike.network import tcn
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Scoring
from myospike.recordings.synthetic import synthetic
from myospike_sim.api import rtl_backend
from myospike_train import baselines
from myospike_train.adapt import restore
from myospike_train.api import adapt, evaluate, load_recipe, train
from myospike_train.augment import Cropper, Crops
from myospike_train.network import tcn as tcn_training
from myospike_train.network.streaming import FloatLayer, Pass

QUICK = ["training.batches=40", "network.hidden=[48]"]
RECORDING = replace(synthetic(channels=8), scoring=Scoring())


def quiet(message):
    pass


@pytest.fixture(scope="module")
def gestures():
    return train(load_recipe("gestures", QUICK), [RECORDING], epochs=4)


@pytest.mark.parametrize(
    ("name", "settings", "epochs", "key", "least"),
    [
        ("db5-paper", ["training.batch=8"], 5, "accuracy", 0.75),
        ("db5-stream", QUICK, 4, "accuracy", 0.85),
        ("db2-reservoir", [], 3, "accuracy", 0.85),
        ("regression", QUICK, 4, "r2", 0.6),
        ("great-snn", [*QUICK, "readout.tau_ms=100"], 8, "r2", 0.6),
        ("db8-cochlea", ["readout.tau_ms=100"], None, "r2", 0.6),
        ("hyser-force", ["readout.learning_rate=0.02"], 5, "r2", 0.6),
        ("hyser-tcn", ["training.learning_rate=3e-3"], 8, "r2", 0.3),
    ],
)
def test_a_recipe_learns(name, settings, epochs, key, least):
    model = train(load_recipe(name, settings), [RECORDING], epochs=epochs)
    scores = evaluate(model, [RECORDING])
    assert scores[key] > least > scores["baselines"]["constant"][key]
    assert model.origin.epochs == epochs


def test_training_sees_the_chips_own_integers():
    model = load_model("db5-stream")
    (recording,) = splits.split([synthetic()], "all")
    samples = model.input.convert(recording.signal[:600])
    cropper = Cropper([recording], model.input, model.encoder, load_recipe("db5-stream").training)
    spikes, _ = cropper.encode(Crops(np.arange(600)[None], np.ones((1, 32), np.float32)), slice(1))
    assert np.array_equal(spikes[0], make_encoder(model.encoder, 16)(samples))
    _, membranes = Pass([FloatLayer.from_integers(layer) for layer in model.layers]).forward(spikes)
    decided = membranes[-1][0, model.hop - 1 :: model.hop].max(axis=1)
    assert decided.tolist() == Golden(model).run(samples).decisions.scores[:, 0].tolist()


@pytest.mark.parametrize(
    ("name", "settings"), [("db5-stream", QUICK), ("db5-paper", []), ("db2-reservoir", [])]
)
def test_the_same_seed_gives_the_same_model_even_after_an_interruption(name, settings):
    recipe = load_recipe(name, settings)

    def interrupt(epoch):
        if epoch.number == 2:
            raise KeyboardInterrupt

    whole = train(recipe, [RECORDING], epochs=3, seed=7)
    with pytest.raises(KeyboardInterrupt):
        train(recipe, [RECORDING], epochs=3, seed=7, progress=interrupt)
    notices, seen = [], []
    resumed = train(
        recipe, [RECORDING], epochs=3, seed=7, notify=notices.append, progress=seen.append
    )
    assert "after epoch 2" in notices[0]
    assert [epoch.number for epoch in seen] == [3]
    assert (
        to_bytes(resumed)
        == to_bytes(whole)
        != to_bytes(train(recipe, [RECORDING], epochs=3, seed=8))
    )


def test_the_test_part_has_no_say(gestures):
    (parted,) = splits.split([RECORDING], "trials")
    signal = RECORDING.signal.copy()
    for start in np.flatnonzero(np.diff(parted.parts) > 0):
        signal[start + 50 : start + 400] *= 30  # ends early enough for the filters to settle
    other = train(load_recipe("gestures", QUICK), [replace(RECORDING, signal=signal)], epochs=4)
    assert other.input.scales == gestures.input.scales
    assert np.array_equal(other.encoder.gains, gestures.encoder.gains)


def test_early_stopping_keeps_the_best_epoch():
    seen = []
    recipe = load_recipe("db5-paper", ["training.patience=2", "training.learning_rate=1e-9"])
    model = train(recipe, [RECORDING], progress=seen.append)
    assert len(seen) == 3
    assert model.origin.validation == seen[0].validation


def test_a_model_that_cannot_fit_is_refused_before_training():
    with pytest.raises(MyospikeError, match="too large: its weights"):
        train(
            load_recipe("db5-stream", ["network.hidden=[512,512]"]),
            [RECORDING],
            progress=pytest.fail,
        )
    fast = replace(RECORDING, rate_hz=2000, scoring=Scoring(50))
    with pytest.raises(MyospikeError, match="cannot keep up with 2000 Hz"):
        train(
            load_recipe("db5-stream", ["network.hidden=[256,200]", "encoder.step_ms=0"]),
            [fast],
            progress=pytest.fail,
        )


@pytest.mark.parametrize(
    ("channels", "rate_hz"), [(1, 100), (3, 1111.1), (32, 500), (64, 2048), (8, 4000)]
)
def test_gestures_is_sized_from_any_data_within_the_limits(channels, rate_hz):
    recording = replace(
        synthetic(channels=channels, rate_hz=rate_hz, seconds=0.4, gestures=2), scoring=Scoring()
    )
    model = train(
        load_recipe("gestures", ["training.batches=2"]), [recording], epochs=1, notify=quiet
    )
    assert (len(model.input.channels), model.input.rate_hz) == (
        channels,
        min(rate_hz, 2048 if rate_hz < 4000 else 2000),
    )
    assert len(run(model, recording, notify=quiet).samples) > 100


def test_a_longer_latency_is_slower_and_no_less_accurate():
    recording = replace(synthetic(channels=3), scoring=Scoring(window_ms=800))
    fast, slow = (
        evaluate(
            train(load_recipe("gestures", QUICK).with_latency(ms), [recording], epochs=4),
            [recording],
        )
        for ms in (60, 800)
    )
    assert fast["onset_delay_ms"] < slow["onset_delay_ms"]
    assert fast["accuracy"] < slow["accuracy"]


def test_adapting_recovers_from_a_turned_armband_and_the_rtl_learns_the_same(gestures):
    lessons, later = (
        replace(RECORDING, signal=np.roll(synthetic(s, channels=8).signal, 3, 1)) for s in (1, 2)
    )
    adapted = adapt(gestures, [lessons], passes=2)
    before, after = evaluate(gestures, [later]), evaluate(adapted, [later])
    assert before["accuracy"] < 0.8 < 0.9 < after["accuracy"]
    assert (
        after["baselines"]["lda"]["accuracy"] < 0.8 < after["baselines"]["lda_refitted"]["accuracy"]
    )
    assert to_bytes(adapt(gestures, [lessons], passes=2, backend=rtl_backend)) == to_bytes(adapted)
    assert np.array_equal(
        restore(adapt(adapted, [later], passes=1)).head.weights, gestures.head.weights
    )
    with pytest.raises(MyospikeError, match="no test windows"):
        evaluate(adapted, [lessons])


def test_a_regression_model_adapts_to_new_targets():
    model = train(load_recipe("regression", QUICK), [RECORDING], epochs=3)
    lessons, later = (
        replace(s, targets=s.targets[:, ::-1]) for s in (synthetic(n, channels=8) for n in (1, 2))
    )
    assert (
        evaluate(model, [later])["r2"] < 0 < 0.5 < evaluate(adapt(model, [lessons]), [later])["r2"]
    )


def test_the_tcn_has_the_papers_size_and_torchs_gradients():
    torch = pytest.importorskip("torch")
    recording = synthetic(channels=64)
    recording = replace(recording, targets=recording.signal[:, :5], target_names=tuple("abcde"))
    model = tcn_training.untrained(splits.split([recording], "all"), 64, np.random.default_rng(0))
    assert len(model.parameters) == 3317
    batch = tcn.windows(model, recording.signal)[1][5:9].copy()
    targets = np.ones((4, 5), np.float32)
    parameters = [torch.tensor(array, requires_grad=True) for array in tcn.arrays(model)]
    x, functional = torch.from_numpy(batch).transpose(1, 2), torch.nn.functional
    for index, (weights, biases) in enumerate(zip(parameters[::2], parameters[1::2], strict=True)):
        if index < tcn.BLOCKS:
            kernel = weights.reshape(2, -1, len(biases)).permute(2, 1, 0)
            x = functional.avg_pool1d(functional.conv1d(x, kernel, biases).relu(), 2)
        else:
            x = x.flatten(1).relu() @ weights + biases
    functional.mse_loss(x, torch.from_numpy(targets)).backward()
    _, ours = tcn_training.gradients(tcn.arrays(model), batch, targets)
    for mine, theirs in zip(ours, parameters, strict=True):
        assert np.allclose(mine, theirs.grad.numpy(), atol=1e-6)
    assert np.allclose(
        tcn.decide(model, recording.signal).scores[5:9] / ar.SCORE_ONE, x.detach(), atol=1e-3
    )


def test_the_baseline_on_3dc_is_the_usual_lda(data):
    scores = baselines.score(
        prepare.for_training(
            read_recordings([data / "3dc"]), values=False, max_rate_hz=None, notify=quiet
        ),
        Part.TEST,
        {},
    )
    assert scores["lda"]["accuracy"] == pytest.approx(0.846, abs=2e-3)
