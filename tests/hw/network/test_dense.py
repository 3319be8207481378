import numpy as np
import pytest
from msgspec.structs import replace

from gateware import built_in, collect, exchange, get, pulse, put, simulate, until
from myospike.chip import image
from myospike.chip.layout import Memory
from myospike.golden.network.dense import DenseLayer
from myospike.golden.processor import Golden
from myospike.model import Spikes
from myospike_hw.network.delay_line import TIME
from myospike_hw.network.dense import DenseNetwork
from myospike_sim import probe
from myospike_sim import random_models as rm
from myospike_sim.payloads import groups, pack, pairs


@pytest.mark.parametrize(
    ("delays", "readout"), [((0,), "values"), ((1, 2), "spikes")], ids=["prompt", "pipelined"]
)
@pytest.mark.parametrize(("full", "units", "bits"), [(0, 1, 8), (1, 4, 4), (1, 1, 4), (0, 2, 8)])
def test_every_layer_equals_the_golden_model(delays, readout, full, units, bits):
    rng = np.random.default_rng(1)
    model = rm.model(rng, Spikes(), 12, [16, 8], delays=delays, readout=readout)
    model = replace(model, layers=tuple(rm.elaborated(rng, x, full) for x in model.layers))
    model = rm.narrowed(model, bits)
    inputs, rows = rng.random((7, 12)) < 0.5, image.contents(model)[Memory.WEIGHTS]
    dut, spikes, outputs = DenseNetwork(built_in(model, units)), [], []

    async def memory(ctx):
        async for _, _, enable, address in ctx.tick().sample(
            dut.weights.enable, dut.weights.address
        ):
            put(ctx, dut.weights, row=rows[address] if enable else 0)

    async def bench(ctx):
        for step, active in enumerate(inputs):
            await exchange(ctx, dut.inputs, groups(active[None]))
            assert ctx.get(dut.waiting) == 1
            put(ctx, dut, fresh=step == 0, now=pack(TIME, step=step))
            await pulse(ctx, dut, start=1)
            await until(ctx, dut.done)
            assert get(ctx, dut.spikes.valid, dut.waiting) == (0, 0)

    simulate(
        dut, bench, memory, collect(dut.spikes, spikes), collect(dut.outputs, outputs), model=model
    )
    hidden, last = Golden(model).run(inputs.astype(int), spikes=True).spikes
    assert hidden.any()
    found = probe.layer_spikes(model, np.array(spikes), len(inputs))
    assert [layer.tolist() for layer in found] == [hidden.tolist(), last.tolist()]
    amounts = (
        last.astype(int) if readout == "spikes" else DenseLayer(model.layers[1]).feed(hidden)[1]
    )
    padded = np.pad(amounts, [(0, 0), (0, 64 // bits - 8)])
    assert outputs == [pair for step in padded for pair in pairs(step, units)]
