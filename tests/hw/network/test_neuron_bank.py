import numpy as np
import pytest
from msgspec.structs import replace

from gateware import put, simulate
from myospike_hw.network.neuron_bank import NeuronBank
from myospike_hw.tables import Design
from myospike_sim import random_models as rm
from support import spiking


@pytest.mark.parametrize(
    ("units", "currents", "lends"), [(2, True, True), (4, False, True), (1, True, False)]
)
def test_an_idle_unit_lends_a_multiplier_if_the_head_is_left_none(units, currents, lends):
    rng = np.random.default_rng(0)
    layer = rm.layer(rng, 6, 16)
    base = spiking(replace(layer, current_decays=layer.decays if currents else None))
    dut = NeuronBank(Design.of(rm.learning(rng, base, 2, layers=True), neuron_units=units))

    async def bench(ctx):
        put(ctx, dut.spare, a=-300, b=7, c=11)
        await ctx.tick().repeat(2)
        assert ctx.get(dut.spare.result) == lends * (-300 * 7 + 11)

    simulate(dut, bench)
