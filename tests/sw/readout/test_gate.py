import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from myospike import arithmetic as ar
from myospike import modelfile
from myospike.errors import MyospikeError
from myospike.golden import Golden
from myospike.model import Gate
from myospike.readout.gate import GatedVote, doubling, leads
from myospike.readout.replay import Replay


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


def last_label(*stretches):
    """After so many decisions with each row of scores, at 10 a unit of doubt."""
    scores = np.concatenate([np.tile(row, (count, 1)) for count, row in stretches])
    gate = Gate(100, -30, 1, wariness=10)
    labels = GatedVote(gate, 1).feed(scores)
    assert Replay(scores).labels(gate, 1).tolist() == labels.tolist()
    return labels[-1]


@pytest.mark.parametrize(
    ("before", "start"),
    [
        ([(5, [31, 0, 0])], 100),  # below the hold is not near
        ([(5, [30, 0, 0])], 200),
        ([(5, [0, 100, 0])], 200),
        ([(5, [0, 100, 0]), (3, [31, 0, 0])], 170),
        ([(5, [0, 100, 0]), (10, [31, 0, 0])], 100),
        ([(500, [0, 100, 0])], 1370),
        ([(5, [0, 0, 100])], 100),  # another gesture is the suspect
        ([(5, [0, 100, 0]), (4, [0, 0, 100])], 160),  # and cannot take over while doubt is left
        ([(1, [0, 0, 100]), (5, [0, 100, 0])], 160),
        ([(50, [0, 101, 0]), (1, [31, 0, 0])], 100),  # a sure gesture raises no doubt
    ],
)
def test_a_gesture_that_keeps_coming_near_needs_a_higher_lead(before, start):
    assert last_label(*before, (1, [0, start, 0])) == 0
    assert last_label(*before, (1, [0, start + 1, 0])) == 1


def test_doubt_never_drops_a_gesture_that_is_held():
    assert last_label((1, [0, 101, 0]), (500, [30, 0, 0])) == 1


def test_wariness_is_saved_only_if_there_is_any_and_follows_the_unit():
    assert b"wariness" not in msgspec.json.encode(Gate(1, 0, 1))
    gate = Gate(0, 0, 1270).wary(4)
    assert (gate.wariness, gate.wariest, gate.rescaled(127).wariness) == (40, 4 * 1270, 4)
    assert gate.wary(1e9).wariness == ar.WARINESS_MAX


@pytest.mark.parametrize("seed", range(40))
def test_a_replay_equals_the_gate_fed_in_pieces(seed):
    rng = np.random.default_rng(seed)
    scores = rng.integers(-3, 4, (60, 3)).repeat(4, axis=0) + rng.integers(-1, 2, (240, 3))
    gate = Gate(int(rng.integers(-1, 3)), int(rng.integers(-4, 3)), 1, wariness=seed % 2)
    repeats = 1 + seed % 3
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
    modelfile.save_model(
        replace(plain, gate=Gate(round(unit), 0, unit, 500)), tmp_path / "gated.myo"
    )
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
