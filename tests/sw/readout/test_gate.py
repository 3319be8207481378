import numpy as np
import pytest
from msgspec.structs import replace

from myospike import arithmetic as ar
from myospike import modelfile
from myospike.errors import MyospikeError
from myospike.golden import Golden
from myospike.model import Gate
from myospike.readout.gate import GatedVote, Replay, doubling, leads


def test_a_lead_is_over_the_best_other_class_and_saturates():
    scores = np.array([[5, 9, 2], [4, 4, 1], [ar.MEMBRANE_MAX, ar.MEMBRANE_MIN, -5]])
    expected = [[-4, 4, -7], [0, 0, -3], [ar.LEAD_MAX, ar.LEAD_MIN, ar.LEAD_MIN]]
    assert leads(scores).tolist() == expected


def test_a_gesture_starts_when_sure_and_holds_to_a_lower_lead():
    steps = [
        ([0, 11, 0], 0),
        ([0, 10, 0], 0),  # at the threshold is not above it, so the count begins again
        ([0, 11, 0], 0),
        ([0, 11, 0], 1),
        ([3, 0, 0], 1),  # rest wins, but not by enough
        ([0, 0, 3], 1),
        ([0, 0, 20], 0),  # the old gesture drops before the new one is sure
        ([0, 0, 20], 2),
        ([4, 0, 0], 0),
        ([0, 0, 9], 0),
    ]
    scores, labels = zip(*steps, strict=True)
    assert tuple(GatedVote(Gate(10, -3, 1), 2).feed(np.array(scores))) == labels


@pytest.mark.parametrize("seed", range(40))
def test_a_replay_equals_the_gate_fed_in_pieces(seed):
    rng = np.random.default_rng(seed)
    scores = rng.integers(-3, 4, (60, 3)).repeat(4, axis=0) + rng.integers(-1, 2, (240, 3))
    gate, repeats = Gate(int(rng.integers(-1, 3)), int(rng.integers(-4, 3)), 1), 1 + seed % 3
    vote = GatedVote(gate, repeats)
    labels = np.concatenate([vote.feed(part) for part in np.split(scores, [0, 7, 100])])
    assert labels.any()
    assert Replay(scores).labels(gate, repeats).tolist() == labels.tolist()


def test_confidence_and_lead_undo_each_other():
    gate = Gate(200, -100, 100)
    assert gate.confidence(np.array([0, 100, -200])) == pytest.approx([1 / 2, 2 / 3, 1 / 5])
    assert [gate.lead(p) for p in (0, 0.2, 0.8, 1)] == [ar.LEAD_MIN, -200, 200, ar.LEAD_MAX - 1]
    assert gate.confidence(ar.LEAD_MIN) == 0
    assert (gate.rescaled(10).start, gate.rescaled(10).hold) == (20, -10)
    with pytest.raises(MyospikeError, match="from 0 to 1, not 90"):
        gate.lead(90)


def test_a_gated_model_is_saved_and_decides_as_its_scores_replay(tmp_path):
    plain = modelfile.load_model("db5-tiny")
    unit = doubling(plain)
    modelfile.save_model(replace(plain, gate=Gate(round(unit), 0, unit)), tmp_path / "gated.myo")
    model = modelfile.load_model(tmp_path / "gated.myo")
    rng = np.random.default_rng(0)
    loudness = rng.uniform(0, 1, (8, 16)).repeat(150, axis=0) ** 4
    samples = model.input.convert(rng.normal(0, 60, loudness.shape) * loudness)
    scores, found = Golden(plain).scores(samples), Golden(model).run(samples).decisions
    labels = Replay(scores).labels(model.gate, model.readout.repeats)
    assert found.labels.tolist() == labels.tolist() != found.winners.tolist()
    assert found.leads.tolist() == leads(scores)[np.arange(len(labels)), labels].tolist()


@pytest.mark.parametrize("name", ["db5-paper", "db5-glove"])
def test_counts_and_values_take_no_gate(name):
    with pytest.raises(MyospikeError, match="leaky sums or a head"):
        replace(modelfile.load_model(name), gate=Gate(1, 0, 1))
