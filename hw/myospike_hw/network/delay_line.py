"""The delay lines."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout
from myospike.model import arithmetic as ar
from myospike_hw.interfaces import LOAD, flow, register
from myospike_hw.pipeline import carry
from myospike_hw.tables import Design, Table, UnitTable, ports, share_load

TIME = data.StructLayout({"step": ar.DELAY_BITS, "wrapped": 1})
"""Steps since the network restarted.

Members
-------
step
    Their low bits.
wrapped
    Whether those have ever overflowed.
"""


class Stage(IntEnum):
    """The cycles of one neuron's spike."""

    ISSUE = 0  # its delay is addressed
    DELAY = ISSUE + Table.LATENCY  # the step that long ago is addressed
    HISTORY = DELAY + 1  # the old spike is read, and the new one stored
    GIVE = HISTORY + 1


class DelayLines(wiring.Component):
    """Gives each neuron of one unit the spike that it fired its own number of steps ago.

    Takes a neuron a cycle. Nothing is ever cleared: a step from before the restart reads as silent.

    Members
    -------
    load
        Fills the table of delays, before the first step.
    start
        Pulse before each step, to go back to the first neuron.
    now
        The step. Must hold until its last ``spike``.
    fired
        Whether each neuron, in order, fired in this step.
    spike
        The same neuron's delayed spike, LATENCY cycles later.
    """

    LATENCY = Stage.GIVE - Stage.ISSUE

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
        m.submodules.table = table = UnitTable(self._design, layout.DELAY_MEMORIES, self._unit)
        share_load(m, self.load, table)
        neurons = self._design.capacity.neurons // self._design.capacity.width.units
        read, write = ports(m, "history", 1, neurons << ar.DELAY_BITS)

        with m.If(self.start):
            m.d.sync += table.address.eq(0)
        with m.Elif(self.fired.valid):
            m.d.sync += table.address.eq(table.address + 1)
        valid = carry(m, self.fired.valid, "valid", Stage.ISSUE, Stage.GIVE)
        fired = carry(m, self.fired.payload, "fired", Stage.ISSUE, Stage.HISTORY)
        neuron = carry(m, table.address, "neuron", Stage.ISSUE, Stage.HISTORY)

        then = self.now.step - table.row.delay
        direct, known = register(1, "direct"), register(1, "known")
        m.d.sync += [direct.eq(table.row.delay == 0), known.eq(self.now.wrapped | (then >= 0))]
        spike = Signal(reset_less=True)
        m.d.sync += spike.eq(Mux(direct, fired[Stage.HISTORY], known & read.data))
        m.d.comb += [
            table.enable.eq(valid[Stage.ISSUE]),
            read.addr.eq(Cat(then[: ar.DELAY_BITS], neuron[Stage.DELAY])),
            read.en.eq(valid[Stage.DELAY]),
            write.addr.eq(Cat(self.now.step, neuron[Stage.HISTORY])),
            write.data.eq(fired[Stage.HISTORY]),
            write.en.eq(valid[Stage.HISTORY]),
            self.spike.payload.eq(spike),
            self.spike.valid.eq(valid[Stage.GIVE]),
        ]
        return m
