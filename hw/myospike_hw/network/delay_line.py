"""The delay lines."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from myospike import arithmetic as ar
from myospike.chip import layout
from myospike_hw.interfaces import LOAD, flow, register
from myospike_hw.pipeline import stages
from myospike_hw.tables import Design, Table, ports, share_load

# Steps since the network restarted: their low bits, and whether those have overflowed.
TIME = data.StructLayout({"step": ar.DELAY_BITS, "wrapped": 1})


class DelayLines(wiring.Component):
    """Gives each neuron of one unit the spike that it fired its own number of steps ago.

    Takes the neurons in order from ``start``, one a cycle, and answers LATENCY cycles later.
    Nothing is ever cleared: a step from before the restart just reads as silent.
    """

    LATENCY = 3

    def __init__(self, design: Design, unit: int) -> None:
        self._design, self._unit = design, unit
        super().__init__({
            "load": In(LOAD),
            "start": In(1),
            "now": In(TIME),
            "fired": In(flow(1)),
            "spike": Out(flow(1)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.table = table = Table(self._design, layout.DELAY_MEMORIES[self._unit])
        share_load(m, self.load, table)
        neurons = self._design.capacity.neurons // layout.UNITS
        read, write = ports(m, "history", 1, neurons << ar.DELAY_BITS)

        with m.If(self.start):
            m.d.sync += table.address.eq(0)
        with m.Elif(self.fired.valid):
            m.d.sync += table.address.eq(table.address + 1)
        valid = stages(m, self.fired.valid, self.LATENCY, "valid")
        fired = stages(m, self.fired.payload, 2, "fired")
        neuron = stages(m, table.address, 2, "neuron")

        then = self.now.step - table.row.delay
        direct, known = register(1, "direct"), register(1, "known")
        m.d.sync += [direct.eq(table.row.delay == 0), known.eq(self.now.wrapped | (then >= 0))]
        spike = Signal(reset_less=True)
        m.d.sync += spike.eq(Mux(direct, fired[2], known & read.data))
        m.d.comb += [
            table.enable.eq(valid[0]),
            read.addr.eq(Cat(then[: ar.DELAY_BITS], neuron[1])),
            read.en.eq(valid[1]),
            write.addr.eq(Cat(self.now.step, neuron[2])),
            write.data.eq(fired[2]),
            write.en.eq(valid[2]),
            self.spike.payload.eq(spike),
            self.spike.valid.eq(valid[-1]),
        ]
        return m
