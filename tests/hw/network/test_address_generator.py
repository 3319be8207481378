import numpy as np
from msgspec.structs import replace

from gateware import built_in, exchange, get, pulse, simulate
from myospike.chip import image
from myospike.chip.layout import Memory, Width
from myospike.model import Spikes
from myospike_hw.network.address_generator import FETCH, AddressGenerator
from myospike_sim import random_models as rm
from myospike_sim.payloads import sparse

TILE, LANES = Width().tile, Width().lanes


def test_it_addresses_the_weights_of_the_inputs_that_fired_a_row_a_cycle():
    rng = np.random.default_rng(0)
    model = rm.model(rng, Spikes(), 20, [16, 8])
    dut, rows = AddressGenerator(built_in(model)), image.contents(model)[Memory.WEIGHTS]
    memory = np.array(rows, "<u8").view(np.int8).reshape(-1, TILE)

    async def bench(ctx):
        for density in (0.4, 0, 1, 0.1):
            await pulse(ctx, dut, start=1)
            assert get(ctx, dut.first_layer, dut.again) == (1, 1)
            lists, expected = [], []
            for layer in model.layers:
                active = rng.random(layer.inputs) < density
                lists += sparse(active) * Width().tiles(layer.neurons)
                for tile in np.hsplit(layer.weights[active], Width().tiles(layer.neurons)):
                    tile = tile.tolist() or [None]
                    expected += [(row, i == 0, i == len(tile) - 1) for i, row in enumerate(tile)]
            traffic = await exchange(ctx, dut.groups, lists, dut.fetch, len(expected))
            fetches = list(map(FETCH.from_bits, traffic.payloads))
            found = [
                (None if f.row.empty else memory[f.address].tolist(), f.row.first, f.row.last)
                for f in fetches
            ]
            assert found == expected
            ends = [cycle for cycle, f in zip(traffic.given, fetches, strict=True) if f.row.last]
            lengths = np.diff([i for i, f in enumerate(fetches) if f.row.last])
            assert np.diff(ends).tolist() == np.maximum(lengths, LANES).tolist()
            assert (traffic.given[0] - traffic.taken[0], ctx.get(dut.first_layer)) == (2, 0)
            await ctx.tick().repeat(LANES)

    simulate(dut, bench)


def test_a_recurrent_tile_goes_on_to_its_own_layers_spikes_unless_the_step_is_fresh():
    rng = np.random.default_rng(0)
    model = rm.model(rng, Spikes(), 20, [16])
    layer = rm.elaborated(rng, model.layers[0], 1)
    model = replace(model, layers=(layer,))
    dut, rows = AddressGenerator(built_in(model)), image.contents(model)[Memory.WEIGHTS]
    memory = np.array(rows, "<u8").view(np.int8).reshape(-1, TILE)
    active, own = rng.random(20) < 0.5, rng.random(16) < 0.5

    async def bench(ctx):
        for fresh in (1, 0, 0):
            ctx.set(dut.fresh, fresh)
            await pulse(ctx, dut, start=1)
            lists = (sparse(active) + sparse(own) * (not fresh)) * 2
            weights = np.vstack([layer.weights[active], layer.recurrent[own & (not fresh)]])
            expected = np.vstack(np.hsplit(weights, 2))
            traffic = await exchange(ctx, dut.groups, lists, dut.fetch, len(expected))
            fetches = list(map(FETCH.from_bits, traffic.payloads))
            assert memory[[f.address for f in fetches]].tolist() == expected.tolist()
            assert [f.row.last for f in fetches] == ([0] * (len(weights) - 1) + [1]) * 2

    simulate(dut, bench)
