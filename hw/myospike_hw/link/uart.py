"""A UART of 8 data bits, no parity and one stop bit."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from myospike_hw.interfaces import flow, register


def _check(divisor: int) -> int:
    if divisor < 4:
        raise ValueError(f"A UART needs at least 4 cycles a bit, not {divisor}")
    return divisor


class UartReceiver(wiring.Component):
    """Receives bytes at ``divisor`` cycles a bit.

    Members
    -------
    rx
        The line. Asynchronous; rests high.
    octets
        Each byte, three cycles after the middle of its stop bit. A byte without one is dropped.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = _check(divisor)
        super().__init__({"rx": In(1, init=1), "octets": Out(flow(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.rx, line, init=1)
        timer = register(range(self._divisor), "timer")
        # The start bit is shifted in like the others. When it reaches the end, the byte is whole.
        bits = register(9, "bits")
        receiving = Signal()
        m.d.comb += self.octets.payload.eq(bits[1:])
        m.d.sync += [timer.eq(timer - 1), self.octets.valid.eq(0)]
        with m.If(~receiving):
            m.d.sync += timer.eq(self._divisor // 2 - 1)
            with m.If(~line):
                m.d.sync += [receiving.eq(1), bits.eq(-1)]
        with m.Elif(timer == 0):
            m.d.sync += timer.eq(self._divisor - 1)
            with m.If(~bits[0]):
                m.d.sync += [receiving.eq(0), self.octets.valid.eq(line)]
            with m.Elif(bits.all() & line):
                m.d.sync += receiving.eq(0)  # a glitch, not a start bit
            with m.Else():
                m.d.sync += bits.eq(Cat(bits[1:], line))
        return m


class UartTransmitter(wiring.Component):
    """Sends a byte in ten bits of ``divisor`` cycles, and one cycle more.

    Members
    -------
    octets
        The bytes to send. Ready exactly when the line is silent.
    tx
        The line, which rests high. The start bit begins in the cycle after a byte is taken.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = _check(divisor)
        super().__init__({"octets": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = register(range(self._divisor), "timer")
        bits = Signal(10)  # the data, the stop bit, and a 1 that marks the end
        m.d.comb += self.octets.ready.eq(bits == 0)
        m.d.sync += timer.eq(timer - 1)
        with m.If(self.octets.ready):
            m.d.sync += timer.eq(self._divisor - 1)
            with m.If(self.octets.valid):
                m.d.sync += [self.tx.eq(0), bits.eq(Cat(self.octets.payload, Const(0b11, 2)))]
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._divisor - 1), self.tx.eq(bits[0]), bits.eq(bits >> 1)]
        return m
