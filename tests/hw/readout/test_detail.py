import numpy as np
import pytest
from msgspec.structs import replace

from gateware import built_in, exchange, get, pulse, put, simulate
from myospike import arithmetic as ar
from myospike.chip import cycles, wire
from myospike.model import Gate, Speed, Spikes
from myospike.readout.gate import GatedVote, leads
from myospike.readout.speed import speeds
from myospike.readout.vote import Vote
from myospike_hw.interfaces import RESULT
from myospike_hw.readout.detail import DetailUnit
from myospike_sim import random_models as rm
from myospike_sim.payloads import words

SPEED = Speed(np.array([10, 0, 30]), np.array([20, 300, 1]))


@pytest.mark.parametrize(
    ("gate", "speed", "repeats"),
    [(Gate(1, -1, 1), SPEED, 2), (Gate(0, 2, 1), None, 3), (None, SPEED, 1), (None, None, 2)],
    ids=["both", "gate", "speed", "leads"],
)
def test_decisions_equal_the_golden_models_within_the_worst_case(gate, speed, repeats):
    rng = np.random.default_rng(0)
    model = rm.model(rng, Spikes(), 1, [4], readout="membrane")
    readout = replace(model.readout, repeats=repeats)
    model = replace(model, readout=readout, gate=gate, speed=speed, leads=True)
    table = rng.integers(-2, 3, (25, 4)).repeat(4, axis=0) + rng.integers(0, 2, (100, 4))
    winners, efforts = table.argmax(axis=1), rng.integers(5, 35, len(table))
    labels = GatedVote(gate, repeats).feed(table) if gate else Vote(repeats).feed(winners)
    assert len(set(labels)) == 4
    classes = [wire.CLASS.pack(winner=w, label=x) for w, x in zip(winners, labels, strict=True)]
    columns = [classes, table.max(axis=1), leads(table)[np.arange(len(table)), labels]]
    expected = np.column_stack(columns + ([speeds(speed, efforts, labels)] if speed else []))
    assert not speed or {0, ar.SPEED_MAX} < set(expected[labels > 0, -1])
    dut, spent, taken = DetailUnit(built_in(model), 1), [], []

    async def meter(ctx):
        async for _, _, busy, ready in ctx.tick().sample(dut.busy, dut.effort.ready):
            spent[-1] += busy
            taken[-1] += ready

    async def bench(ctx):
        for scores, effort, row in zip(table.tolist(), efforts, expected, strict=True):
            spent.append(0)
            taken.append(0)
            assert get(ctx, dut.free, dut.busy) == (1, 0)
            await pulse(ctx, dut, start=1)
            await exchange(ctx, dut.outputs, scores)
            put(ctx, dut.effort, valid=1, payload=effort)
            await pulse(ctx, dut, decide=1)
            assert get(ctx, dut.free, dut.busy) == (0, 1)
            traffic = await exchange(ctx, sink=dut.results, count=len(row), stalls=0.3)
            assert traffic.payloads == words([row], RESULT)

    simulate(dut, bench, meter, model=model)
    assert max(spent) == cycles.detail_cycles(model)
    assert set(taken) == {speed is not None}
