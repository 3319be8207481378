"""A hand at the pins of a whole board."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from campaigns import faults, stillness
from campaigns.bench import Bench
from msgspec import structs

from myospike.api import read_recordings
from myospike.chip import wire
from myospike.chip.adc import Adc
from myospike.evaluation.judge import golden_backend
from myospike.golden.encoder.scaler import scale
from myospike.golden.processor import Golden
from myospike.golden.readout.mover import Mover, Order
from myospike.model import Rejection, Speed, motors
from myospike.model.arithmetic import CLOCK_HZ, MEMBRANE_MAX
from myospike.model.hand import Drive, load_hand
from myospike_sim import random_models as rm
from myospike_sim.board import numbered
from myospike_sim.models import hands
from myospike_sim.terminal import STARTED_S, electrodes
from myospike_train.api import load_recipe, train

pytestmark = pytest.mark.slow

SLOT_S = motors.FRAME_S / motors.SLOTS


def timed(bench):
    return [(cycle / CLOCK_HZ, levels) for cycle, levels in bench.rig.edges]


def replay(bench, orders, begun_s):
    """The golden model's positions and drives, by slot. An order holds from its time on."""
    mover, times, found = Mover(bench.hand, bench.model.outputs), [t for t, _ in orders], []
    for slot in range(int((bench.rig.now_s() - begun_s) / SLOT_S)):
        motor, now = slot % motors.SLOTS, begun_s + slot * SLOT_S
        if motor < len(mover.positions):
            engaged, latest = mover.engaged[motor], np.searchsorted(times, now) - 1
            drive = mover.move(motor, orders[latest][1] if latest >= 0 else None)
            found.append((motor, engaged, int(mover.positions[motor]), drive))
    return found


def played(model, hand, count=400):
    """Sends each sample in the middle of a slot, so that no decision races one."""
    bench, orders = Bench(model, hand=hand), []
    samples = rm.samples(np.random.default_rng(1), model, count)
    decisions = golden_backend(model, samples).decisions
    for number, words in enumerate(samples):
        bench.rig.wait(SLOT_S * (1.3 - bench.rig.now_s() / SLOT_S % 1))
        bench.rig.send(wire.request(wire.Request.SAMPLE, number, words))
        if number in decisions.samples:
            orders.append((bench.rig.now_s(), Order.of(decisions, len(orders))))
    bench.rig.wait(
        SLOT_S * (motors.SLOTS + 0.95 - bench.rig.now_s() / SLOT_S % motors.SLOTS - 1e-3)
    )
    return bench, replay(bench, orders, 0)


def lively():
    """A model with rejection and a speed that makes more than one gesture."""
    model = rm.example(2)
    weights = np.random.default_rng(0).integers(-900, 900, model.head.weights.shape)
    weights[:, -1] = 0
    samples = rm.samples(np.random.default_rng(1), model, 400)
    model = structs.replace(model, head=structs.replace(model.head, weights=weights))
    weights[:, -1] = -Golden(model).scores(samples).mean(axis=0)
    return structs.replace(
        model, rejection=Rejection(0, 0, 1), speed=Speed(np.zeros(3, int), np.full(3, 25))
    )


def widths(bench, motor):
    return [round(width * CLOCK_HZ) for _, width in hands.servo(timed(bench), motor)]


def test_a_servos_pulses_are_the_golden_models():
    bench, expected = played(lively(), stillness.example("servo", np.random.default_rng(1)))
    for motor in range(6):
        wanted = [position for n, engaged, position, _ in expected if n == motor and engaged]
        assert widths(bench, motor)[: len(wanted)] == wanted
        assert (len(set(wanted)) > 4) == (motor < 2)


def test_an_ability_hands_frames_are_its_makers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # importing its package writes a config.py here
    monkeypatch.setattr(sys, "path", [*sys.path])
    maker = pytest.importorskip("ah_wrapper.ah_api")
    hand = stillness.example("ability", np.random.default_rng(1))
    hand.limits[:, 2:4] = np.array([0x7E, 0x3E7D]) / motors.ABILITY_PER_DEGREE
    bench, expected = played(lively(), hand)
    rows = np.array([position for _, _, position, _ in expected]).reshape(-1, 6) - 0x8000
    frames = [frame for _, frame in hands.ability(timed(bench))]
    degrees = (rows + 0.5 * np.sign(rows)) / motors.ABILITY_PER_DEGREE
    assert (
        frames == [bytes(maker.create_pos_msg(0, row)) for row in degrees.tolist()][-len(frames) :]
    )
    assert len(set(frames)) > 4
    assert frames[0].count(0x7D) >= 2


@pytest.mark.parametrize("kind", ["servo", "ability"])
def test_a_grip_holds_while_the_wrist_turns_in_its_own_time(kind, tmp_path):
    (tmp_path / "hand.toml").write_text(
        f'kind = "{kind}"\nmotors = 2\n[travel_s]\noutput2 = 9\n'
        '[poses]\noutput4 = [1, "hold"]\noutput2 = ["hold", 1]'
    )
    model = structs.replace(lively(), speed=None)  # it makes output4, and then output2
    hand = load_hand(tmp_path / "hand.toml", model)
    bench, expected = played(model, hand)
    if kind == "servo":
        tracks = [widths(bench, motor) for motor in range(2)]
        for motor, track in enumerate(tracks):
            wanted = [position for n, engaged, position, _ in expected if n == motor and engaged]
            assert track[: len(wanted)] == wanted
    else:  # its frames begin with the first gesture, though that holds a motor
        frames = [hands.positions(frame) for _, frame in hands.ability(timed(bench))]
        tracks = (np.array(frames).T + motors.ABILITY_ZERO).tolist()
        rows = np.array([position for _, _, position, _ in expected]).reshape(-1, 6)
        assert tracks == rows[(rows != motors.positions(hand, 0)).any(axis=1)].T.tolist()
    grip, wrist = (np.diff(track) for track in tracks[:2])
    assert (grip[:10] > 0).all()
    assert (grip[-25:] == 0).all()
    assert wrist[-25:] == pytest.approx([grip[0] / 9] * 25, abs=1)


def test_a_two_site_hands_levels_are_the_speed():
    hand = stillness.example("two-site", np.random.default_rng(1))
    hand = replace(hand, poses={n: np.full(6, pose) for n, pose in ((1, 0), (2, 1), (3, 0.55))})
    bench, expected = played(lively(), hand)
    times, found = np.array(hands.two_site(timed(bench))).T
    frames, places = np.divmod(times / motors.FRAME_S, 1)
    levels = dict(zip(frames[places > 0.1], np.rint(found * CLOCK_HZ)[places > 0.1], strict=True))
    drives = [drive for *_, drive in expected][:-1]
    for frame, (before, drive) in enumerate(zip([0, *drives], drives, strict=False)):
        assert levels.get(frame, 0) == drive or (before * drive <= 0 and frame not in levels)
    assert min(levels.values()) < 0 < max(levels.values())


def test_a_two_site_level_rises_from_its_floor_to_its_ceiling():
    hand = stillness.example("two-site", np.random.default_rng(1))
    poses = dict.fromkeys((1, 2, 3), np.ones(6))
    hand = replace(hand, poses=poses, drive=Drive.of(floor=0.25, ceiling=0.75, ramp_s=0.16))
    model = structs.replace(lively(), speed=None)
    bench, expected = played(model, hand)
    times, found = np.array(hands.two_site(timed(bench))).T
    frames, places = np.divmod(times / motors.FRAME_S, 1)
    levels = dict(zip(frames[places > 0.1], np.rint(found * CLOCK_HZ)[places > 0.1], strict=True))
    drives = [drive for *_, drive in expected][:-1]
    assert [levels.get(frame, 0) for frame in range(len(drives))] == drives
    assert [drive for drive in drives if drive][:2] == [32, 40]
    assert max(np.diff(drives)) == 32 < max(drives) <= 96


def test_values_drive_positions(tmp_path):
    rng = np.random.default_rng(3)
    model = rm.model(rng, rm.cochlea(rng, 3, [], 2), 3, [9, 2], readout="values", hop=2)
    last = structs.replace(model.layers[1], threshold=MEMBRANE_MAX, decays=np.full(2, 900))
    model = structs.replace(model, layers=(model.layers[0], last))
    scores = golden_backend(
        model, rm.samples(np.random.default_rng(1), model, 400)
    ).decisions.scores
    low, high = np.percentile(scores, [20, 80], axis=0)
    (tmp_path / "hand.toml").write_text(
        'kind = "servo"\nmotors = 4\ntravel_s = 0.2\n'
        "[limits]\nopen = 500\nclosed = 1000\n[values]\n"
        f"output1 = {{motors = [2], open = {low[0]}, closed = {high[0]}}}\n"
        f"output2 = {{motors = [1, 4], open = {high[1]}, closed = {low[1]}}}\n"
    )
    bench, expected = played(model, load_hand(tmp_path / "hand.toml", model))
    for motor in range(4):
        wanted = [position for n, engaged, position, _ in expected if n == motor and engaged]
        assert widths(bench, motor)[: len(wanted)] == wanted
        assert (len(set(wanted)) > 3) == (motor != 2)


@pytest.mark.parametrize("kind", stillness.KINDS)
def test_in_every_fault_a_motor_moves_only_on_a_valid_decision(kind):
    assert sum(faults.trial(f, seed, kind) for f in faults.FAULTS for seed in range(3)) > 10


def test_from_a_real_recording_on_the_electrodes_to_the_servos(data, tmp_path):
    """Then a lead is lifted, and the hand must hold still."""
    (ramp,) = read_recordings([data / "field" / "effort" / "s1" / "ramp.npz"])
    recipe = load_recipe("gestures", ["readout.speed=true"])
    model, adc = train(recipe, [ramp], epochs=1, split="all"), Adc("ads1298", "mV")
    (tmp_path / "hand.toml").write_text(
        'kind = "servo"\nmotors = 2\ntravel_s = 3\nstart = 0.5\n'
        "[poses]\nopen = [0, 0.2]\nchuck = [1, 0.9]"
    )
    rows = [
        np.flatnonzero(ramp.labels == ramp.classes.index(x))[2200:2750] for x in ("chuck", "open")
    ]
    signal = ramp.signal[np.concatenate(rows)] + 100
    bench = Bench(
        model,
        adc=adc,
        adcs=electrodes(model, adc, signal),
        hand=load_hand(tmp_path / "hand.toml", model),
    )
    (converter,), seeded, heard = bench.rig.adcs, 0, []
    real = wire.Status.READY, wire.Status.BAD_ELECTRODE  # the silence before was flat
    while bench.rig.now_s() < STARTED_S[adc.name] + 1:
        for packet in bench.host.listen(1):
            if packet.state and packet.state.status in real and not seeded:
                seeded = converter.converted
            heard.append((bench.rig.now_s(), packet))
    sent = numbered([packet for _, packet in heard])
    for first in range(seeded - 2, seeded + 2):  # the sample from which the baseline starts
        counts = np.resize(converter.counts, (converter.converted, 8))
        samples = np.pad(scale(counts[first:], adc.scales(model)), ((first, 0), (0, 0)))
        decisions = golden_backend(model, samples).decisions
        if all(decisions.scores[packet.number, 0] == packet.words[1] for packet in sent):
            break
    # A decision's last word is taken as its last byte starts: four bytes before its frame ends.
    ends = [(t - 41e-6, p.number) for t, p in heard if p.kind == wire.Reply.DETAIL]
    expected = replay(bench, [(t, Order.of(decisions, n)) for t, n in ends], 15e-6)
    for motor in range(2):
        wanted = [position for n, engaged, position, _ in expected if n == motor and engaged]
        assert widths(bench, motor)[: len(wanted)] == wanted
        assert min(np.diff(wanted)) < 0 < max(np.diff(wanted))

    converter.off, lifted_s = 1, bench.rig.now_s()
    while bench.rig.pins.valid:
        bench.rig.wait(1e-3)
    assert bench.rig.now_s() - lifted_s < 0.09  # its counts reach the rail after 73 ms
    moving = len(widths(bench, 0))
    bench.rig.wait(0.2)
    assert len(set(widths(bench, 0)[moving:])) == 1
