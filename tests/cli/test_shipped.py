"""The shipped models' published figures, on real recordings, to their last printed digit."""

import pytest

from myospike.base.errors import MyospikeError
from myospike.chip import limits
from myospike.evaluation import protocol
from myospike.model.modelfile import load_model
from myospike.recordings import prepare
from myospike.recordings.recording import Part
from myospike_cli.benchmarks.chip import activity
from myospike_cli.benchmarks.power import with_a_host
from myospike_sim.api import rtl_backend
from myospike_train.api import evaluate
from support import cli


def scores(name, data, *options):
    return cli("eval", name, "--data", data / "ninapro-db5", *options, "--json").json


def printed(found):
    """Accuracy and balanced accuracy in %, macro-F1, and the onset delay in ms."""
    percents = (round(100 * found[key], 1) for key in ("accuracy", "balanced_accuracy"))
    return *percents, round(found["macro_f1"], 3), round(found["onset_delay_ms"])


def test_db5_stream_from_the_rtl_and_its_baselines(data):
    found = scores("db5-stream", data, "--backend", "rtl")
    assert (found["windows"], found["mismatches"]) == (5571, 0)
    assert printed(found) == (94.1, 87.4, 0.891, 300)
    assert found["best_baseline"] == "trees_smoothed"
    for name, published in {
        "lda_pooled": (81.9, 55.2, 0.592, 690),
        "trees_pooled_smoothed": (90.3, 74.6, 0.800, 680),
        "lda": (89.4, 72.8, 0.769, 575),
        "trees_smoothed": (92.5, 80.9, 0.846, 570),
    }.items():
        assert printed(found["baselines"][name]) == published


def test_db5_paper(data, db5):
    found = scores("db5-paper", data, "--quick")
    assert printed(found) == (87.2, 67.2, 0.717, 792)
    assert printed(found["without_voting"]) == (87.0, 66.8, 0.706, 660)
    start, model = db5[0].select(slice(12_000)), load_model("db5-paper")
    assert evaluate(model, [start], part="all", backend=rtl_backend, quick=True)["mismatches"] == 0


def test_db5_sparse(data, db5):
    assert printed(scores("db5-sparse", data, "--quick")) == (86.2, 65.0, 0.693, 798)
    model = load_model("db5-sparse")
    episodes = protocol.spliced(prepare.for_scoring(db5, model, pytest.fail), Part.TEST)
    assert sum(limits.block_rams(model).values()) <= limits.BLOCK_RAMS
    found = activity(model, episodes)
    assert [round(found[key]) for key in ("busy", "spikes", "authors")] == [17_958, 1392, 45_944]


def test_a_build_that_does_not_fit_gets_no_cycle_count(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_RAMS", 26)
    with pytest.raises(MyospikeError, match="needs 27 block RAMs"):
        activity(load_model("db5-sparse"), [])


def test_db5_glove(data):
    found = scores("db5-glove", data, "--quick")
    for own, published in ((found, (5.14, 0.55)), (found["baselines"]["ridge"], (5.97, 0.45))):
        assert (round(own["mae"], 2), round(own["r2"], 2)) == published


def test_db5_tiny(data):
    assert printed(scores("db5-tiny", data, "--quick")) == (92.4, 83.4, 0.850, 438)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("db5-stream", (2602, 1910, 6864, 141, 11_637, 1467)),
        ("db5-tiny", (1273, 1064, 2692, 50, 3505, 444)),
    ],
)
def test_busy_cycles_and_power(name, published, db5):
    model = load_model(name)
    episodes = protocol.spliced(prepare.for_scoring(db5, model, pytest.fail), Part.TEST)
    found = activity(model, episodes)
    keys = "busy", "resting", "peak", "spikes", "operations", "fetches"
    assert tuple(round(found[key]) for key in keys) == published
    assert with_a_host(model, episodes[0], found["busy"])["internal"]["mean"] <= 0.25
