import numpy as np
import pytest

from gateware import get, pulse, put, simulate
from myospike.model import Spikes
from myospike_hw.network.delay_line import TIME
from myospike_hw.network.sequencer import Sequencer
from myospike_sim import random_models as rm
from myospike_sim.payloads import pack


@pytest.mark.parametrize("windows", [False, True])
def test_a_step_starts_a_cycle_after_it_may_and_knows_its_place(windows):
    rng, dut, period = np.random.default_rng(0), Sequencer(5, windows=windows), 5
    model = rm.model(rng, Spikes(), 1, [1], hop=period, window=period * windows)

    async def bench(ctx):
        for step in range(70):
            place, allowed = step % period, False
            while not allowed:
                waiting, free, defer = rng.random(3) < 0.6
                assert get(ctx, dut.start, dut.running) == (0, 0)
                put(ctx, dut, waiting=waiting, free=free, defer=defer)
                await ctx.tick()
                allowed = waiting and free and (place == period - 1 or not defer)
            age = place if windows else step
            now = pack(TIME, step=age % 64, wrapped=age >= 64)
            for start in (1, 0):
                assert get(ctx, dut.start, dut.running, dut.now) == (start, 1, now)
                assert get(ctx, dut.fresh, dut.opens, dut.closes) == (
                    age == 0,
                    place == 0,
                    place == period - 1,
                )
                await ctx.tick()
            await pulse(ctx, dut, done=1)
            assert ctx.get(dut.running)
            await ctx.tick()

    simulate(dut, bench, model=model)
