import numpy as np
from msgspec.structs import replace

from gateware import exchange, get, pulse, simulate, until
from myospike.chip.layout import GROUP_SIZE
from myospike.model import Spikes
from myospike.model import arithmetic as ar
from myospike_hw.readout.bins import Bins
from myospike_sim import random_models as rm
from myospike_sim.payloads import groups


def test_spikes_add_up_and_saturate_from_what_was_written_back():
    rng, dut, increment = np.random.default_rng(0), Bins(16, 3), 12_000
    model = rm.learning(rng, rm.model(rng, Spikes(), 16, [1], hop=3), 1, layers=False)
    model = replace(model, head=replace(model.head, increment=increment))

    async def bench(ctx):
        assert await until(ctx, ~dut.busy) == 16
        bins = np.zeros(16, int)
        for density, pace in [(0.5, None), (0, 2), (1, GROUP_SIZE + 2), (0.3, None)]:
            steps = rng.random((3, 16)) < density
            traffic = await exchange(ctx, dut.groups, groups(steps))
            assert pace is None or set(np.diff(traffic.taken)) == {pace}
            await until(ctx, ~dut.busy)
            assert get(ctx, dut.full, dut.groups.ready) == (1, 0)
            bins = np.minimum(bins + increment * steps.sum(axis=0), ar.BIN_MAX)
            for address, value in enumerate(bins):
                await pulse(ctx, dut, address=address)
                assert ctx.get(dut.value) == value
                await pulse(ctx, dut, rewrite=1, new_value=value // 4)
            bins //= 4
            await pulse(ctx, dut, resume=1)

    simulate(dut, bench, model=model)
