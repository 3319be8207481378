"""The whole wearable at its pins: the button, a calibration, a power cut, decisions and a hand."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.chip import adc as converters
from myospike.chip import ads, wire
from myospike.chip.adc import Adc
from myospike.chip.firmware.messages import Outcome
from myospike.chip.remote import Remote
from myospike.golden import fitting
from myospike.golden.compiled import COMPILED
from myospike.golden.processor import Golden
from myospike.golden.readout.mover import Mover, Order
from myospike.model import Model
from myospike.model.arithmetic import CLOCK_HZ
from myospike.model.decisions import Decisions, differing_rows
from myospike.model.hand import MAX_MOTORS, Hand
from myospike.model.modelfile import to_bytes
from myospike.model.trials import Trial, Verdict
from myospike_sim.board import numbered
from myospike_sim.models import hands
from myospike_sim.wearer import Wearer


def converter_for(model: Model) -> Adc | None:
    """An ADS1299 if it has the model's rate, or else an MCP3208, in the first unit that suits."""
    raw = model.input.rate_hz in ads.RATES_HZ and not model.input.envelope
    for name in ["ads1299"] * raw + [converters.MCP]:
        for unit in ("uV", "mV", "V"):
            try:
                (adc := Adc(name, unit)).scales(model)
            except MyospikeError:
                continue
            return adc
    return None


def six_servos(model: Model) -> Hand:
    """A hand with an arbitrary pose for each gesture."""
    rng, limits = np.random.default_rng(0), np.repeat([[1000.0], [2000.0]], MAX_MOTORS, axis=1)
    poses: dict[int, Floats] = {label: rng.random(MAX_MOTORS) for label in range(1, model.outputs)}
    return Hand("servo", MAX_MOTORS, 1.0, limits, np.full(MAX_MOTORS, 0.5), poses, {})


def calibrated(wearer: Wearer, model: Model, trials: Sequence[Trial]) -> tuple[Model, Verdict, int]:
    """Calibrates by the button. Gives the golden model's result, and 1 if the chip's differs."""
    outcome, findings, script = wearer.calibrate(trials)
    expected, verdict = fitting.calibrate(model, script, COMPILED)
    gestures = model.outputs - 1
    found = outcome, Verdict.of(model, findings[:gestures], findings[gestures:])
    wanted = Outcome.KEPT if verdict.accepted else Outcome.REFUSED, verdict
    return expected, verdict, int(found != wanted)


def wear(wearer: Wearer, model: Model, samples: Ints) -> tuple[Decisions, dict[str, Any]]:
    """Cuts the power and plays samples. Gives the golden decisions, and how the chip did."""
    wearer.cut_power()
    before, pins = wearer.since_restart(), wearer.bench.rig.pins
    first, heard, period = len(wearer.times), len(wearer.packets), model.hop * model.decimation
    cycles = [(pins.busy_cycles, pins.awake_cycles, pins.now)]
    for start in range(0, len(samples) - period + 1, period):
        wearer.feed(samples[start : start + period])
        cycles.append((pins.busy_cycles, pins.awake_cycles, pins.now))
    played = wearer.received[first:]
    wearer.feed(samples[-1:])  # the last decision's details may still be on their way
    whole = Golden(model, COMPILED).run(np.concatenate([before, played])).decisions
    expected = whole[len(before) // period :]
    words = np.array([packet.words for packet in numbered(wearer.packets[heard:])], np.int64)
    found = wire.decisions(model, expected.samples[: len(words)], words[: len(expected)])
    mismatches = differing_rows(found.table(), expected.table())
    made_s = np.array(wearer.times)[expected.samples - len(before) + first]
    pulses, wrong = _servos(wearer, expected, made_s)
    busy, awake, elapsed = np.diff(cycles, axis=0).T
    return expected, {
        "decisions": len(found),
        "mismatches": mismatches + wrong,
        "servo_pulses": pulses,
        "cycles_per_decision": {"mean": float(busy.mean()), "max": int(busy.max())},
        "awake_cycles_per_decision": float(awake.mean()),
        "awake_share": float(awake.sum() / elapsed.sum()),
    }


def _servos(wearer: Wearer, decisions: Decisions, made_s: Floats) -> tuple[int, int]:
    """Counts the pulses, and those that are not the golden model's next after the one before.

    A decision is known to have come within a sample's time before ``made_s``.
    """
    hand = wearer.bench.hand
    if not hand or hand.kind != "servo":
        return 0, 0
    edges, period_s = wearer.bench.edges_s(), 1 / wearer.model.input.rate_hz
    mover, counts = Mover(hand, wearer.model.outputs), [0, 0]
    for motor in range(hand.motors):
        pulses = [(at, round(width * CLOCK_HZ)) for at, width in hands.servo(edges, motor)]
        for (_, old), (at, new) in pairwise(pulses):
            if made_s[0] < at < made_s[-1]:
                allowed = set()
                for index in np.searchsorted(made_s, [at, at + period_s]) - 1:
                    mover.positions[motor] = old
                    mover.move(motor, Order.of(decisions, index))
                    allowed.add(int(mover.positions[motor]))
                counts = [counts[0] + 1, counts[1] + (new not in allowed)]
    return counts[0], counts[1]


def check(
    model: Model,
    trials: Sequence[Trial],
    samples: Ints,
    adc: Adc | None,
    hand: Hand,
    neuron_units: int | None = None,
) -> dict[str, Any]:
    """A calibration that the chip refuses leaves it with the model that it had."""
    wearer = Wearer(model, adc, hand, neuron_units=neuron_units)
    expected, verdict, mismatches = calibrated(wearer, model, trials)
    _, result = wear(wearer, expected, samples)
    mismatches += to_bytes(Remote(wearer.bench.host, model).read()) != to_bytes(expected)
    return result | {
        "mismatches": result["mismatches"] + mismatches,
        "adc": adc and adc.name,
        "accepted": verdict.accepted,
        "gestures": verdict.gestures,
        "bad_channels": [*verdict.bad_channels],
    }
