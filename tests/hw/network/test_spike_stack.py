import numpy as np
import pytest

from gateware import exchange, get, put, simulate, until
from myospike_hw.network.spike_stack import SpikeStack
from myospike_sim.payloads import groups, sparse


@pytest.mark.parametrize("stalls", [0, 0.5])
def test_it_replays_each_list_without_its_silent_groups(stalls):
    rng, dut = np.random.default_rng(0), SpikeStack(8, lists=2)
    steps = rng.random((8, 2, 32)) < rng.choice([0, 0.05, 0.1, 1], (8, 2, 1))

    async def bench(ctx):
        for pair in steps:
            await exchange(ctx, dut.push, groups(pair[:1]), stalls=stalls)
            assert 1 + await until(ctx, dut.groups.valid) == 2
            await exchange(ctx, dut.push, groups(pair[1:]), stalls=stalls)
            assert get(ctx, dut.held, dut.push.ready) == (2, 0)
            for expected in map(sparse, pair):
                for again, times in ((1, 2), (0, 1)):
                    put(ctx, dut, again=again)
                    traffic = await exchange(
                        ctx, sink=dut.groups, count=times * len(expected), stalls=stalls
                    )
                    assert traffic.payloads == times * expected
                    assert stalls or (np.diff(traffic.given) == 1).all()
            assert get(ctx, dut.held, dut.groups.valid) == (0, 0)

    simulate(dut, bench)


@pytest.mark.parametrize("depth", [1, 12])
def test_its_depth_is_a_power_of_two(depth):
    with pytest.raises(ValueError, match=f"must be a power of two, not {depth}"):
        SpikeStack(depth, 1)
