"""The SPI port through which a microcontroller sends frames."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from myospike_hw.interfaces import flow, register

SPI = wiring.Signature({"select": Out(1), "clock": Out(1), "data": Out(1)})
"""The pins of an SPI bus in mode 0 that only sends, from the sender's side.

Members
-------
select
    High during a transfer. The board inverts it.
clock
    Rests low.
data
    Steady while ``clock`` rises; the top bit of each byte first.
"""


class SpiReceiver(wiring.Component):
    """Receives bytes at up to a bit in four cycles.

    Members
    -------
    bus
        The pins. Asynchronous. Dropping ``select`` discards a byte that is not whole.
    octets
        Each byte, three cycles after the rising edge of its last bit.
    """

    def __init__(self) -> None:
        super().__init__({"bus": In(SPI), "octets": Out(flow(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        select = Signal()
        clock = Signal()
        bit = Signal()
        before = Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(
            Cat(self.bus.select, self.bus.clock, self.bus.data), Cat(select, clock, bit)
        )
        bits = register(8, "bits")
        received = Signal(range(8))
        m.d.comb += self.octets.payload.eq(bits)
        m.d.sync += [before.eq(clock), self.octets.valid.eq(0)]
        with m.If(~select):
            m.d.sync += received.eq(0)
        with m.Elif(clock & ~before):
            m.d.sync += [
                bits.eq(Cat(bit, bits)),
                received.eq(received + 1),
                self.octets.valid.eq(received.all()),
            ]
        return m
