"""Boards, and the top level that joins the chip to their pins."""

from typing import Any

from amaranth import Elaboratable, Module
from amaranth.build import Attrs, Pins, PinsN, Resource, Subsignal
from amaranth.lib import io
from amaranth_boards.icebreaker import ICEBreakerPlatform

from myospike.errors import MyospikeError
from myospike_hw.chip import Chip
from myospike_hw.tables import Design

BOARDS = ("icebreaker",)

# The top level's port for each of the chip's pins. Selects and LEDs are active low.
PORTS = {
    "clk": "clk12_0__io",
    "rx": "uart_0__rx__io",
    "tx": "uart_0__tx__io",
    "spi_cs": "samples_0__cs__io",
    "spi_clk": "samples_0__clk__io",
    "spi_copi": "samples_0__copi__io",
    "flash_cs": "spi_flash_1x_0__cs__io",
    "flash_clk": "spi_flash_1x_0__clk__io",
    "flash_copi": "spi_flash_1x_0__copi__io",
    "flash_cipo": "spi_flash_1x_0__cipo__io",
    "led": "led_g_0__io",
    "busy": "activity_0__busy__io",
    "awake": "activity_0__awake__io",
}


def platform_for(board: str) -> Any:
    """The board's platform, with the SPI port and the activity pins on its first Pmod."""
    if board not in BOARDS:
        raise MyospikeError(f"There is no board {board!r}. Choose from: {', '.join(BOARDS)}.")
    platform = ICEBreakerPlatform()
    pmod = ("pmod", 0)
    platform.add_resources([
        Resource(
            "samples", 0,
            Subsignal("cs", PinsN("1", dir="i", conn=pmod)),
            Subsignal("copi", Pins("2", dir="i", conn=pmod)),
            Subsignal("clk", Pins("4", dir="i", conn=pmod)),
            Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=1),  # so that nothing need be plugged in
        ),
        Resource(
            "activity", 0,
            Subsignal("busy", Pins("7", dir="o", conn=pmod)),
            Subsignal("awake", Pins("8", dir="o", conn=pmod)),
            Attrs(IO_STANDARD="SB_LVCMOS"),
        ),
    ])  # fmt: skip
    return platform


class Top(Elaboratable):
    """The chip on a board. The green LED shows that a model is loaded."""

    def __init__(self, design: Design) -> None:
        self.chip = Chip(design)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.chip = chip = self.chip
        uart, samples, flash, activity, led = (
            platform.request(name, dir="-")
            for name in ("uart", "samples", "spi_flash_1x", "activity", "led_g")
        )
        for port, signal in (
            (uart.rx, chip.rx),
            (samples.cs, chip.spi.select),
            (samples.clk, chip.spi.clock),
            (samples.copi, chip.spi.data),
            (flash.cipo, chip.flash.cipo),
        ):
            m.submodules += (buffer := io.Buffer("i", port))
            m.d.comb += signal.eq(buffer.i)
        for port, value in (
            (uart.tx, chip.tx),
            (flash.cs, chip.flash.select),
            (flash.clk, chip.flash.clock),
            (flash.copi, chip.flash.copi),
            (flash.wp, 0),
            (flash.hold, 0),
            (activity.busy, chip.busy),
            (activity.awake, chip.awake),
            (led, chip.ready),
        ):
            m.submodules += (buffer := io.Buffer("o", port))
            m.d.comb += buffer.o.eq(value)
        return m
