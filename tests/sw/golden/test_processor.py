import numpy as np
from campaigns.networks import random_model
from hypothesis import given
from hypothesis import strategies as st

from myospike.golden.compiled import COMPILED
from myospike.golden.processor import Golden
from myospike.model import Delta, Spikes
from myospike.model.decisions import Trace
from myospike_sim import random_models as rm


def any_model(rng):
    channels = int(rng.integers(1, 5))
    cochlea = rm.cochlea(rng, channels, rng.integers(1, 3, rng.integers(3)), 2)
    log = rm.logarithmic(rng, channels, int(rng.integers(1, 5)), 3, comb=int(rng.integers(6)))
    encoder, readout = (
        [Spikes(), Delta(20), cochlea, log][rng.integers(4)],
        rng.choice(["spikes", "membrane", "values"]),
    )
    window = int(rng.choice([0, 0, 9]))
    model = rm.model(
        rng,
        encoder,
        channels,
        [7, 3],
        readout=str(readout),
        delays=(0, 1, 62),
        hop=3,
        window=window,
    )
    if window or rng.random() < 0.5:
        return model
    ring = int(rng.choice([0, 3]))
    return rm.learning(rng, model, 4, layers=not ring and rng.random() < 0.5, ring=ring)


@given(st.integers(0, 10_000), st.lists(st.integers(0, 90), max_size=6))
def test_chunks_of_any_size_and_the_compiled_twin_change_nothing(seed, cuts):
    rng = np.random.default_rng(seed)
    model = any_model(rng)
    samples = rm.samples(rng, model, 90)
    lessons = rm.lessons(rng, model, 90) if model.head else None
    whole = Golden(model, lessons=lessons).run(samples, spikes=True)
    assert whole.decisions.samples.tolist() == model.decision_samples(90).tolist()
    for golden in (Golden(model, lessons=lessons), Golden(model, COMPILED, lessons)):
        parts = [golden.feed(chunk)[1] for chunk in np.split(samples, sorted(cuts))]
        assert Trace.join(parts).differences(whole) == 0


@given(st.integers(0, 10_000), st.lists(st.integers(0, 200), max_size=6))
def test_so_it_is_with_a_monitor_sleep_details_and_a_head_that_is_not_taught(seed, cuts):
    rng = np.random.default_rng(seed)
    kind = rng.choice(
        ["guarded_detailed_log_head", "magnifying_smoothed_log_head", "steady_detailed_bare_log"]
    )
    model = random_model(kind, rng)
    samples = rm.samples(rng, model, 200)
    whole, golden = Golden(model).run(samples, spikes=True), Golden(model, COMPILED)
    found = Trace.join([golden.feed(chunk)[1] for chunk in np.split(samples, sorted(cuts))])
    assert found.differences(whole) == 0
    assert (found.scores == whole.scores).all()
