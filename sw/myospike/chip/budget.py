"""What a whole board should draw, part by part. All of it is an estimate."""

from contextlib import suppress
from typing import Any

from myospike.base.errors import MyospikeError
from myospike.chip import ads, cycles, limits, power
from myospike.chip.adc import MCP, Adc
from myospike.chip.boardfile import Board, load_board
from myospike.chip.layout import USUAL_UNITS
from myospike.chip.timing import USUAL, Timing
from myospike.model import Model, Spikes
from myospike.model.hand import Hand

CELL, _CELL_MWH = "a 500 mAh LiPo cell at 3.7 V", 500 * 3.7
LEFT_OUT = "Motors, sensors' own amplifiers, a USB bridge and the regulators' losses are left out."
_VOLTS, _PIN_F = 3.3, 20e-12
_PULL_DOWN_OHMS = 10e3
_FLASH_A = 1e-6
_OSCILLATOR_MW, _LED_MW, _BARE_LED_MW = 12.0, 13.0, 2 * _VOLTS
_LED_SHARE = 1 / 16 / 8  # a sixteenth of one tick in eight
_CONVERTERS = {
    "ads1299": (39, "TI's figure for all eight channels; those that are off lower it"),
    "ads1298": (8.8, "TI's figure for all eight channels; those that are off lower it"),
    MCP: (0.4 * _VOLTS, "Microchip's largest figure, 400 µA, as if it never rested"),
}
_TITLES = {
    "core": "FPGA core",
    "io": "FPGA pins",
    "oscillator": "Oscillator",
    "flash": "Flash",
    "leds": "LEDs",
    "converter": "Converter",
}


def of(
    model: Model,
    timing: Timing = USUAL,
    adc: Adc | None = None,
    hand: Hand | None = None,
    board: Board | None = None,
    busy: float | None = None,
    units: int = USUAL_UNITS,
) -> dict[str, Any]:
    """Each part's milliwatts and its source. ``busy`` is a decision's cycles, if they are known."""
    board, front_end = board or load_board("icebreaker"), adc.front_end(model) if adc else None
    counted = cycles.typical(model, units) if busy is None else busy
    awake, running = power.per_second(model, counted, timing, front_end, hand)
    activity = "an eighth of each layer's inputs firing" if busy is None else "this signal"
    activity += f", and the motors moving {power.MOVING:.0%} of the time" * bool(
        hand and hand.poses
    )
    # A bus's clock has a pulse for each bit, and its data line a quarter as many.
    words = len(model.input.channels) + front_end.chips if front_end else 0
    pulses = model.input.rate_hz * (1.25 * 24 * words + 4)
    high = (
        1 + {"servo": 0.08 * hand.motors, "two-site": power.MOVING, "ability": 1}[hand.kind]
        if hand
        else 1
    )
    high -= board.outputs.valid is None
    usual_mw, stated_mw = _BARE_LED_MW if board.panel.bare_leds else _LED_MW, board.panel.led_mw
    led_mw = usual_mw if stated_mw is None else stated_mw
    clock_mw, always_mw = board.clock.mw if board.clock else 0, board.panel.always_mw
    converter_mw, converter = _CONVERTERS[adc.name] if adc else (0, "none is counted")
    converter = f"an {adc.name.upper()}, at {converter}" if adc else converter
    parts = {
        "core": (
            power.core(sum(awake.values()), sum(running.values()), timing),
            f"simulated cycles with {activity}, at tinyVision's and Scrugli et al.'s currents",
        ),
        "io": (
            1e3 * _VOLTS**2 * (pulses * _PIN_F + high / _PULL_DOWN_OHMS),
            "20 pF on each pin that switches, and 10 kΩ pull-downs on `valid` and a hand's pins"
            + "; each high pin of `gesture` adds 1.1 mW"
            * (not hand and bool(board.outputs.gesture)),
        ),
        "oscillator": (
            _OSCILLATOR_MW if clock_mw is None else clock_mw,
            ("assumed for a 12 MHz oscillator" if clock_mw is None else "from the board file")
            + "; it runs although the chip ignores it" * bool(timing.internal and board.clock),
        ),
        "flash": (1e3 * _VOLTS * _FLASH_A, "Winbond's typical 1 µA in power-down"),
        "leds": (
            led_mw * _LED_SHARE * (board.panel.green is not None) + (always_mw or 0),
            f"{'an assumed ' * (stated_mw is None)}{led_mw:g} mW while lit, "
            f"for {_LED_SHARE:.1%} of the time; "
            + (f"{always_mw:g} mW for" if always_mw is not None else "the board file leaves out")
            + " any that are always lit",
        ),
        "converter": (converter_mw * (front_end.chips if front_end else 0), converter),
    }
    total = sum(mw for mw, _ in parts.values())
    return {f"{name}_mw": round(mw, 3) for name, (mw, _) in parts.items()} | {
        "adc": adc and adc.name,
        "total_mw": round(total, 2),
        "hours": round(_CELL_MWH / total, 1),
        "cell": CELL,
        "left_out": LEFT_OUT,
        "sources": {name: source for name, (_, source) in parts.items()},
        "awake_cycles_per_second": {cause: round(n) for cause, n in awake.items()},
        "other_clock_cycles_per_second": {cause: round(n) for cause, n in running.items()},
    }


def on_both_clocks(
    model: Model, hand: Hand | None = None, busy: float | None = None, units: int = USUAL_UNITS
) -> dict[str, Any]:
    """For a model with no build, with the converter that suits it, if any.

    The internal clock's is None if a build would refuse that clock.
    """
    channels, adc = len(model.input.channels), None
    if model.input.envelope:
        adc = Adc(MCP) if channels <= ads.CHANNELS else None
    elif model.input.rate_hz in ads.RATES_HZ and not isinstance(model.encoder, Spikes):
        adc = Adc("ads1299") if channels <= 2 * ads.CHANNELS else None
    found = {"external": of(model, USUAL, adc, hand, busy=busy, units=units), "internal": None}
    with suppress(MyospikeError):
        limits.check(model, adc=adc, timing=(timing := Timing("internal")), hand=hand, units=units)
        found["internal"] = of(model, timing, adc, hand, busy=busy, units=units)
    return found


def in_words(found: dict[str, Any], battery: dict[str, Any] | None = None) -> dict[str, str]:
    """A line for each part. ``battery`` is the same budget with --clock internal."""

    def figure(key: str, unit: str) -> str:
        other = (
            battery
            and battery[key] != found[key]
            and f" ({battery[key]:,.4g} with --clock internal)"
        )
        return f"{found[key]:,.4g} {unit}{other or ''}"

    adc = f"an {found['adc'].upper()}" if found["adc"] else "no converter"
    total = (
        f"estimated at {figure('total_mw', 'mW')} with {adc}: {figure('hours', 'hours')} on {CELL}"
    )
    return {"Power": f"{total}. {LEFT_OUT}"} | {
        f"  {title}": f"{figure(f'{name}_mw', 'mW')}: {found['sources'][name]}"
        for name, title in _TITLES.items()
    }
