"""The neuron units with their memories."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout
from myospike_hw.ice40.dsp import BORROWED
from myospike_hw.interfaces import LOAD, SYNAPSES, flow, struct
from myospike_hw.network.neuron_unit import NEURON, NeuronUnit
from myospike_hw.tables import Design, UnitTable, ports, share_load


class NeuronBank(wiring.Component):
    """Runs the neuron units in step, so that they share their addresses and one memory of states.

    Members
    -------
    load
        Fills the tables of the neurons' constants, before the first step.
    start
        Pulse before each step, to go back to the first neuron.
    fresh
        High to take the stored states as 0. Must hold through the step.
    row
        Marks each row of ``weights``. Passes must end at least a cycle for each lane apart.
    weights
        One input's weight for each neuron of the pass, in their order. Read with ``row``.
    threshold
        The tile's. Read for each neuron a cycle before it leaves.
    spare
        If the head has no multiplier, the first unit lends it one here between its updates.
    neurons
        One from each unit a cycle, the first NeuronUnit.LATENCY cycles after a pass's last row.
    """

    def __init__(self, design: Design) -> None:
        self._design, width = design, design.capacity.width
        super().__init__({
            "load": In(LOAD),
            "start": In(1),
            "fresh": In(1),
            "row": In(flow(SYNAPSES)),
            "weights": In(data.ArrayLayout(signed(width.weight_bits), width.units * width.lanes)),
            "threshold": In(struct(layout.THRESHOLD_ROW)),
            "spare": In(BORROWED),
            "neurons": Out(flow(data.ArrayLayout(NEURON, width.units))),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity, count = self._design.capacity, self._design.capacity.width.units
        first = NeuronUnit(capacity, lends=capacity.lends_multiplier)
        units = [first, *(NeuronUnit(capacity) for _ in range(1, count))]
        wiring.connect(m, wiring.flipped(self.spare), first.spare)

        states = data.ArrayLayout(first.stored.shape(), count)
        read, write = ports(m, "states", states, capacity.neurons // count)
        reading, writing = (Signal.like(read.addr, name=name) for name in ("reading", "writing"))
        for address, moving in ((reading, first.issue), (writing, first.neuron.valid)):
            with m.If(self.start):
                m.d.sync += address.eq(0)
            with m.Elif(moving):
                m.d.sync += address.eq(address + 1)
        m.d.comb += [
            read.addr.eq(reading),
            read.en.eq(first.issue),
            write.addr.eq(writing),
            write.en.eq(first.neuron.valid),
            self.neurons.valid.eq(first.neuron.valid),
        ]

        run = layout.GROUP_SIZE // count
        for index, unit in enumerate(units):
            table = UnitTable(self._design, layout.NEURON_MEMORIES, index)
            m.submodules[f"unit{index}"], m.submodules[f"table{index}"] = unit, table
            share_load(m, self.load, table)
            wiring.connect(m, wiring.flipped(self.row), unit.row)
            own = [weight for n, weight in enumerate(self.weights) if n // run % count == index]
            m.d.comb += [
                table.address.eq(reading),
                table.enable.eq(first.issue),
                unit.fresh.eq(self.fresh),
                unit.weights.eq(Cat(own)),
                unit.constants.eq(table.row),
                unit.stored.eq(read.data[index]),
                unit.threshold.eq(self.threshold),
                write.data[index].eq(unit.kept),
                self.neurons.payload[index].eq(unit.neuron.payload),
            ]
        return m
