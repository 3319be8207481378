"""The network's units, each against the golden model or against what that model needs of it."""

import dataclasses
from itertools import chain
from typing import Any

import cocotb
import numpy as np
from msgspec.structs import replace

from myospike.chip import image
from myospike.chip.capacity import Capacity, Encoder, Readout
from myospike.chip.layout import Memory, Width
from myospike.golden.network.dense import DenseLayer
from myospike.golden.network.reservoir import RotatingReservoir
from myospike.golden.processor import Golden
from myospike.model import Spikes
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import SYNAPSES
from myospike_hw.network.address_generator import FETCH, AddressGenerator
from myospike_hw.network.delay_line import TIME, DelayLines
from myospike_hw.network.neuron_bank import NeuronBank
from myospike_hw.network.neuron_unit import NEURON
from myospike_hw.network.reservoir import Reservoir
from myospike_hw.network.sequencer import Sequencer
from myospike_hw.network.spike_stack import SpikeStack
from myospike_hw.network.window_buffer import WindowBuffer
from myospike_hw.tables import Design
from myospike_sim import random_models
from myospike_sim.benches.streams import bench, cases, exchange, prepare, pulse, receive, send, tick
from myospike_sim.payloads import by_unit, groups, pack, sparse

_TILE, _LANES = Width().tile, Width().lanes
_DESIGN = Design(
    Capacity(Encoder.SPIKES, 16, 0, 512, 128, 0, True, True, Readout.COUNTS, True, 256)
)
_FULL = Design(
    dataclasses.replace(_DESIGN.capacity, currents=True, resets=True, threshold_offsets=True)
)
BLOCKS = {
    "spike_stack": lambda: SpikeStack(16, lists=3),
    "address_generator": lambda: AddressGenerator(_DESIGN),
    "neuron_bank": lambda: NeuronBank(_DESIGN),
    "full_neuron_bank": lambda: NeuronBank(_FULL),
    "delay_lines": lambda: DelayLines(_DESIGN, 1),
    "sequencer": lambda: Sequencer(ar.MAX_PERIOD, windows=True),
    "window_buffer": lambda: WindowBuffer(32),
    "reservoir": lambda: Reservoir(_DESIGN),
}


@bench
async def spike_stack(dut: Any) -> None:
    for case, rng in cases(dut, 6):
        steps = rng.random((40, (40, 1, 9)[case % 3])) < rng.choice([0, 0.03, 0.3, 1], (40, 1))
        await prepare(dut, push_valid=0, groups_ready=0, again=0)
        pushing = cocotb.start_soon(send(dut, "push", groups(steps), rng))
        for step in steps:
            for left in reversed(range(rng.integers(1, 4))):
                await tick(dut, again=left > 0)
                assert await receive(dut, "groups", len(sparse(step)), rng) == sparse(step)
        await pushing
        await tick(dut, 4)
        assert (dut.held.value, dut.groups_valid.value) == (0, 0)


@bench
async def address_generator(dut: Any) -> None:
    """The rows that it addresses must be the golden model's weights of the inputs that fired."""
    for case, rng in cases(dut, 6):
        widths = ([1], [9, 3], [20, 8, 17])[case % 3]
        model = random_models.model(rng, Spikes(), (1, 30, 64)[case % 3], widths)
        memory = (
            np.array(image.contents(model)[Memory.WEIGHTS], "<u8").view(np.int8).reshape(-1, _TILE)
        )
        await prepare(dut, model, start=0, fresh=0, groups_valid=0)
        for density in (0.3, 0, 1, 0.05):
            lists, sums, rows = [], [], 0
            for layer in model.layers:
                active = rng.random(layer.inputs) < density
                lists += sparse(active) * Width().tiles(layer.neurons)
                rows += max(active.sum(), 1) * Width().tiles(layer.neurons)
                total = np.pad(layer.weights[active].sum(axis=0), (0, -layer.neurons % _TILE))
                sums += total.reshape(-1, _TILE).tolist()
            await pulse(dut, "start")
            sending = cocotb.start_soon(send(dut, "groups", lists, rng))
            found, ends, cycle = [], [], 0
            while rows:
                await tick(dut)
                cycle += 1
                if dut.fetch_valid.value:
                    fetch, rows = FETCH.from_bits(int(dut.fetch_payload.value)), rows - 1
                    row = (
                        np.zeros(_TILE, int)
                        if fetch.row.empty
                        else memory[fetch.address].astype(int)
                    )
                    total = row if fetch.row.first else total + row
                    if fetch.row.last:
                        found.append(total.tolist())
                        ends.append(cycle)
            await sending
            assert found == sums
            assert (np.diff(ends) >= _LANES).all()


async def _neurons(dut: Any, *, full: bool) -> None:
    for case, rng in cases(dut, 6):
        model = random_models.model(rng, Spikes(), 12, [24])
        layer = random_models.layer(rng, 12, 24, biases=True)
        if full:
            layer = replace(random_models.elaborated(rng, layer, 1), recurrent=None)
        elif case == 0:
            layer = replace(layer, threshold=ar.MEMBRANE_MAX)
        model, order = replace(model, layers=(layer,)), by_unit(np.arange(24))
        inputs = random_models.samples(rng, model, 30) != 0
        spikes, membranes = DenseLayer(layer).feed(inputs)
        threshold = image.contents(model)[Memory.THRESHOLDS][0]
        await prepare(dut, model, start=0, row_valid=0, threshold=threshold)
        for step, active in enumerate(inputs):
            await tick(dut, fresh=step == 0)
            await pulse(dut, "start")
            taking = cocotb.start_soon(receive(dut, "neurons", len(order), rng))
            for lanes in np.arange(24).reshape(-1, _TILE):
                rows = (
                    layer.weights[active][:, lanes]
                    if active.any()
                    else rng.integers(99, size=(1, _TILE))
                )
                await tick(dut, max(_LANES - len(rows), 0) + 1, row_valid=0)
                for index, row in enumerate(rows):
                    while rng.random() < 0.2:
                        await tick(dut, row_valid=0)
                    flags = pack(
                        SYNAPSES,
                        first=index == 0,
                        last=index == len(rows) - 1,
                        empty=not active.any(),
                    )
                    weights = int.from_bytes(row.astype(np.int8).tobytes(), "little")
                    await tick(dut, row_valid=1, row_payload=flags, weights=weights)
            await tick(dut, row_valid=0)
            states = zip(membranes[step], spikes[step], strict=True)
            neurons = np.array([pack(NEURON, membrane=v, fired=fired) for v, fired in states])
            assert await taking == (neurons[order] @ [1, 1 << NEURON.size]).tolist()


neuron_bank = bench(_neurons, "neuron_bank", full=False)
full_neuron_bank = bench(_neurons, "full_neuron_bank", full=True)


@bench
async def delay_lines(dut: Any) -> None:
    for _, rng in cases(dut, 3):
        model = random_models.model(rng, Spikes(), 12, [16])
        prompt, own = model.layers[0], by_unit(np.arange(16))[:, 1]
        late = replace(prompt, delays=rng.integers(ar.MAX_DELAY + 1, size=16))
        late.delays[own[:4]] = 0, 1, 62, 63
        inputs = rng.random((140, 12)) < 0.5
        fired, delayed = (
            DenseLayer(layer).feed(inputs)[0][:, own].astype(int) for layer in (prompt, late)
        )
        await prepare(dut, replace(model, layers=(late,)), start=0, fired_valid=0)
        for step in range(len(inputs)):
            await tick(dut, now=pack(TIME, step=step % 64, wrapped=step >= 64))
            await pulse(dut, "start")
            sending = cocotb.start_soon(send(dut, "fired", fired[step], rng))
            assert await receive(dut, "spike", len(own), rng) == delayed[step].tolist()
            await sending


@bench
async def sequencer(dut: Any) -> None:
    for case, rng in cases(dut, 3):
        window = (1, 7, 70)[case]
        model = random_models.model(rng, Spikes(), 1, [1], hop=1, window=window)
        await prepare(dut, model, waiting=0, done=0)
        for step in chain(range(window), range(window)):
            closes, allowed = step == window - 1, False
            while not allowed:
                waiting, free, defer = rng.random(3) < 0.6
                await tick(dut, waiting=waiting, free=free, defer=defer)
                assert not dut.start.value
                allowed = waiting and free and (closes or not defer)
            for cycle in range(rng.integers(2, 6)):
                await tick(dut)
                assert dut.start.value == (cycle == 0)
                assert [int(x.value) for x in (dut.fresh, dut.opens, dut.closes)] == [
                    step == 0,
                    step == 0,
                    closes,
                ]
                assert int(dut.now.value) == pack(TIME, step=step % 64, wrapped=step >= 64)
            await pulse(dut, "done")


@bench
async def window_buffer(dut: Any) -> None:
    for case, rng in cases(dut, 6):
        window, hop, inputs = (
            (10, 3, 16),
            (1, 1, 16),
            (8, 8, 5),
            (30, 1, 8),
            (5, 2, 32),
            (9, 4, 9),
        )[case]
        model = random_models.model(rng, Spikes(), inputs, [1], hop=hop, window=window)
        steps = rng.random((window + 12 * hop, inputs)) < 0.5
        windows, _ = Golden(model).feed(steps.astype(int))
        await prepare(dut, model, push_valid=0, groups_ready=0)
        await exchange(dut, "push", groups(steps), "groups", groups(windows), rng)
        assert not dut.busy.value


@bench
async def reservoir(dut: Any) -> None:
    for case, rng in cases(dut, 6):
        inputs, ring = ((1, 2), (3, 10), (8, 16), (17, 3), (24, 10), (5, 7))[case]
        base = random_models.model(rng, Spikes(), inputs, [1])
        model = random_models.learning(rng, base, 1, layers=False, ring=ring)
        assert model.reservoir
        steps = rng.random((20, inputs)) < 0.6
        padded = np.pad(steps, ((0, 0), (0, -inputs % 16 * (case % 2))))
        expected = RotatingReservoir(model.reservoir).feed(steps)
        await prepare(dut, model, inputs_valid=0, groups_ready=0)
        await exchange(dut, "inputs", groups(padded), "groups", groups(expected), rng)
