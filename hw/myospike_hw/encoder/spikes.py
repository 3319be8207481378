"""The input stage of a model that is given spikes."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring

from myospike.chip.layout import GROUP_SIZE
from myospike_hw.encoder.base import Encoder
from myospike_hw.encoder.packer import Packer
from myospike_hw.interfaces import transfer


class SpikeInput(Encoder):
    """Splits each word into two groups, one a cycle, the first in the cycle after its offer."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.packer = packer = Packer(GROUP_SIZE)
        wiring.connect(m, packer.groups, wiring.flipped(self.groups))
        half = Signal()
        sample = self.samples.payload
        m.d.comb += [
            packer.spikes.valid.eq(self.samples.valid),
            packer.spikes.payload.bits.eq(sample.value.word_select(half, GROUP_SIZE)),
            packer.spikes.payload.last.eq(sample.last & half),
            self.samples.ready.eq(packer.spikes.ready & half),
            self.busy.eq(self.samples.valid | self.groups.valid),
        ]
        with m.If(transfer(packer.spikes)):
            m.d.sync += half.eq(~half)
        return m
