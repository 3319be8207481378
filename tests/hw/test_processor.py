"""The processor's RTL against the golden model, on random and on contrived networks."""

import numpy as np
import pytest
from msgspec.structs import replace

from myospike import arithmetic as ar
from myospike.chip import cycles
from myospike.compiled import COMPILED
from myospike.decisions import Lessons
from myospike.golden import Golden
from myospike.model import Delta, Spikes
from myospike_sim import random_models as rm
from myospike_sim import rtl
from support import differences, layer, spiking


def check(model, samples, lessons=None):
    expected = Golden(model, COMPILED, lessons).run(samples, spikes=True)
    simulated = rtl.simulate(model, samples, spikes=True, lessons=lessons)
    assert len(expected.decisions)
    assert differences(simulated.trace, expected) == 0
    worst = cycles.worst_case(model)
    assert simulated.busy.max() <= worst.sample
    assert simulated.per_decision(simulated.busy)[1:].max(initial=0) <= worst.decision
    return simulated


def random_model(kind, rng):
    channels = int(rng.choice([1, 2, 5, 16]))
    widths = rng.integers(1, 17, rng.integers(1, ar.MAX_LAYERS + 1)).tolist()
    hop, gains = int(rng.choice([1, 3, 12])), int(rng.integers(1, 4))
    if kind == "delays":
        delays = [(1, 2, 63), (0, 1, 62, 63), (1,)][rng.integers(3)]
        model = rm.model(rng, Spikes(), 7 * channels, widths, delays=delays, hop=hop)
        model.layers[0].delays[0] = 62
        return model
    if kind == "windows":
        model = rm.model(rng, Delta(15), channels, widths, delays=(1, 2, 9), window=12, hop=hop)
        model.layers[0].delays[0] = rng.integers(2) * len(widths) > 1 or 3
        return model
    if kind in ("sums", "dense_head"):
        encoder = rm.cochlea(rng, channels, [[1, 1], [2]][rng.integers(2)], gains)
        model = rm.model(rng, encoder, channels, widths, readout="membrane", hop=hop)
        return (
            model
            if kind == "sums"
            else rm.learning(rng, model, int(rng.integers(1, 14)), layers=True)
        )
    sections = [1, 1] if kind == "reservoir" else []
    encoder = rm.cochlea(rng, min(channels, 5), sections, gains)
    readout = "spikes" if kind == "reservoir" else "values"
    model = rm.model(rng, encoder, min(channels, 5), widths, readout=readout, hop=hop)
    ring = int(rng.integers(2, 9)) if kind == "reservoir" else 0
    return (
        model
        if kind == "values"
        else rm.learning(rng, model, int(rng.integers(1, 14)), layers=False, ring=ring)
    )


@pytest.mark.parametrize(
    "kind", ["delays", "windows", "sums", "values", "dense_head", "reservoir", "bare_head"]
)
def test_random_networks(kind):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        model = random_model(kind, rng)
        check(
            model, rm.samples(rng, model, 200), rm.lessons(rng, model, 200) if model.head else None
        )


@pytest.mark.parametrize(("threshold", "fires"), [(1280, False), (1279, True)])
def test_a_membrane_exactly_at_the_threshold_does_not_fire(threshold, fires):
    model = spiking(layer([[10]], threshold=threshold, delay=1))
    spikes = check(model, np.array([[1], [0], [0]])).trace.spikes[0]
    assert spikes[:, 0].tolist() == [False, fires, False]


def sums_model(*layers):
    """In the build that the random "values" networks use."""
    rng = np.random.default_rng(0)
    encoder = replace(
        rm.cochlea(rng, 16, [], 8),
        gains=np.full((1, 16, 8), 65535),
        refractory=0,
        decimation=1,
        retain=0,
    )
    return replace(rm.model(rng, encoder, 16, [2], readout="values", hop=1), layers=layers)


def test_negative_membranes_round_toward_zero():
    weights = np.zeros((128, 2), int)
    weights[0] = -1, 1
    samples = np.pad([[1000] * 16], ((0, 3), (0, 0)))
    scores = check(
        sums_model(layer(weights, decay=127, threshold=ar.MEMBRANE_MAX)), samples
    ).trace.decisions.scores
    assert scores.tolist() == [[-128, 128], [-124, 124], [-120, 120], [-116, 116]]


def test_membranes_saturate_and_never_wrap():
    model = sums_model(layer(np.tile([-128, 127], (128, 1)), threshold=ar.MEMBRANE_MAX))
    scores = check(model, np.full((12, 16), 1000)).trace.decisions.scores
    assert (scores[4:] == [ar.MEMBRANE_MIN, ar.MEMBRANE_MAX]).all()


@pytest.mark.parametrize("firing", [0, 1])
def test_the_largest_layers_when_silent_and_when_everything_fires(firing):
    weights = np.full((512, 64), 127), np.full((64, 512), 127), np.full((512, 64), -128)
    model = spiking(*(layer(w) for w in weights), hop=2)
    simulated = check(model, np.full((6, 512), firing))
    assert simulated.trace.spikes[1].all() if firing else not simulated.trace.spikes[1].any()
    if firing:
        assert simulated.busy.max() > 0.95 * cycles.worst_case(model).sample


@pytest.mark.parametrize("kind", ["reservoir", "bare_head"])
@pytest.mark.parametrize("labels", ["constant", "wrong"])
def test_ten_minutes_of_bad_lessons_overflow_nothing(kind, labels):
    """The golden model's 64-bit sums cannot wrap, so equality shows that the RTL's do not."""
    rng = np.random.default_rng(3)
    model = replace(random_model(kind, rng), hop=10)
    model = replace(model, head=replace(model.head, rate=2047, increment=ar.BIN_MAX))
    samples = rm.samples(rng, model, 10 * 60 * 200)
    lessons = rm.lessons(rng, model, len(samples))
    if labels == "constant":
        lessons = Lessons(
            lessons.samples,
            np.full_like(lessons.targets, ar.HEAD_MAX if kind == "bare_head" else 0),
        )
    assert (check(model, samples, lessons).trace.weights != model.head.weights).any()
