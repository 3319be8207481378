"""Joins a model of an SPI device to the flash's pins in cocotb."""

from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from myospike_sim.models.peripheral import Peripheral, require


class FlashBus:
    """Drives a device in mode 0."""

    def __init__(self, dut: Any, device: Peripheral) -> None:
        self._dut, self._device = dut, device
        self._bits = self._command = 0
        dut.flash_cipo.value = 1
        cocotb.start_soon(self._serve())

    async def _serve(self) -> None:
        dut = self._dut
        while True:
            await dut.flash_cs.falling_edge
            require(not dut.flash_clk.value, "mode 0 starts with the clock low")
            shifting = cocotb.start_soon(self._shift())
            await dut.flash_cs.rising_edge
            shifting.cancel()
            dut.flash_cipo.value = 1
            self._device.release(get_sim_time("sec"), self._bits, 0)

    async def _shift(self) -> None:
        dut, edge = self._dut, self._dut.flash_clk.falling_edge
        rising, line, level = dut.flash_clk.rising_edge, dut.flash_cipo, 1
        self._bits, octet, count = 0, 0, 0
        reply = self._device.select(get_sim_time("sec"))
        while True:
            # After a read command and its address the chip sends nothing, and half the waits go.
            if count < 4 or self._command != 0x03:
                await rising
                octet = (octet << 1 | int(dut.flash_copi.value)) & 0xFF
            await edge
            self._bits = (self._bits + 1) % 8
            if not self._bits:
                self._command, count = self._command if count else octet, count + 1
                reply = self._device.exchange(octet, get_sim_time("sec"))
            if reply >> 7 - self._bits & 1 != level:
                line.value = level = 1 - level
