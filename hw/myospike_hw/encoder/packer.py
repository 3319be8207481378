"""Gathering an encoder's spikes into groups."""

from math import gcd
from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import GROUP_SIZE
from myospike_hw.interfaces import GROUP, transfer
from myospike_hw.pipeline import count


class Packer(wiring.Component):
    """Takes ``width`` spikes a cycle, and gives each group in the cycle after its last spikes.

    If a step's final spikes spill over into one more group, that takes one more cycle.

    Members
    -------
    spikes
        The next inputs' spikes as ``bits``, lowest first, with ``last`` on a step's final ones.
    groups
        Given when full, or padded with silence when the step ends.
    """

    LATENCY = 1

    def __init__(self, width: int) -> None:
        if not 0 < width <= GROUP_SIZE:
            raise ValueError(f"A group of {GROUP_SIZE} cannot be filled {width} spikes at a time")
        self._width = width
        super().__init__({
            "spikes": In(stream.Signature(data.StructLayout({"bits": width, "last": 1}))),
            "groups": Out(stream.Signature(GROUP)),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spikes, groups, group = self.spikes, self.groups, self.groups.payload
        width, slots = self._width, GROUP_SIZE // gcd(GROUP_SIZE, self._width)
        slot, ends, spills = Signal(range(slots)), Signal(), Signal()
        spilled = Signal(width - gcd(GROUP_SIZE, width))
        flushing = Signal() if len(spilled) else Const(0)
        m.d.comb += spikes.ready.eq((~groups.valid | groups.ready) & ~flushing)
        with m.If(transfer(groups)):
            m.d.sync += [groups.valid.eq(flushing), group.mask.eq(spilled), spilled.eq(0)]
            count(m, group.index, group.last)
            if len(spilled):
                m.d.sync += [flushing.eq(0), group.last.eq(flushing)]
        with m.If(transfer(spikes)):
            last = spikes.payload.last
            count(m, slot, last | (slot == slots - 1))
            m.d.sync += [groups.valid.eq(ends | last), group.last.eq(last & ~spills)]
            if len(spilled):
                m.d.sync += flushing.eq(last & spills)
            for index in range(slots):
                low = index * width % GROUP_SIZE
                with m.If(slot == index):
                    m.d.sync += Cat(group.mask, spilled)[low : low + width].eq(spikes.payload.bits)
                    m.d.comb += [
                        ends.eq(low + width >= GROUP_SIZE),
                        spills.eq(low + width > GROUP_SIZE),
                    ]
        return m
