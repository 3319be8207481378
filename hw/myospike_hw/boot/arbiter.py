"""The arbiter of the flash's pins."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from myospike_hw.boot.flash import FLASH


class FlashArbiter(wiring.Component):
    """Gives the pins to the flash controller, or else to the firmware. It adds no delay to them.

    On some boards they are also the UART's, so no reply may begin while either wants them.

    Members
    -------
    controller
        The flash controller's bus.
    working
        High while that is at work. It may begin only while the firmware sleeps and all is silent.
    firmware
        The firmware's bus.
    flashing
        High while the firmware wants the pins.
    silent
        High while nothing is being sent to the host.
    pins
        To the flash.
    free
        While low, the firmware must wait.
    wanted
        While high, no reply may begin.
    driving
        High while the flash has the pins and the UART has not, a cycle late.
    """

    def __init__(self) -> None:
        super().__init__({
            "controller": In(FLASH),
            "working": In(1),
            "firmware": In(FLASH),
            "flashing": In(1),
            "silent": In(1),
            "pins": Out(FLASH),
            "free": Out(1),
            "wanted": Out(1),
            "driving": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(self.flashing & self.free):
            wiring.connect(m, wiring.flipped(self.firmware), wiring.flipped(self.pins))
        with m.Else():
            wiring.connect(m, wiring.flipped(self.controller), wiring.flipped(self.pins))
        m.d.comb += [self.free.eq(~self.working), self.wanted.eq(self.working | self.flashing)]
        m.d.sync += self.driving.eq(self.working | self.flashing & self.silent)
        return m
