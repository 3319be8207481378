"""A board with a button and a hand, at its pins, on synthetic signals."""

from dataclasses import replace

import numpy as np
import pytest
from campaigns import wearing
from campaigns.wearing import in_force, script, signal

from myospike.chip import image, layout
from myospike.chip.firmware.messages import Outcome
from myospike.chip.remote import Remote
from myospike.golden import fitting
from myospike.model.modelfile import to_bytes
from myospike.model.trials import Script, Trial
from myospike_sim import day

pytestmark = pytest.mark.slow


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def wearer(rng):
    return wearing.worn(rng)


@pytest.mark.parametrize("fault", wearing.FAULTS)
def test_the_hand_holds_still(fault):
    for seed in range(5 if fault is wearing.interrupted else 2):
        wearing.trial(fault, seed)


def test_a_power_cut_in_a_save_leaves_the_old_calibration_or_the_new(rng):
    assert min(wearing.cuts(rng, 30)) > 3


def lights(wearer, samples):
    for sample in samples:
        wearer.feed([sample])
        yield wearer.lights


def spoiled(rng, kind):
    whole = script(rng)
    trials = list(whole.trials)
    if kind in ("weak", "alike"):
        trials[2] = Trial(2, signal(rng, 0 if kind == "weak" else 3, 0.75), 5)
    if kind in ("flat", "noisy"):
        for trial in trials:
            trial.samples[:, 1] = rng.normal(0, 4000, len(trial.samples)) * (kind == "noisy")
    if kind == "near":  # a gesture is well above the floors, but so is the class of rest
        return Script(trials[:1], [Trial(0, signal(rng, 2, 0.75), 5), *trials[1:]])
    if kind == "long":  # so that its sums pass 16 bits
        trials[1] = Trial(1, signal(rng, 1, 40), 0)
    return Script([], trials[3:]) if kind == "only" else Script(trials[:1], trials)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("weak", "weak"),
        ("near", "weak"),
        ("alike", "like z"),
        ("flat", "flat"),
        ("noisy", "noisy"),
        ("long", "good"),
        ("only", "good"),
    ],
)
def test_the_chip_calibrates_as_the_golden_model_does(wearer, rng, kind, words):
    trials, remote = spoiled(rng, kind), Remote(wearer.bench.host, wearer.model)
    for force in (False, True)[kind == "long" :]:
        expected, verdict = fitting.calibrate(wearer.model, replace(trials, force=force))
        outcome = Outcome.KEPT if verdict.accepted or force else Outcome.REFUSED
        assert words in str(verdict)
        assert remote.play(replace(trials, force=force)) == (outcome, verdict)
        assert to_bytes(remote.read()) == to_bytes(expected)
        assert (expected is wearer.model) == (outcome == Outcome.REFUSED)


def test_the_button_calibrates_and_a_very_long_press_goes_back(wearer, rng):
    old = to_bytes(wearer.model)
    with wearing.held(wearer):
        new, verdict, mismatches = day.calibrated(wearer, wearer.model, script(rng).trials)
    assert (verdict.accepted, mismatches) == (True, 0)
    flickers = lights(wearer, signal(rng, 0, 1))
    assert set(flickers) == {(True, False), (False, False)}
    assert in_force(wearer) == to_bytes(new) != old
    assert not wearer.bench.rig.flash.awake
    for expected in (old, to_bytes(new)):
        wearer.press(6.3, signal(rng, 0, 1))
        wearer.feed(signal(rng, 0, 0.3))
        wearer.cut_power()
        assert in_force(wearer) == expected


def test_red_blinks_the_number_of_a_gesture_that_is_refused(wearer, rng):
    assert wearer.calibrate(spoiled(rng, "weak").trials)[0] == Outcome.REFUSED
    red = [red for _, red in lights(wearer, signal(rng, 0, 3.5))]
    assert np.sum(np.diff(np.int8(red)) < 0) == 1 + 2


def test_a_glitch_on_the_button_is_no_press(wearer, rng):
    wearing.wake(wearer, rng)
    for level in [False, False, True] * 20:
        wearer.bench.rig.pins.button = level
        wearer.feed(signal(rng, 0, 0.01))
    assert wearing.moves(wearer, rng)


def test_either_copy_of_a_record_serves_and_with_neither_the_one_before_does(wearer, rng):
    remote, flash = Remote(wearer.bench.host, wearer.model), wearer.bench.rig.flash
    assert remote.undo() == Outcome.NO_EARLIER
    remote.play(script(rng))
    new, first = in_force(wearer), layout.RECORD_OFFSET - layout.FLASH_OFFSET
    for sector, expected in ((2, new), (3, to_bytes(wearer.model))):
        flash.content[first + sector * layout.SECTOR_BYTES + 31] ^= 4
        wearer.cut_power()
        assert in_force(wearer) == expected


def test_another_model_does_not_take_this_one_s_calibration(wearer, rng):
    Remote(wearer.bench.host, wearer.model).play(script(rng))
    other = fitting.calibrate(wearer.model, script(rng))[0]
    wearer.bench.host.update(image.flash_image(other, None, wearer.bench.hand, button=True))
    assert in_force(wearer) == to_bytes(other)


def test_a_flash_that_takes_nothing_is_reported(wearer, rng, monkeypatch):
    monkeypatch.setattr(wearer.bench.rig.flash, "_store", lambda *arguments: None)
    remote, trials = Remote(wearer.bench.host, wearer.model), script(rng)
    assert remote.play(trials)[0] == Outcome.UNSAVED
    assert in_force(wearer) == to_bytes(fitting.calibrate(wearer.model, trials)[0])
