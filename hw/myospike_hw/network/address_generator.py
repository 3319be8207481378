"""The address generator."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip import layout
from myospike.chip.layout import GROUP_SIZE, Memory
from myospike_hw.interfaces import GROUP, LOAD, SYNAPSES, flow, register, transfer
from myospike_hw.tables import Design, Table, share_load

FETCH = data.StructLayout({"address": range(layout.WEIGHT_ROWS), "row": SYNAPSES})
"""One read of the weight memory.

Members
-------
address
    The row of one input's weights for one tile. Means nothing if the row is empty.
row
    Its place among the rows of a pass.
"""


class AddressGenerator(wiring.Component):
    """Walks the tiles of all layers, and turns each spike of each replay into a weight address.

    Gives one address a cycle, the first two cycles after taking its group. A single neuron unit
    makes two passes of each tile. Passes end at least a cycle for each lane apart, which is what a
    unit needs for its updates.

    Members
    -------
    load
        Fills the table of tiles, before the first step.
    start
        Pulse to begin a step, once the step before has ended.
    fresh
        High if no step came before, so that no layer has spikes of its own. Must hold through it.
    groups
        For each pass in turn, the list of its layer's input spikes, and then, if the layer recurs,
        the list of its own from the step before.
    echoing
        High while ``groups`` must be that second list.
    running
        High from the cycle after ``start`` until the step's last group has been taken.
    first_layer
        High while ``groups`` must come from the encoder's stack, from the cycle after ``start``.
    again
        Valid as a list's last group is taken: the next pass needs the same list.
    fetch
        One for each spike, lowest first, or an empty one for a silent list.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__({
            "load": In(LOAD),
            "start": In(1),
            "fresh": In(1),
            "groups": In(stream.Signature(GROUP)),
            "echoing": Out(1),
            "running": Out(1),
            "first_layer": Out(1),
            "again": Out(1),
            "fetch": Out(flow(FETCH)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.tiles = tiles = Table(self._design, Memory.TILES)
        share_load(m, self.load, tiles)
        tile, group, width = tiles.row, self.groups.payload, self._design.capacity.width

        running = self.running
        closes, offset = group.last, group.index
        if self._design.capacity.recurrent:
            continues = tile.recurs & ~self.fresh & ~self.echoing
            with m.If(transfer(self.groups) & group.last):
                m.d.sync += self.echoing.eq(continues)
            closes &= ~continues
            offset = Cat(offset ^ self.echoing.replicate(len(offset)), self.echoing).as_signed()
        passed = Signal(range(width.passes))
        ends_pass, last_pass = transfer(self.groups) & closes, passed.all()
        with m.If(ends_pass):
            m.d.sync += passed.eq(passed + 1)
        ends_tile = ends_pass & last_pass
        ends_step = ends_tile & tile.ends_layer & tile.is_output
        m.d.comb += [
            tiles.enable.eq(self.start | ends_tile),
            self.again.eq(~(tile.ends_layer & last_pass)),
        ]
        with m.If(ends_step):
            m.d.sync += [running.eq(0), tiles.address.eq(0)]
        with m.Elif(tiles.enable):
            m.d.sync += [running.eq(1), tiles.address.eq(tiles.address + 1)]
        with m.If(self.start):
            m.d.sync += self.first_layer.eq(1)
        with m.Elif(ends_tile & tile.ends_layer):
            m.d.sync += self.first_layer.eq(0)

        # The group being scanned, lowest spike first.
        scanning = Signal()
        mask, last = register(GROUP_SIZE, "mask"), register(1, "last")
        base = register(tile.base.shape(), "base")
        rest = Cat(mask[bit] & mask[:bit].any() for bit in range(GROUP_SIZE))
        lowest = Signal(range(GROUP_SIZE))
        for bit in reversed(range(GROUP_SIZE)):
            with m.If(mask[bit]):
                m.d.comb += lowest.eq(bit)

        cooling = Signal(width.lanes - 1)  # a shift register, so that one bit says "too soon"
        first = Signal(init=1)
        final = ~rest.any()
        emit = scanning & ~(final & last & cooling[0])
        m.d.comb += self.groups.ready.eq(running & (~scanning | emit & final))
        m.d.sync += [self.fetch.valid.eq(emit), cooling.eq(cooling >> 1)]
        fetch = register(FETCH, "fetch")
        m.d.comb += self.fetch.payload.eq(fetch)
        m.d.sync += [
            fetch.address.eq(Cat(lowest, base)),
            fetch.row.first.eq(first),
            fetch.row.last.eq(final & last),
            fetch.row.empty.eq(~mask.any()),
        ]
        with m.If(emit):
            m.d.sync += [mask.eq(rest), scanning.eq(~final), first.eq(final & last)]
            with m.If(final & last):
                m.d.sync += cooling.eq(-1)
        with m.If(self.groups.ready):
            m.d.sync += [
                scanning.eq(self.groups.valid),
                mask.eq(group.mask),
                last.eq(closes),
                base.eq(tile.base + offset),
            ]
        return m
