import numpy as np
import pytest
from msgspec.structs import replace

from gateware import built_in, exchange, pulse, put, simulate
from myospike.chip import image
from myospike.chip.layout import Memory
from myospike.golden.network.dense import DenseLayer
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import SYNAPSES
from myospike_hw.network.neuron_bank import NeuronBank
from myospike_hw.network.neuron_unit import NEURON, NeuronUnit
from myospike_sim import random_models as rm
from myospike_sim.payloads import pack
from support import layer, spiking

LANES = 4
RNG = np.random.default_rng(0)
RANDOM = rm.layer(RNG, 6, 16, biases=True)
LAYERS = {
    "firing": RANDOM,
    "summing": replace(RANDOM, threshold=ar.MEMBRANE_MAX),
    **{f"full {n}": replace(rm.elaborated(RNG, RANDOM, 1), recurrent=None) for n in range(3)},
    "held": replace(RANDOM, reset="hold"),
    "at the threshold": layer(np.ones((6, 16), int), threshold=3 << ar.WEIGHT_SHIFT),
}


@pytest.mark.parametrize("kind", LAYERS)
def test_a_tiles_neurons_equal_the_golden_models_and_follow_its_last_row(kind):
    model = spiking(LAYERS[kind])
    inputs = np.arange(6) < np.array([3, 1, 0, 6, 2, 0, 4, 5])[:, None]
    spikes, membranes = DenseLayer(LAYERS[kind]).feed(inputs)
    dut = NeuronBank(built_in(model, units=1))

    async def bench(ctx):
        put(ctx, dut, threshold=image.contents(model)[Memory.THRESHOLDS][0])
        for step, active in [*enumerate(inputs), (0, inputs[0])]:
            put(ctx, dut, fresh=step == 0)
            await pulse(ctx, dut, start=1)
            for neurons in np.arange(2 * LANES).reshape(2, LANES):
                rows = LAYERS[kind].weights[: max(active.sum(), 1), neurons]
                for index, row in enumerate(rows):
                    ctx.set(dut.weights, row.tolist())
                    flags = pack(
                        SYNAPSES,
                        first=index == 0,
                        last=index == len(rows) - 1,
                        empty=not active.any(),
                    )
                    await exchange(ctx, dut.row, [flags])
                traffic = await exchange(ctx, sink=dut.neurons, count=LANES)
                assert [1 + cycle for cycle in traffic.given] == [
                    NeuronUnit.LATENCY + lane for lane in range(LANES)
                ]
                assert traffic.payloads == [
                    pack(NEURON, membrane=membranes[step, n], fired=spikes[step, n])
                    for n in neurons
                ]

    simulate(dut, bench)
