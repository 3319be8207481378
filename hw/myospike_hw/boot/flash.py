"""Reading the SPI flash."""

from typing import Any

from amaranth import Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike.chip.layout import FLASH_OFFSET
from myospike_hw.interfaces import flow

FLASH = wiring.Signature({"select": Out(1), "clock": Out(1), "copi": Out(1), "cipo": In(1)})
_WAKE, _READ = 0xAB, 0x03
_PAUSE = 512  # cycles: the 10 µs that the flash needs to wake, at any clock up to 48 MHz


class FlashReader(wiring.Component):
    """While ``enable`` is high: wakes the flash, then gives the image's bits, one in two cycles.

    The FPGA leaves the flash in deep power-down after it has loaded its own bitstream.
    """

    def __init__(self) -> None:
        super().__init__({"enable": In(1), "flash": Out(FLASH), "bits": Out(flow(1))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        flash, timer = self.flash, Signal(range(_PAUSE))
        m.d.sync += [timer.eq(timer + 1), flash.select.eq(0), flash.clock.eq(0)]
        m.d.sync += [self.bits.valid.eq(0), self.bits.payload.eq(flash.cipo)]

        def send(command: int, bits: int, then: str) -> None:
            mirrored = Const(command, bits)[::-1]
            m.d.sync += [
                flash.select.eq(1),
                flash.clock.eq(timer[0]),
                flash.copi.eq(mirrored.bit_select(timer[1 : bits.bit_length()], 1)),
            ]
            with m.If(timer[: bits.bit_length()].all()):
                m.next = then

        with m.FSM():
            with m.State("idle"), m.If(timer.all() & self.enable):
                m.next = "wake"
            with m.State("wake"):
                send(_WAKE, 8, "hold")
            with m.State("hold"):
                m.d.sync += flash.select.eq(1)
                m.next = "pause"
            with m.State("pause"), m.If(timer.all()):
                m.next = "command"
            with m.State("command"):
                send(_READ << 24 | FLASH_OFFSET, 32, "read")
            with m.State("read"):
                # A bit is sampled as the clock rises, a whole cycle after the flash was told to.
                m.d.sync += [flash.select.eq(1), flash.clock.eq(timer[0] & self.enable)]
                m.d.sync += self.bits.valid.eq(timer[0] & self.enable)
                with m.If(~self.enable):
                    m.next = "idle"
        return m
