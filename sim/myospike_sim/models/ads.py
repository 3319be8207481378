"""An ADS1298 or ADS1299, from the data sheets. It shares no constant with the controller."""

import numpy as np

from myospike.arrays import Ints
from myospike_sim.models.peripheral import require

_CLOCK_S = 1 / 2.048e6
_RESET, _START, _RDATAC, _SDATAC, _RREG, _WREG = 0x06, 0x08, 0x10, 0x11, 0x20, 0x40
_CONFIG1, _CONFIG2, _CONFIG3, _LOFF, _CH1SET, _SENSP, _SENSN, _CONFIG4 = 1, 2, 3, 4, 5, 15, 16, 23
_AFTER_RESET = {
    "ads1298": [0x92, 0x06, 0x40, 0x40, 0] + [0x00] * 8,
    "ads1299": [0x3E, 0x96, 0xC0, 0x60, 0] + [0x61] * 8,
}
# For each register with reserved bits: which they are, and what must be written to them.
_RESERVED = {
    "ads1298": {_CONFIG1: (0x18, 0), _CONFIG2: (0xC8, 0), _CONFIG3: (0x40, 0x40)},
    "ads1299": {_CONFIG1: (0x98, 0x90), _CONFIG2: (0xE8, 0xC0), _CONFIG3: (0x60, 0x60)},
}
_DIRECT_CURRENT = {"ads1298": 0b11, "ads1299": 0b00}


class Ads:
    """Converts the rows of ``counts`` one after another, round and round.

    ``off`` has a bit for each lead that has come off, the negative ones from bit 8. ``due`` is
    when ``advance`` must next be called; ``ready`` is DRDY, as active high.
    """

    max_clock_hz = 4e6  # without gaps between bytes

    def __init__(self, name: str, counts: Ints) -> None:
        self.name, self.counts = name, counts
        self.off, self.connected, self.converted = 0, True, 0
        self._released_at = -np.inf
        self.power_up(0)

    def power_up(self, now: float, *, strict: bool = True) -> None:
        """Unless ``strict``, the chip cannot know of this, and early commands are only ignored."""
        self._reset(now + 2**18 * _CLOCK_S)
        self._strict, self._deaf = strict, True

    def _reset(self, usable_at: float) -> None:
        self._registers = [*_AFTER_RESET[self.name], *[0] * 13]
        self._usable_at, self._continuous, self._strict = usable_at, True, True
        self._frame, self._command = bytes(27), bytearray()
        self.due, self.ready, self._warned = np.inf, False, False

    @property
    def rate_hz(self) -> float:
        config = self._registers[_CONFIG1]
        return 16_000 * (2 if self.name == "ads1298" and config >> 7 else 1) / 2 ** (config & 7)

    def advance(self) -> None:
        """Raises DRDY for a new frame, or drops it four clocks before if the last was not read."""
        if self.ready or not self._warned:
            self.ready, self._warned = False, True
            self.due += 4 * _CLOCK_S
            return
        registers = self._registers
        sensing = registers[_CONFIG4] & 2 and registers[_LOFF] & 3 == _DIRECT_CURRENT[self.name]
        off = self.off & (registers[_SENSN] << 8 | registers[_SENSP]) if sensing else 0
        words = [0b1100 << 20 | (off & 0xFF) << 12 | off >> 8 << 4]
        row = self.counts[self.converted % len(self.counts)].tolist()
        for channel, value in enumerate([*row, *[0] * (8 - len(row))]):
            require(registers[_CH1SET + channel] == 0x60, "a channel is not at the highest gain")
            words.append(0x7FFFFF if (self.off | self.off >> 8) >> channel & 1 else value)
        self._frame = b"".join((word & 0xFFFFFF).to_bytes(3) for word in words)
        self.converted += 1
        self.ready, self._warned = True, False
        self.due += 1 / self.rate_hz - 4 * _CLOCK_S

    def select(self, now: float) -> int:
        require(now - self._released_at >= 2 * _CLOCK_S, "the ADC was selected again too soon")
        require(now >= self._usable_at or not self._strict, "the ADC was still resetting")
        self._command, self._deaf = bytearray(), now < self._usable_at or not self.connected
        return self._output()

    def _output(self) -> int:
        command = self._command
        if self._deaf or not self.connected:
            return 0xFF
        if self._continuous:
            return self._frame[len(command)] if len(command) < len(self._frame) else 0
        reads = len(command) >= 2 and command[0] & 0xE0 == _RREG
        return self._registers[(command[0] & 0x1F) + len(command) - 2] if reads else 0

    def exchange(self, octet: int, now: float) -> int:
        self._command.append(octet)
        self.ready = False
        return self._output()

    def release(self, now: float, spare_bits: int, held: float) -> None:
        self._released_at = now
        require(self._command and not spare_bits, "the ADC was deselected inside a byte")
        require(held >= 4 * _CLOCK_S, "the ADC's select was not held for four clocks")
        code, length = self._command[0], len(self._command)
        if self._deaf or not self.connected:
            return
        if code == _SDATAC and length == 1:
            self._continuous = False
        elif self._continuous:
            require(not any(self._command) or not self._strict, "only SDATAC works in RDATAC mode")
        elif code & 0xE0 in (_RREG, _WREG):
            require(length == 3 + self._command[1], "a register command of the wrong length")
            if code & 0xE0 == _WREG:
                self._write(code & 0x1F, self._command[2:])
        else:
            require(length == 1 and code in (_RESET, _START, _RDATAC), f"no command {code:#x}")
            self._continuous = code == _RDATAC
            if code == _RESET:
                self._reset(now + 18 * _CLOCK_S)
            elif code == _START:
                require(self._registers[_CONFIG3] >> 7, "the ADC's reference is off")
                self.due, self._warned = now + 4 / self.rate_hz, False  # its filter must settle

    def _write(self, first: int, values: bytearray) -> None:
        for address, value in enumerate(values, first):
            mask, wanted = _RESERVED[self.name].get(address, (0, 0))
            require(address and value & mask == wanted, f"a wrong value for register {address}")
            self._registers[address] = value
