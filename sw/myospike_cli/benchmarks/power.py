"""Estimates of power, from the cycles that are counted at a simulated board's pins."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from myospike.app import blank, procedure
from myospike.app.reading import read_recordings
from myospike.base.arrays import Floats
from myospike.chip import budget, limits, power
from myospike.chip.adc import Adc
from myospike.chip.timing import CLOCKS, Timing
from myospike.evaluation.protocol import Episode
from myospike.golden import fitting
from myospike.model import Model
from myospike.model.hand import MAX_MOTORS, Hand, Kind, hand_of
from myospike.model.modelfile import load_chip_model
from myospike.model.waking import with_wake
from myospike_cli.benchmarks import Figure
from myospike_cli.output import notify
from myospike_sim import rtl
from myospike_sim.board import SimulatedBoard
from myospike_sim.day import six_servos
from myospike_sim.terminal import STARTED_S, electrodes

_ADC = Adc("ads1299", "mV")
_WEARABLES: tuple[tuple[str, str, Kind], ...] = (
    *((clock, "ads1299", "servo") for clock in CLOCKS),
    ("internal", "ads1299", "two-site"),
    ("internal", "ads1299", "ability"),
    ("internal", "ads1298", "servo"),
)


def _counted(board: SimulatedBoard, action: Callable[[], object]) -> Floats:
    """The awake and the running cycles that an action takes."""
    pins = board.rig.pins
    before = pins.awake_cycles, pins.running_cycles
    action()
    return np.subtract((pins.awake_cycles, pins.running_cycles), before, dtype=float)


def with_a_host(model: Model, episode: Episode, busy: float) -> dict[str, dict[str, float]]:
    """The core's milliwatts on either clock, for these busy cycles and samples over the UART."""
    samples = model.input.convert(episode.recording.signal[: 20 * model.hop * model.decimation])
    board = SimulatedBoard(model, timing=Timing("internal"))
    counted = _counted(board, lambda: board.play(samples, pause_s=2e-4))
    links = counted - rtl.simulate(model, samples).busy.sum()
    return power.on_either_clock(model, *links / len(model.decision_samples(len(samples))) + busy)


def _budget(model: Model, timing: Timing, adc: Adc, hand: Hand) -> dict[str, Any]:
    units = limits.choose_units(model, adc=adc, timing=timing, hand=hand, button=True)
    return budget.of(model, timing, adc, hand, units=units)


def on_the_arm(data: Sequence[Path], clock: str, seconds: float = 2) -> dict[str, float]:
    """The core's milliwatts in each state, and the share of the time for which the LED is lit."""
    start, (prepared, *_) = procedure.start(
        load_chip_model("ready"), read_recordings(data), None, notify
    )
    awake = fitting.calibrate(start, procedure.script(start, [prepared], force=True))[0]
    asleep = with_wake(awake, awake.readout.names[1:3], None, notify)
    hand, timing = six_servos(awake), Timing(clock)
    rest, *gestures = (prepared.signal[prepared.labels == n][2000 * bool(n) :] for n in range(3))
    rest, moving = rest[:800], np.concatenate([own[:500] for own in gestures])
    found = {"estimate": _budget(asleep, timing, _ADC, hand)["core_mw"]}

    def measure(board: SimulatedBoard, signal: Floats) -> float:
        board.rig.adcs[0].counts = _ADC.counts(awake, signal)  # type: ignore[union-attr]
        board.rig.wait(0.7)
        working, running = _counted(board, lambda: board.rig.wait(seconds)) / seconds
        return power.core(working, max(running - working, 0), timing)

    for model, states in ((asleep, {"asleep": rest}), (awake, {"moving": moving, "at rest": rest})):
        adcs = electrodes(model, _ADC, rest)
        board = SimulatedBoard(
            model, adc=_ADC, adcs=adcs, hand=hand, timing=timing, button=True, greet=False
        )
        board.rig.wait(STARTED_S[_ADC.name])
        found |= {state: measure(board, signal) for state, signal in states.items()}
    return found | {"lit": board.rig.pins.green_cycles / board.rig.pins.now}


def wearable(data: Sequence[Path]) -> Iterator[Figure]:
    """`ready`'s budget for seven gestures and 8 channels at 1 kHz; then its core on a recording."""
    for clock, adc, kind in _WEARABLES:
        model = blank.for_board(load_chip_model("ready"), [*"abcdefg"], 1000, 8, Adc(adc))
        poses = {model.readout.names[1]: [1] * MAX_MOTORS}
        hand = hand_of({"kind": kind, "motors": MAX_MOTORS, "poses": poses}, "", model)
        found, setup = _budget(model, Timing(clock), Adc(adc), hand), f"{clock}, {adc}, {kind}"
        for part in (*found["sources"], "total"):
            yield Figure(f"{setup}: {part}", found[f"{part}_mw"], "mW, estimated")
        yield Figure(f"{setup}: a charge lasts", found["hours"], "hours, estimated")
    for clock in CLOCKS:
        counted = on_the_arm(data, clock)
        for state in ("asleep", "at rest", "moving"):
            name, estimate = f"{clock}: the core {state}", counted["estimate"]
            yield Figure(name, counted[state], "mW, estimated", estimate, "from the model alone")
