"""Boards, and the top level that joins the chip to their pins."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, Elaboratable, Instance, Module, Mux, Signal
from amaranth.build import Attrs, Connector, Pins, PinsN, Resource, Subsignal
from amaranth.lib import io
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.icesugar import ICESugarPlatform
from amaranth_boards.upduino_v3 import UpduinoV3Platform

from myospike.errors import MyospikeError
from myospike_hw.chip import Chip
from myospike_hw.ice40.oscillators import Oscillators
from myospike_hw.tables import Design

_PLAIN = Attrs(IO_STANDARD="SB_LVCMOS")
_PULLED_UP = Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=1)  # so that nothing need be plugged in


class _Upduino(UpduinoV3Platform):
    """On the 12 MHz oscillator, whose jumper takes the pin of the flash's quad mode."""

    default_clk = "clk12"
    resources = (
        *(resource for resource in UpduinoV3Platform.resources if resource.name == "clk12"),
        Resource("led_g", 0, PinsN("39", dir="o"), _PLAIN),
        Resource("led_r", 0, PinsN("41", dir="o"), _PLAIN),
        # Spare pins, for an adapter: as a UART, the board's own bridge drives the flash's lines.
        Resource(
            "uart", 0,
            Subsignal("rx", Pins("47", dir="i")),
            Subsignal("tx", Pins("45", dir="o")),
            _PULLED_UP,
        ),
        Resource(
            "spi_flash_1x", 0,
            Subsignal("cs", PinsN("16", dir="o")),
            Subsignal("clk", Pins("15", dir="io")),
            Subsignal("copi", Pins("14", dir="o")),
            Subsignal("cipo", Pins("17", dir="i")),
            _PULLED_UP,
        ),
    )  # fmt: skip
    connectors = (
        Connector("pmod", 0, "23 25 26 27 - - 32 35 31 37 - -"),
        Connector("pmod", 1, "34 43 36 42 - - 38 28  2 46 - -"),
    )


@dataclass(frozen=True)
class Board:
    """A platform, the Pmods that we use for inputs and for outputs, and its usual programmer."""

    platform: Callable[[], Any]
    pmods: tuple[int, int]
    programmer: str
    button: str  # the pin that it pulls low; a spare one, on a board with no button of its own
    bare_led: bool = False  # it has no resistor, and needs the FPGA's driver of a set current
    shares_uart: bool = False  # its flash's clock is also rx, and its data input also tx


BOARDS = {
    "icebreaker": Board(ICEBreakerPlatform, (0, 1), "iceprog", "10"),
    "icesugar": Board(ICESugarPlatform, (1, 2), "icesprog", "18"),
    "upduino": Board(_Upduino, (0, 1), "iceprog", "48", bare_led=True),
    "upduino-shared": Board(_Upduino, (0, 1), "iceprog", "48", bare_led=True, shares_uart=True),
}


def board_for(name: str) -> Board:
    """The board of this name."""
    if name not in BOARDS:
        raise MyospikeError(f"There is no board {name!r}. Choose from: {', '.join(BOARDS)}.")
    return BOARDS[name]


def platform_for(name: str) -> Any:
    """The board's platform with our ports. A build has the ADC's, or else the one for samples."""
    board = board_for(name)
    inputs, outputs = (("pmod", number) for number in board.pmods)
    platform = board.platform()
    platform.add_resources([
        Resource(
            "samples", 0,
            Subsignal("cs", PinsN("1", dir="i", conn=inputs)),
            Subsignal("copi", Pins("2", dir="i", conn=inputs)),
            Subsignal("clk", Pins("4", dir="i", conn=inputs)),
            _PULLED_UP,
        ),
        Resource(
            "adc", 0,
            Subsignal("cs", PinsN("1 10", dir="o", conn=inputs)),
            Subsignal("copi", Pins("2", dir="o", conn=inputs)),
            Subsignal("cipo", Pins("3", dir="i", conn=inputs)),
            Subsignal("clk", Pins("4", dir="o", conn=inputs)),
            Subsignal("drdy", PinsN("9", dir="i", conn=inputs)),
            _PULLED_UP,
        ),
        Resource(
            "outputs", 0,
            Subsignal("busy", Pins("7", dir="o", conn=inputs)),
            Subsignal("awake", Pins("8", dir="o", conn=inputs)),
            Subsignal("gesture", Pins("1 2 3 4 7 8", dir="o", conn=outputs)),
            Subsignal("valid", Pins("10", dir="o", conn=outputs)),
            _PLAIN,
        ),
        Resource("calibrate", 0, PinsN(board.button, dir="i"), _PULLED_UP),
    ])  # fmt: skip
    return platform


def ports(design: Design, board: str) -> dict[str, str]:
    """A short name for each port. Selects, DRDY, the LEDs and the button are active low."""
    signals: dict[str, tuple[str, ...]] = {"spi": ("samples", "cs", "clk", "copi")}
    if design.capacity.front_end:
        signals = {"adc": ("adc", "cs", "clk", "copi", "cipo", "drdy")}
    signals["flash"] = "spi_flash_1x", "cs", "clk", "copi", "cipo"
    signals[""] = "outputs", "busy", "awake", "gesture", "valid"
    found = {} if design.timing.internal else {"clk": "clk12_0__io", "led": "led_g_0__io"}
    if design.capacity.monitor and not design.timing.internal:
        found["red"] = "led_r_0__io"
    if design.capacity.button:
        found["button"] = "calibrate_0__io"
    if not BOARDS[board].shares_uart:
        found |= {"rx": "uart_0__rx__io", "tx": "uart_0__tx__io"}
    for prefix, (resource, *pins) in signals.items():
        found |= {f"{prefix}_{pin}".lstrip("_"): f"{resource}_0__{pin}__io" for pin in pins}
    return found


class Top(Elaboratable):
    """The chip on a board. A build for a battery lights no LED.

    A hand takes the gesture's pins.
    """

    def __init__(self, design: Design, board: str) -> None:
        self._design, self._board = design, board_for(board)

    def _red_driver(self, platform: Any, chip: Chip) -> dict[str, Any]:
        if not self._design.capacity.monitor:
            return {}
        pin = platform.request("led_r", dir="-").io
        return {"p_RGB2_CURRENT": "0b000001", "i_RGB2PWM": chip.red, "o_RGB2": pin}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.chip = chip = Chip(self._design)
        flash, pins = (platform.request(x, dir="-") for x in ("spi_flash_1x", "outputs"))
        inputs = [(flash.cipo, chip.flash.cipo)]
        outputs = [(flash.cs, chip.flash.select)]
        if self._design.timing.internal:
            m.domains += [ClockDomain("sync"), ClockDomain("slow", reset_less=True)]
            m.submodules.oscillators = oscillators = Oscillators()
            m.d.comb += oscillators.run.eq(chip.run)
        elif self._board.bare_led:
            m.submodules.led = Instance(
                "SB_RGBA_DRV",
                p_CURRENT_MODE="0b1",
                p_RGB0_CURRENT="0b000001",  # 2 mA
                i_CURREN=1,
                i_RGBLEDEN=1,
                i_RGB0PWM=chip.green,
                o_RGB0=platform.request("led_g", dir="-").io,
                **self._red_driver(platform, chip),
            )
        else:
            outputs.append((platform.request("led_g", dir="-"), chip.green))
            if self._design.capacity.monitor:
                outputs.append((platform.request("led_r", dir="-"), chip.red))
        if self._design.capacity.button:
            inputs.append((platform.request("calibrate", dir="-"), chip.button))
        outputs += [(getattr(pins, x), getattr(chip, x)) for x in ("busy", "awake", "valid")]
        outputs.append((pins.gesture, chip.hand if self._design.capacity.motors else chip.gesture))

        if self._design.capacity.front_end:
            adc = platform.request("adc", dir="-")
            inputs += [(adc.cipo, chip.adc.cipo), (adc.drdy, chip.adc_ready)]
            outputs += [
                (adc.cs, chip.adc.select),
                (adc.clk, chip.adc.clock),
                (adc.copi, chip.adc.copi),
            ]
        else:
            spi = platform.request("samples", dir="-")
            inputs += [
                (spi.cs, chip.spi.select),
                (spi.clk, chip.spi.clock),
                (spi.copi, chip.spi.data),
            ]

        if self._board.shares_uart:
            m.submodules.shared = shared = io.Buffer("io", flash.clk)
            shared_in = Signal()
            shared_out = Signal()
            shared_enable = Signal()
            m.d.comb += [
                shared_in.eq(shared.i),
                shared_out.eq(chip.flash.clock),
                shared_enable.eq(chip.flash_busy),
                shared.o.eq(shared_out),
                shared.oe.eq(shared_enable),
                chip.rx.eq(shared_in | chip.flash_busy),
            ]
            outputs.append((flash.copi, Mux(chip.flash_busy, chip.flash.copi, chip.tx)))
        else:
            uart = platform.request("uart", dir="-")
            inputs.append((uart.rx, chip.rx))
            outputs += [
                (uart.tx, chip.tx),
                (flash.clk, chip.flash.clock),
                (flash.copi, chip.flash.copi),
            ]
            outputs += [(getattr(flash, x), 0) for x in ("wp", "hold") if hasattr(flash, x)]

        for port, signal in inputs:
            m.submodules += (buffer := io.Buffer("i", port))
            m.d.comb += signal.eq(buffer.i)
        for port, value in outputs:
            m.submodules += (buffer := io.Buffer("o", port))
            m.d.comb += buffer.o.eq(value)
        return m
