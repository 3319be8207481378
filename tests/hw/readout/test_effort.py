import numpy as np
import pytest

from gateware import exchange, get, put, simulate
from myospike.golden.readout.speed import Effort
from myospike.model import Spikes
from myospike_hw.readout.effort import EffortMeter
from myospike_sim import random_models as rm
from myospike_sim.payloads import groups


@pytest.mark.parametrize(("hop", "stalls"), [(1, 0), (3, 0.3)])
def test_it_passes_each_period_and_holds_the_next_until_the_effort_is_taken(hop, stalls):
    rng, dut, golden = np.random.default_rng(0), EffortMeter(hop), Effort(hop)

    async def bench(ctx):
        for density in (0.5, 1, 1, 0, 0, 0.2, 0.9):
            steps = rng.random((hop, 20)) < density
            sent = groups(steps)
            traffic = await exchange(ctx, dut.inputs, sent, dut.groups, len(sent), stalls=stalls)
            assert (traffic.payloads, traffic.given) == (sent, traffic.taken)
            put(ctx, dut.inputs, valid=1)
            put(ctx, dut.groups, ready=1)
            for _ in range(2):
                assert get(ctx, dut.effort.valid, dut.inputs.ready, dut.groups.valid) == (1, 0, 0)
                await ctx.tick()
            put(ctx, dut.inputs, valid=0)
            taken = await exchange(ctx, sink=dut.effort, count=1)
            assert taken.payloads == golden.feed(steps).tolist()

    simulate(dut, bench, model=rm.model(rng, Spikes(), 20, [2], hop=hop))
