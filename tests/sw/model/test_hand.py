import pytest

from myospike.base.errors import MyospikeError
from myospike.golden.readout.mover import Mover, Order
from myospike.model import motors
from myospike.model.hand import load_hand
from myospike_sim.random_models import example

GOOD = 'kind = "servo"\nmotors = 2\n[poses]\n"output2" = [1, 0.25]\n'


def load(text, tmp_path, encoding="utf-8"):
    (tmp_path / "hand.toml").write_text(text, encoding)
    return load_hand(tmp_path / "hand.toml", example())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_pose_goes_to_its_class_however_the_file_was_saved(encoding, tmp_path):
    hand = load(GOOD.replace("\n", "\r\n"), tmp_path, encoding)
    assert {label: pose[:2].tolist() for label, pose in hand.poses.items()} == {1: [1, 0.25]}
    assert hand.limits[:, 0].tolist() == [1000, 2000]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("output2", "wave", "no gesture 'wave'. Its gestures, for .poses., are: output2, output3"),
        ("output2", "output1", "'output1' is rest"),
        ("0.25", "1.5", "the pose of 'output2' has 1.5 for motor 2, outside 0 to 1"),
        ("0.25", "nan", "the pose of 'output2' has nan"),
        (", 0.25", "", "has 1 numbers for 2 motors"),
        ("0.25", '"half"', "the pose of 'output2' must be a list of numbers"),
        ("0.25", '"Hold"', 'from 0 to 1, or of "hold"'),
        ("[1, 0.25]", '"hold"', "the pose of 'output2' must be a list"),
        ("[poses]", 'start = "hold"\n[poses]', "start"),
        ("[poses]", "travel_s = 0\n[poses]", "travel_s is 0. Give seconds, from 0.2 to 20"),
        ("[poses]", "[travel_s]\noutput2 = true\n[poses]", "travel_s of 'output2' is True"),
        ("[poses]", "[travel_s]\noutput3 = 1\n[poses]", "and 'output3' is not there"),
        ("[poses]", "travel_s = 1\n[travel_s]\n[poses]", "both a value and a table .at line 4"),
        ("servo", "claw", "The kinds are servo, two-site and ability"),
        ("motors = 2", "motors = 7", "motors"),
        ("motors", "format = 2\nmotors", "format 2"),
        ("motors", 'format = "1"\nmotors', "Write format = 1, with no quotes"),
        ("[poses]", "[limits]\nopen = 300\n[poses]", "300 for motor 1, outside 500 to 2500"),
    ],
)
def test_what_does_not_suit_the_model_is_refused_by_name(old, new, message, tmp_path):
    with pytest.raises(MyospikeError, match=message):
        load(GOOD.replace(old, new), tmp_path)


@pytest.mark.parametrize("kind", ["servo", "ability", "two-site"])
def test_a_grip_is_kept_while_a_wrist_turns_in_its_own_time(kind, tmp_path):
    poses = '[poses]\noutput2 = [1, "hold"]\noutput3 = ["hold", 1]\n[travel_s]\noutput3 = 4'
    hand = load(f'kind = "{kind}"\nmotors = 2\n{poses}', tmp_path)
    mover, count = Mover(hand, example().outputs), 1 if kind == "two-site" else 2
    for label, frames, wanted in [(1, 25, [0.5, 0]), (2, 50, [0.5, 0.25]), (1, 30, [1, 0.25])]:
        for _ in range(frames):
            found = mover.frame(Order(label, 127, None))
        assert motors.shares(hand, found)[:2] == pytest.approx(wanted[:count], abs=0.01)
    if kind == "two-site":  # it has only the first motor, so neither of its inputs is driven
        assert mover.move(0, Order(2, 127, None)) == 0


def test_an_ability_hands_thumb_rotates_through_negative_angles(tmp_path):
    head, path = 'kind = "ability"\nmotors = 6\n', tmp_path / "hand.toml"
    pose = f'[poses]\n"{example().readout.names[1]}" = {[1] * 6}\n'
    path.write_text(f"{head}{pose}[limits]\nclosed = 70")
    assert load_hand(path, example()).limits.T.tolist() == [*[[10, 70]] * 5, [-10, -70]]
    path.write_text(f"{head}{pose}[limits]\nclosed = {[70] * 6}")
    with pytest.raises(MyospikeError, match="rotator, whose angles are negative"):
        load_hand(path, example())
    path.write_text(f"{head}{pose}[levels]\nfloor = 0.2")
    with pytest.raises(MyospikeError, match="is for a two-site hand"):
        load_hand(path, example())


def test_a_ramp_that_the_chip_cannot_make_so_slow_is_refused(tmp_path):
    text = GOOD.replace("servo", "two-site").replace("2\n", "1\n").replace(", 0.25", "")
    text += "[levels]\nfloor = 0.25\nceiling = 0.5\nramp_s = "
    assert load(f"{text}0.64", tmp_path).drive.rise == 1
    with pytest.raises(MyospikeError, match=r"ramp_s is at most 0\.66"):
        load(f"{text}2", tmp_path)
