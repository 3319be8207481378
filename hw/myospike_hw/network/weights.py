"""The weight memory."""

from typing import Any

from amaranth import ClockSignal, Instance, Module, Mux
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout
from myospike.chip.layout import WORD_BITS, Memory
from myospike.model import arithmetic as ar
from myospike_hw.ice40 import is_ultraplus
from myospike_hw.interfaces import LOAD
from myospike_hw.tables import Design, Table, share_load

ROW = data.ArrayLayout(WORD_BITS, layout.WEIGHT_ROW.words)
READER = wiring.Signature(
    {"address": Out(range(layout.WEIGHT_ROWS)), "enable": Out(1), "row": In(ROW)}
)
"""Reading the weight memory, from the reader's side.

Members
-------
address
    The row to read. Valid with ``enable``.
enable
    High in each cycle that reads.
row
    The row, in the cycle after ``enable``.
"""


class WeightMemory(wiring.Component):
    """Gives one input's weights for a tile in each cycle.

    It is the four SPRAMs side by side, or block RAM for a model that is built in.

    Members
    -------
    load
        Writes a word. There is one port, so never in a cycle with ``enable``.
    standby
        High to save power while the clock is stopped. The contents stay.
    address
        The row to read. Valid with ``enable``.
    enable
        High in each cycle that reads.
    inspect
        High, without ``enable``, to read the row at the load port's address. Needs a button.
    row
        The row, LATENCY cycles after ``enable``.
    """

    LATENCY = Table.LATENCY

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({
            "load": In(LOAD),
            "standby": In(1),
            "address": In(range(layout.WEIGHT_ROWS)),
            "enable": In(1),
            "inspect": In(1),
            "row": Out(ROW),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._design.contents:
            m.submodules.table = table = Table(self._design, Memory.WEIGHTS)
            share_load(m, self.load, table)
            m.d.comb += [
                table.address.eq(self.address),
                table.enable.eq(self.enable),
                self.row.eq(table.row.as_value()),
            ]
            return m
        banks = layout.WEIGHT_ROW.words
        lane_bits = ar.bits_below(banks)
        loading = self.load.valid & (self.load.memory == Memory.WEIGHTS)
        inspecting = self.inspect & self._design.capacity.button
        enable = self.enable | inspecting
        address = Mux(self.load.valid | inspecting, self.load.address[lane_bits:], self.address)
        for bank in range(banks):
            write = loading & (self.load.address[:lane_bits] == bank)
            word = self.row[bank]
            if not is_ultraplus(platform):
                m.submodules[f"bank{bank}"] = ram = memory.Memory(
                    shape=WORD_BITS, depth=layout.WEIGHT_ROWS, init=[]
                )
                reader, writer = ram.read_port(), ram.write_port()
                m.d.comb += [
                    writer.addr.eq(address),
                    writer.data.eq(self.load.word),
                    writer.en.eq(write),
                    reader.addr.eq(address),
                    reader.en.eq(enable & ~write),  # or synthesis could not use a single port
                    word.eq(reader.data),
                ]
                continue
            m.submodules[f"bank{bank}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=address,
                i_DATAIN=self.load.word,
                i_MASKWREN=0b1111,
                i_WREN=write,
                i_CHIPSELECT=write | enable,
                i_STANDBY=self.standby,
                i_SLEEP=0,
                i_POWEROFF=1,  # active low
                o_DATAOUT=word,
            )
        return m
