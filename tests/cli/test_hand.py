"""What a hand did, as a user gets it from run and eval. The signals are synthetic."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myospike.api import calibrate, run, save_model
from support import cli, refusal, write_csv
from worn import TWICE, arm

HAND = """kind = "servo"
motors = 2
[travel_s]
close = 0.5
open = 0.5
point = 4
[poses]
close = [1, "hold"]
open = [0, "hold"]
point = ["hold", 1]
"""


@pytest.fixture(scope="module")
def model():
    return calibrate("ready", [arm(TWICE, 1)], notify=lambda notice: None).model


@pytest.fixture(autouse=True)
def home(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_model(model, "m.myo")
    Path("hand.toml").write_text(HAND)


def test_run_gives_each_motor_and_a_grip_outlasts_a_turn_of_the_wrist(model):
    recording = arm([0, 2, 0, 3, 0], seed=1)
    given = "run", "m.myo", write_csv(Path("day.csv"), recording), "--hand", "hand.toml"
    header, *rows = csv.reader(cli(*given).out.splitlines())
    assert header == ["sample", "label", "motor1", "motor2"]
    labels, found = np.array([row[1] for row in rows]), np.array([row[2:] for row in rows], float)
    moves = np.diff(found, axis=0, prepend=0)
    assert not moves[labels != "close", 0].any()
    assert not moves[labels != "point", 1].any()
    assert (found[-1, 0], found[-1, 1]) == (1, pytest.approx(0.3, abs=0.1))
    assert run(model, recording, hand="hand.toml").motors == pytest.approx(found, abs=1e-6)
    assert "no --detail or --hand" in refusal(*given, "--events")


def test_eval_counts_an_opening_that_was_not_prompted():
    recording = replace(arm([0, 2, 0, 1, 0], seed=1, named=[0, 2, 0, 0, 0]), repetitions=None)
    data = write_csv(Path("day.csv"), recording)
    given = "eval", "m.myo", "--data", data, "--part", "all", "--quick", "--hand", "hand.toml"
    found = cli(*given, "--json").json["events"]
    assert (found["lost_grips"], found["unintended_travel"]) == (1, pytest.approx(1, abs=0.05))
    assert "Grips lost: 1." in " ".join(cli(*given).out.split())
