from dataclasses import replace

import numpy as np
import pytest
from campaigns.stillness import example

from gateware import exchange, get, load, pulse, put, simulate, until
from myospike.chip import wire
from myospike.chip.layout import Memory
from myospike.golden.readout import mover as golden
from myospike.model import Spikes, motors
from myospike.model.hand import Follower
from myospike_hw.hand.mover import Mover
from myospike_hw.interfaces import RESULT
from myospike_hw.tables import Design
from myospike_sim import random_models as rm
from myospike_sim.payloads import words


@pytest.mark.parametrize("kind", ["servo", "two-site", "ability", "values"])
def test_it_moves_as_the_golden_model_and_holds_through_a_fault_and_an_update(kind):
    rng, model = np.random.default_rng(1), rm.detailed_example()
    hand = replace(example(kind.replace("values", "servo"), rng), travel_s=4)
    if kind in ("two-site", "ability"):
        hand.poses[3][0] = np.nan
        hand = replace(hand, travel_s={1: 4, 2: 7, 3: 20})
    if kind == "values":
        model = rm.model(rng, Spikes(), 1, [2], readout="values")
        hand = replace(hand, poses={}, followers={1: Follower(1, 50_000, -40_000)})
        hand = replace(hand, limits=hand.limits * [[1], [0.6]], travel_s=0.2)
    dut, expected = Mover(Design.of(model, hand=hand)), golden.Mover(hand, model.outputs)
    table = motors.table(hand, model.outputs).ravel() % (1 << 16)

    async def frame(ctx, order):
        for motor in range(len(expected.positions)):
            put(ctx, dut, slot=motor)
            await pulse(ctx, dut, start=1)
            await until(ctx, ~dut.busy)
            drive = expected.move(motor, order)
            assert ctx.get(dut.position) == expected.positions[motor]
            if kind == "two-site" and ctx.get(dut.driving):
                assert drive
                assert get(ctx, dut.closing, dut.speed) == (drive > 0, abs(drive))
        assert ctx.get(dut.engaged) == expected.engaged @ (1 << np.arange(len(expected.engaged)))

    async def bench(ctx):
        seen = set()
        for label, speed in [(0, 0), (1, 127), (2, 50), (2, 1), (3, 90), (0, 0), (1, 64)]:
            await load(ctx, dut.load, [(Memory.HAND, *pair) for pair in enumerate(table)])
            put(ctx, dut, valid=1)
            await frame(ctx, None)
            order = golden.Order(label, speed, rng.integers(-70_000, 70_000, 2))
            row = [wire.CLASS.pack(label=label, winner=3), 5, 6, speed]
            if kind == "values":
                order, row = replace(order, speed=127), order.scores
            await exchange(ctx, dut.results, words([row], RESULT))
            await ctx.tick().repeat(2)
            await frame(ctx, order)
            seen.add(tuple(expected.positions))
            put(ctx, dut, valid=0)
            await ctx.tick().repeat(2)
            assert not ctx.get(dut.driving)
        assert len(seen) > 2

    simulate(dut, bench)


def test_a_two_site_hand_stops_at_its_pose_and_pauses_before_it_turns():
    model, hand = rm.detailed_example(), example("two-site", np.random.default_rng(0))
    poses = {label: np.full(len(hand.start), at) for label, at in ((1, 1), (2, 0), (3, 0.5))}
    hand = replace(hand, poses=poses, travel_s=4)
    dut, table = Mover(Design.of(model, hand=hand)), motors.table(hand, model.outputs).ravel()
    found = []

    async def bench(ctx):
        await load(ctx, dut.load, [(Memory.HAND, *pair) for pair in enumerate(table % (1 << 16))])
        put(ctx, dut, valid=1, slot=0)
        for label in (1, 3, 3, 1, 2, 2, 1, 1, 0):
            row = [wire.CLASS.pack(label=label, winner=label), 5, 6, 127]
            await exchange(ctx, dut.results, words([row], RESULT))
            await ctx.tick().repeat(2)
            await pulse(ctx, dut, start=1)
            await until(ctx, ~dut.busy)
            found.append(("open", "close")[ctx.get(dut.closing)] * ctx.get(dut.driving))

    simulate(dut, bench)
    assert found == ["close", "", "", "close", "", "open", "", "close", ""]
