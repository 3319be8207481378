"""An estimate of the mean power of the FPGA's core. Nothing here was measured on our design."""

from myospike.chip import cycles, wire
from myospike.chip.adc import FrontEnd
from myospike.chip.capacity import sample_words
from myospike.chip.layout import USUAL_UNITS
from myospike.chip.timing import SLOW_HZ, USUAL, Timing
from myospike.model import Model, motors
from myospike.model import arithmetic as ar
from myospike.model.hand import Hand
from myospike.model.motors import Motors

# Core currents at 1.22 V, as tinyVision measured them (ice40_power).
_VOLTS = 1.22
_EXTERNAL_A = 641e-6  # a 12 MHz clock on 228 cells, about as many as never sleep here
_STOPPED_A = 135e-6 + 4e-6  # the fast oscillator powered with its output off, and the slow one
_RUNNING_J = 53e-12  # a cycle of a running clock, from the same source
# Scrugli et al. measured 12.011 mW while their design works, and their processor runs at 24 MHz.
# That is for three rails, the I/O among them, so it is too much for the core alone.
AWAKE_J = 12.011e-3 / 24e6

# Cycles beside the processor's own. Tests hold the RTL to them.
_SAMPLE_CYCLES = 17  # to wake for a frame, to read it and to sleep again
_REST_CYCLES = 130  # for which the internal clock runs on after a byte
_WORD, _QUICK_WORD, _MCP_WORD, _FRAME = 97, 25, 380, 26  # to read a converter
_SLOT, _ABILITY_FRAME = 18, 4700  # to see to a motor that stands still; to send a frame
_WAKING = 11  # for which the internal clock runs, when it starts only to look
_FINE = 1500  # at the end of a servo's pulse
MOVING = 0.2  # of the time, a hand's motors are taken to move


def link_cycles(model: Model) -> tuple[float, float]:
    """For each decision: awake cycles that are not busy ones, and those that receive frames."""
    samples, byte = model.hop * model.decimation, 10 * USUAL.divisor
    frames = wire.decision_frames(model)
    reply = (4 * frames + wire.RESULT_BYTES * (frames + wire.result_words(model))) * (byte + 1)
    frame = len(wire.WAKE) + 6 + 2 * sample_words(model)
    return reply + samples * _SAMPLE_CYCLES, samples * (frame * byte + _REST_CYCLES)


def milliwatts(model: Model, awake: float, running: float | None = None) -> dict[str, float]:
    """From each decision's awake cycles and, on the internal clock, those in which that runs."""
    per_second = model.input.rate_hz / (model.hop * model.decimation)
    asleep = _VOLTS * (_EXTERNAL_A if running is None else _STOPPED_A)
    working = per_second * (awake * AWAKE_J + (running or 0) * _RUNNING_J)
    return {"asleep": 1e3 * asleep, "awake": 1e3 * working, "mean": 1e3 * (asleep + working)}


def on_either_clock(model: Model, awake: float, running: float) -> dict[str, dict[str, float]]:
    """The same on the external clock and on the internal one."""
    return {"external": milliwatts(model, awake), "internal": milliwatts(model, awake, running)}


def estimate(model: Model, busy: float) -> dict[str, dict[str, float]]:
    """On either clock, for this many busy cycles a decision, with samples over the UART."""
    others, receiving = link_cycles(model)
    awake = min(busy + others, model.hop * model.decimation * ar.CLOCK_HZ / model.input.rate_hz)
    return on_either_clock(model, awake, awake + receiving)


def bounds(model: Model, units: int = USUAL_UNITS) -> dict[str, dict[str, dict[str, float]]]:
    """With no spike at all, and in the worst case."""
    return {
        "silent": estimate(model, cycles.silent(model, units)),
        "worst_case": estimate(model, cycles.worst_case(model, units).decision),
    }


def per_second(
    model: Model, busy: float, timing: Timing, front_end: FrontEnd | None, hand: Hand | None
) -> tuple[dict[str, float], dict[str, float]]:
    """By cause: the core's awake cycles, and the others in which the internal clock runs."""
    rate_hz, (others, receiving) = model.input.rate_hz, link_cycles(model)
    awake, running = {"processor": busy / model.hop_s}, {}
    if not front_end:
        awake["links"], running["links"] = others / model.hop_s, receiving / model.hop_s
    else:
        channels, quick = len(model.input.channels), timing.internal
        word = _MCP_WORD if front_end.period else _QUICK_WORD if quick else _WORD
        awake["converter"] = rate_hz * (word * (channels + front_end.chips) + _FRAME)
        awake["processor"] -= rate_hz * cycles.encoding(model)  # it works while a frame is read
        running["converter"] = rate_hz * 2 * _WAKING
        if not quick:  # on a battery, nothing is sent until a host has spoken
            awake["links"] = (others - model.hop * model.decimation * _SAMPLE_CYCLES) / model.hop_s
    if hand:
        shape, frames_hz = Motors.of(hand, model.outputs), 1 / motors.FRAME_S
        rates = motors.table(hand, model.outputs)[motors.Line.RATE, : shape.count].sum()
        follows = 0 if hand.poses else shape.count * motors.NOTCHES
        moving = MOVING if hand.poses else 1
        awake["hand"] = frames_hz * (motors.SLOTS * _SLOT + 2 * moving * int(rates) + follows)
        awake["hand"] += frames_hz * _ABILITY_FRAME * (hand.kind == "ability")
        running["hand"] = (
            SLOW_HZ * _WAKING
            + {
                "servo": frames_hz * (shape.count * _FINE + ar.CLOCK_HZ / SLOW_HZ),
                "two-site": moving * ar.CLOCK_HZ,
                "ability": 0,
            }[hand.kind]
        )
        if hand.kind != "two-site":
            running["measuring the clock"] = ar.CLOCK_HZ**2 / ar.TICK_CYCLES / rate_hz
    return awake, running if timing.internal else {}


def core(awake: float, running: float, timing: Timing) -> float:
    """Milliwatts, for these cycles a second."""
    awake = min(awake, ar.CLOCK_HZ)
    if not timing.internal:
        return 1e3 * (_VOLTS * _EXTERNAL_A + awake * AWAKE_J)
    running = min(awake + running, ar.CLOCK_HZ)
    return 1e3 * (_VOLTS * _STOPPED_A + awake * AWAKE_J + running * _RUNNING_J)
