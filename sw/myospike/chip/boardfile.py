"""The board file: an FPGA's package, its clock, what is on which pin, and its programmer."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import asdict

from myospike.base import shipped, tomlfile
from myospike.base.errors import MyospikeError

FORMAT = 1
Pin = int | str
_PINS = {
    "sg48": "2 3 4 6 9 10 11 12 13 14 15 16 17 18 19 20 21 23 25 26 27 28 31 32 34 35 36 37 38 39 "
    "40 41 42 43 44 45 46 47 48",
    "uwg30": "A1 A2 A4 A5 B1 B3 B5 C1 C3 C5 D1 D3 D5 E1 E3 E4 E5 F1 F2 F4 F5",
}
# These can only sink current. Each has an output of the FPGA's LED driver, in this order.
LED_PINS = {"sg48": ("39", "40", "41"), "uwg30": ("A5", "B5", "C5")}
# The FPGA boots through these: cs, clk, copi and cipo.
_BOOT_PINS = {"sg48": ("16", "15", "14", "17"), "uwg30": ("C1", "D1", "F1", "E1")}
_MAY_SINK = "panel.", "uart.rx", "samples.drdy", "samples.cipo", "clock."
_Power = Annotated[float, Meta(ge=0, le=1000)]


class _Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Clock(_Table, frozen=True):
    """The board's own oscillator."""

    pin: Pin
    mhz: float = 12
    mw: _Power | None = None


class Flash(_Table, frozen=True):
    """The flash that the FPGA boots from. ``high`` are pins to hold high, such as WP and HOLD."""

    cs: Pin
    clk: Pin
    copi: Pin
    cipo: Pin
    high: tuple[Pin, ...] = ()
    mib: Annotated[float, Meta(gt=0)] | None = None  # its size, which older files lack


class Uart(_Table, frozen=True):
    """As the FPGA sees it. It may have the flash's clk and copi."""

    rx: Pin
    tx: Pin


class Panel(_Table, frozen=True):
    """All are active low. ``bare_leds`` have no resistor, and need the FPGA's current driver."""

    button: Pin | None = None
    green: Pin | None = None
    red: Pin | None = None
    bare_leds: bool = False
    led_mw: _Power | None = None
    always_mw: _Power | None = None  # of LEDs that the FPGA cannot switch off


class Samples(_Table, frozen=True):
    """The bus to a converter. Without one, cs, copi and clk receive samples."""

    cs: Pin | None = None
    copi: Pin | None = None
    cipo: Pin | None = None
    clk: Pin | None = None
    drdy: Pin | None = None
    second_cs: Pin | None = None


class Outputs(_Table, frozen=True):
    """A hand takes the pins of ``gesture``."""

    gesture: Annotated[tuple[Pin, ...], Meta(max_length=6)] = ()
    valid: Pin | None = None
    busy: Pin | None = None
    awake: Pin | None = None


class Board(_Table, frozen=True):
    """What a board file holds."""

    package: Literal["sg48", "uwg30"]
    flash: Flash
    programmer: Literal["iceprog", "icesprog", "dfu-util"] | None = None
    usb_id: Annotated[str, Meta(pattern="^[0-9a-fA-F]{4}:[0-9a-fA-F]{4}$")] | None = None
    clock: Clock | None = None
    uart: Uart | None = None
    panel: Panel = Panel()
    samples: Samples = Samples()
    outputs: Outputs = Outputs()
    format: int = FORMAT
    name: str = ""

    @property
    def shares_uart(self) -> bool:
        return bool(self.uart) and self.pins["uart.rx"] == self.pins["flash.clk"]

    @property
    def pins(self) -> dict[str, str]:
        """Each pin by its key, such as ``uart.rx`` or ``outputs.gesture.0``."""
        return {key: str(pin).upper() for key, pin in self._assigned()}

    def _assigned(self) -> Iterator[tuple[str, Pin]]:
        for section, table in asdict(self).items():
            for key, pin in asdict(table).items() if isinstance(table, Struct) else ():
                if isinstance(pin, tuple):
                    yield from ((f"{section}.{key}.{n}", own) for n, own in enumerate(pin))
                elif pin is not None and not key.endswith(("mhz", "mib", "mw", "bare_leds")):
                    yield f"{section}.{key}", pin


def load_board(name: Board | str | Path) -> Board:
    """Reads a board file, or a shipped board by its name."""
    if isinstance(name, Board):
        return name
    path = shipped.locate("board", name)
    table = tomlfile.read(path, "board file")
    tomlfile.check_format(table, FORMAT, path, "board file")
    try:
        board = msgspec.convert({"name": path.stem} | table, Board)
        _check(board)
    except (msgspec.ValidationError, MyospikeError) as error:
        reason = str(error).replace("`$.", "`")
        if "`package`" in reason or "`programmer`" in reason:
            reason += ". A package is sg48 or uwg30, and a programmer iceprog, icesprog or dfu-util"
        raise MyospikeError(f"The board file {path} is not valid: {reason}.") from error
    return board


def _check(board: Board) -> None:
    pins, usable, sinks = board.pins, _PINS[board.package].split(), LED_PINS[board.package]
    if board.clock and board.clock.mhz != 12:
        raise MyospikeError(
            f"its clock has {board.clock.mhz:g} MHz, and the chip needs 12. Remove [clock], and "
            "build with --clock internal"
        )
    shared = board.shares_uart and pins["uart.tx"] == pins["flash.copi"]
    users: dict[str, str] = {}
    for key, pin in pins.items():
        if pin not in usable:
            raise MyospikeError(
                f"{key} is on pin {pin}, which is no I/O pin of the {board.package} package. "
                f"Those are: {', '.join(usable)}"
            )
        if pin in sinks and not key.startswith(_MAY_SINK):
            raise MyospikeError(f"{key} is on pin {pin}, which is for an LED and cannot drive high")
        if board.panel.bare_leds and key in ("panel.green", "panel.red") and pin not in sinks:
            raise MyospikeError(f"with bare_leds, {key} must be on one of {', '.join(sinks)}")
        if users.setdefault(pin, key) != key and not (shared and key.startswith("uart.")):
            raise MyospikeError(f"pin {pin} is used twice, for {users[pin]} and for {key}")
    for key, pin in zip(("cs", "clk", "copi", "cipo"), _BOOT_PINS[board.package], strict=True):
        if pins[f"flash.{key}"] != pin:
            raise MyospikeError(f"flash.{key} must be on pin {pin}, through which the FPGA boots")
    if (board.programmer == "dfu-util") != bool(board.usb_id):
        raise MyospikeError("dfu-util and usb_id, the boot loader's, as in 1d50:6146, go together")
