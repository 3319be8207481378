"""The neuron unit."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from myospike import arithmetic as ar
from myospike.chip import layout
from myospike.chip.layout import LANES
from myospike_hw.ice40.dsp import BORROWED, MultiplyAdd
from myospike_hw.interfaces import LOAD, MEMBRANE, SYNAPSES, flow, register, struct
from myospike_hw.network.weights import WEIGHTS
from myospike_hw.pipeline import saturate, stages
from myospike_hw.tables import Design, Table, ports, share_load

NEURON = data.StructLayout({"membrane": MEMBRANE, "fired": 1})
SUM = signed(ar.WEIGHT_BITS + layout.bits_below(ar.MAX_WIDTH))


class NeuronUnit(wiring.Component):
    """Adds four weights a cycle. After a tile's last row it leaks, charges and fires its four
    neurons, one a cycle, while the next tile's sums build up.

    ``start`` goes back to the first neuron, and ``fresh`` ignores the stored membranes. A tile's
    first neuron leaves LATENCY cycles after its last row, and needs ``threshold`` a cycle sooner.
    In a build that learns, the first unit lends a multiplier as ``spare`` between its updates.
    """

    LATENCY = 4 + MultiplyAdd.LATENCY

    def __init__(self, design: Design, unit: int) -> None:
        self._design, self._unit = design, unit
        super().__init__({
            "load": In(LOAD),
            "start": In(1),
            "fresh": In(1),
            "row": In(flow(SYNAPSES)),
            "weights": In(WEIGHTS),
            "threshold": In(struct(layout.THRESHOLD_ROW)),
            "spare": In(BORROWED),
            "neuron": Out(flow(NEURON)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        capacity = self._design.capacity
        m.submodules.table = table = Table(self._design, layout.NEURON_MEMORIES[self._unit])
        share_load(m, self.load, table)
        read, write = ports(m, "membranes", MEMBRANE, capacity.neurons // layout.UNITS)

        ended = stages(m, self.row.valid & self.row.payload.last, LANES, "ended")
        active = stages(m, Cat(ended[1:]).any(), self.LATENCY - 1, "active")
        for address, moving in ((table.address, active[0]), (write.addr, active[-1])):
            with m.If(self.start):
                m.d.sync += address.eq(0)
            with m.Elif(moving):
                m.d.sync += address.eq(address + 1)
        m.d.comb += [read.addr.eq(table.address), read.en.eq(active[0]), table.enable.eq(active[0])]

        drive = self._sums(m, ended[1]) << ar.WEIGHT_SHIFT - ar.BIAS_SHIFT
        if capacity.biases:
            drive += table.row.bias
        retain = Mux(self.fresh, 0, table.row.retain)
        charged = register(signed(ar.MEMBRANE_BITS + 2), "charged")
        m.d.sync += charged.eq(self._leak(m, read.data, retain, drive << ar.BIAS_SHIFT, active[1]))

        neuron = register(NEURON, "neuron")
        fired = self.threshold.fires & (charged > self.threshold.threshold)
        m.d.sync += [
            neuron.fired.eq(fired),
            neuron.membrane.eq(Mux(fired, 0, saturate(charged, ar.MEMBRANE_BITS))),
        ]
        m.d.comb += [
            write.data.eq(neuron.membrane),
            write.en.eq(active[-1]),
            self.neuron.payload.eq(neuron),
            self.neuron.valid.eq(active[-1]),
        ]
        return m

    def _sums(self, m: Module, complete: Value) -> Signal:
        """Accumulates each lane, then shifts the finished sums out one a cycle."""
        row = self.row.payload
        queue = [register(SUM, f"queued{lane}") for lane in range(LANES)]
        for lane, weight in enumerate(self.weights):
            total = register(SUM, f"sum{lane}")
            with m.If(self.row.valid):
                m.d.sync += total.eq(Mux(row.empty, 0, Mux(row.first, weight, total + weight)))
            behind = queue[lane + 1] if lane + 1 < LANES else total
            m.d.sync += queue[lane].eq(Mux(complete, total, behind))
        return queue[0]

    def _leak(
        self, m: Module, membrane: Value, retain: Value, drive: Value, active: Value
    ) -> Value:
        """membrane x retain / DECAY_ONE, rounded toward zero, plus the drive.

        Splitting the membrane at the divisor leaves only the low product to round.
        """
        split, factor = ar.DECAY_FRACTION, unsigned(len(retain))
        m.submodules.low = low = MultiplyAdd(unsigned(split), factor)
        m.submodules.high = high = MultiplyAdd(signed(16), signed(16))
        m.d.comb += [
            low.a.eq(membrane[:split]),
            low.b.eq(retain),
            low.c.eq(membrane[-1].replicate(split)),
            high.a.eq(membrane[split:].as_signed()),
            high.b.eq(retain),
            high.c.eq(drive),
        ]
        if self._unit == 0 and self._design.capacity.features:
            m.d.comb += self.spare.result.eq(high.result)
            with m.If(~active):
                m.d.comb += [
                    high.a.eq(self.spare.a),
                    high.b.eq(self.spare.b),
                    high.c.eq(self.spare.c),
                ]
        return high.result + low.result[split : 2 * split + 1]
