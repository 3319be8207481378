"""Gathering an encoder's spikes into groups."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import TILE
from myospike_hw.interfaces import GROUP, transfer
from myospike_hw.pipeline import count


class Packer(wiring.Component):
    """Takes ``width`` spikes a cycle, and gives each group in the cycle after its last spikes.

    Members
    -------
    spikes
        The next inputs' spikes as ``bits``, lowest first, with ``last`` on a step's final ones.
    groups
        Given when full, or padded with silence when the step ends.
    """

    LATENCY = 1

    def __init__(self, width: int) -> None:
        if TILE % width:
            raise ValueError(f"A group of {TILE} cannot be filled {width} spikes at a time")
        self._width = width
        super().__init__({
            "spikes": In(stream.Signature(data.StructLayout({"bits": width, "last": 1}))),
            "groups": Out(stream.Signature(GROUP)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spikes, groups, group = self.spikes, self.groups, self.groups.payload
        slots = TILE // self._width
        slot = Signal(range(slots))
        m.d.comb += spikes.ready.eq(~groups.valid | groups.ready)
        with m.If(transfer(groups)):
            m.d.sync += groups.valid.eq(0)
            count(m, group.index, group.last)
        with m.If(transfer(spikes)):
            ends = (slot == slots - 1) | spikes.payload.last
            count(m, slot, ends)
            m.d.sync += [groups.valid.eq(ends), group.last.eq(spikes.payload.last)]
            with m.If(slot == 0):
                m.d.sync += group.mask.eq(0)
            for index in range(slots):
                with m.If(slot == index):
                    m.d.sync += group.mask.word_select(index, self._width).eq(spikes.payload.bits)
        return m
