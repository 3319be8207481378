import pytest

from gateware import built_in, get, load, pulse, simulate
from myospike.chip import image
from myospike.chip.layout import Memory
from myospike_hw.network.weights import WeightMemory
from myospike_hw.tables import Design
from myospike_sim.random_models import example


@pytest.mark.parametrize("design", [Design.of, built_in])
def test_a_row_comes_a_cycle_after_enable(design):
    model = example()
    dut = WeightMemory(design(model))

    async def bench(ctx):
        await load(ctx, dut.load, reversed(image.loads(model)))  # the other memories' words last
        for address, row in enumerate(image.contents(model)[Memory.WEIGHTS]):
            await pulse(ctx, dut, address=address, enable=1)
            assert (WeightMemory.LATENCY, *get(ctx, dut.row)) == (1, row)

    simulate(dut, bench)
