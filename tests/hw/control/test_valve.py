import numpy as np

from gateware import collect, exchange, put, simulate
from myospike_hw.control.valve import Valve


def test_a_sample_passes_whole_or_not_at_all_whenever_the_valve_turns():
    dut, rng, passed = Valve(), np.random.default_rng(0), []
    words = [3 * number + place | (place == 2) << 16 for number in range(60) for place in range(3)]

    async def turn(ctx):
        while True:
            put(ctx, dut, closed=rng.random() < 0.5, discarding=rng.random() < 0.2)
            await ctx.tick()

    async def bench(ctx):
        await exchange(ctx, dut.inputs, words, stalls=0.3)

    simulate(dut, bench, turn, collect(dut.samples, passed))
    samples = np.reshape(passed, (-1, 3)).tolist()
    assert 10 < len(samples) < 50
    assert all(own == words[own[0] :][:3] and own[0] % 3 == 0 for own in samples)


def test_a_closed_valve_makes_the_next_sample_wait():
    dut = Valve()

    async def bench(ctx):
        put(ctx, dut.samples, ready=1)
        put(ctx, dut.inputs, valid=1)
        for closed, discarding, expected in ((1, 0, (0, 0)), (1, 1, (1, 0)), (0, 0, (1, 1))):
            put(ctx, dut, closed=closed, discarding=discarding)
            assert (ctx.get(dut.inputs.ready), ctx.get(dut.samples.valid)) == expected

    simulate(dut, bench)
