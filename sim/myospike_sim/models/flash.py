"""A W25Q-series SPI flash, as the FPGA leaves it after configuration: in deep power-down."""

from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from myospike.chip.layout import FLASH_OFFSET

_WAKE, _READ = 0xAB, 0x03
_WAKE_NS = 10_000


class Flash:
    """Holds an image at FLASH_OFFSET. A breach of protocol fails the test."""

    def __init__(self, dut: Any, image: bytes) -> None:
        self._dut = dut
        self.image = image
        self._awake_at: float | None = None
        dut.flash_cipo.value = 1
        cocotb.start_soon(self._serve())

    async def _serve(self) -> None:
        while True:
            await self._dut.flash_cs.falling_edge
            assert not self._dut.flash_clk.value, "mode 0 starts with the clock low"
            self._command: int | None = None
            command = cocotb.start_soon(self._execute())
            await self._dut.flash_cs.rising_edge
            command.cancel()
            self._dut.flash_cipo.value = 1
            assert self._command is not None, "the flash was deselected inside a command"
            if self._command == _WAKE:
                self._awake_at = get_sim_time("ns") + _WAKE_NS

    async def _receive(self, bits: int) -> int:
        value = 0
        for _ in range(bits):
            await self._dut.flash_clk.rising_edge
            value = value << 1 | int(self._dut.flash_copi.value)
        return value

    async def _execute(self) -> None:
        awake = self._awake_at is not None and get_sim_time("ns") >= self._awake_at
        self._command = await self._receive(8)
        if self._command == _WAKE:
            await self._dut.flash_clk.rising_edge
            raise AssertionError("the wake command must end after its eighth bit")
        assert awake, f"command {self._command:#x} reached a flash that was not awake"
        assert self._command == _READ, f"unknown flash command {self._command:#x}"
        offset = await self._receive(24) - FLASH_OFFSET
        edge, line, level = self._dut.flash_clk.falling_edge, self._dut.flash_cipo, 1
        while True:
            octet = self.image[offset] if 0 <= offset < len(self.image) else 0xFF
            offset += 1
            for shift in range(7, -1, -1):
                await edge
                if octet >> shift & 1 != level:
                    line.value = level = 1 - level
