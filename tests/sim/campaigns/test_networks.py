"""The processor's RTL against the golden model, on random and on contrived networks."""

import numpy as np
import pytest
from campaigns.networks import KINDS, check, random_case, random_model
from msgspec.structs import replace

from myospike.chip import cycles
from myospike.model import arithmetic as ar
from myospike.model.decisions import Lessons
from myospike_sim import random_models as rm
from myospike_sim import rtl
from support import layer, spiking

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", KINDS)
def test_random_networks_at_a_sensors_pace_and_in_a_burst(kind):
    late, units = 0, KINDS[kind]
    for seed in range(30):
        model, samples, lessons = random_case(kind, seed)
        paced = check(model, samples, lessons, units).trace
        burst = rtl.simulate(
            model, samples, spikes=True, lessons=lessons, hurried=True, units=units
        ).trace
        late += (burst.decisions.samples > paced.decisions.samples).sum()
        burst.decisions.samples[:] = paced.decisions.samples
        assert burst.differences(paced) == 0
    assert late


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
@pytest.mark.parametrize(("units", "bits"), [(2, 8), (1, 4), (4, 8)])
def test_the_largest_layers_when_silent_and_when_everything_fires(firing, units, bits):
    weights = np.full((512, 64), 127), np.full((64, 512), 127), np.full((512, 64), -128)
    model = rm.narrowed(spiking(*(layer(w) for w in weights), hop=2), bits)
    simulated = check(model, np.full((6, 512), firing), units=units)
    assert simulated.trace.spikes[1].all() if firing else not simulated.trace.spikes[1].any()
    if firing:
        assert simulated.busy.max() > 0.95 * cycles.worst_case(model, units).sample
    else:
        counted = simulated.per_decision(simulated.busy)[-1]
        assert cycles.silent(model, units) == pytest.approx(counted, rel=0.05)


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


def test_weights_are_read_only_for_spikes():
    model = spiking(layer(np.ones((20, 9), int), delay=1))
    samples = rm.samples(np.random.default_rng(0), model, 100)
    assert check(model, samples).fetches.tolist() == (2 * samples.sum(axis=1)).tolist()
