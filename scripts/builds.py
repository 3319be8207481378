"""Measures the tables of docs/performance.md that need builds.

python scripts/builds.py [NAME...]            the resources
python scripts/builds.py widths DB5 MODEL...  each model with 1, 2 and 4 neuron units
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from campaigns.networks import random_model
from full_size import full_size, wearer

from myospike.app import blank
from myospike.app.reading import read_recordings
from myospike.chip.adc import Adc
from myospike.chip.layout import UNIT_COUNTS
from myospike.chip.timing import USUAL, Timing
from myospike.evaluation import judge, metrics
from myospike.model import Model
from myospike.model.hand import MAX_MOTORS, Kind, load_hand
from myospike.model.modelfile import load_chip_model
from myospike.model.waking import with_wake
from myospike.recordings import prepare
from myospike.recordings.recording import Part
from myospike_hw.ice40.build import build, cells
from myospike_hw.tables import Design
from myospike_sim import rtl
from myospike_sim.day import six_servos


def recipe(name: str, adc: Adc | None = None, timing: Timing = USUAL) -> Design:
    """A recipe at its paper's size."""
    return Design.of(full_size(name)[0], adc=adc, timing=timing)


def wearable(adc: str, kind: str) -> Design:
    """The wearer with rejection, a speed, a converter and a hand of six motors."""
    model = wearer(complete=True)
    pose = f'"{model.readout.names[1]}" = {[1] * MAX_MOTORS}'
    with TemporaryDirectory() as folder:
        path = Path(folder, "hand.toml")
        path.write_text(f'kind = "{kind}"\nmotors = {MAX_MOTORS}\n[poses]\n{pose}')
        return Design.of(model, adc=Adc(adc), hand=load_hand(path, model))


def ready(adc: str, *, wake: bool = True, clock: str = "external", kind: Kind = "servo") -> Design:
    """`ready` at 1 kHz, with a button, a converter, six servos, and perhaps sleep."""
    model = blank.for_board(load_chip_model("ready"), [*"abcdefg"], 1000, 8, Adc(adc))
    model = with_wake(model, "aba" * wake, None, print)
    hand = replace(six_servos(model), kind=kind)
    return Design.of(model, adc=Adc(adc), timing=Timing(clock), hand=hand, button=True)


DESIGNS: dict[str, Callable[[], Design]] = {
    **{
        name: partial(recipe, name)
        for name in ("db5-paper", "db5-stream", "great-snn", "db2-reservoir", "hyser-force")
    },
    "db8-cochlea": partial(recipe, "db8-cochlea", Adc("ads1299")),
    "internal": partial(recipe, "db5-stream", timing=Timing("internal")),
    "every-setting": lambda: Design.of(random_model("full_delays", np.random.default_rng(0))),
    "ready": partial(ready, "ads1299"),
    "ready-awake": partial(ready, "ads1299", wake=False),
    **{
        f"battery-{kind}": partial(ready, "ads1299", clock="internal", kind=kind)
        for kind in ("servo", "two-site", "ability")
    },
    "wearer": lambda: Design.of(wearer(), adc=Adc("ads1299")),
    **{
        f"{adc}-{kind}": partial(wearable, adc, kind)
        for adc, kind in product(
            ("ads1299", "ads1298", "mcp3208"), ("ability", "two-site", "servo")
        )
    },
}
_BOARDS = {"db8-cochlea": "upduino", "hyser-force": "icesugar"}


def chosen(name: str) -> tuple[Design, str]:
    """A design, and its board."""
    return DESIGNS[name](), _BOARDS.get(name, "icebreaker")


def built(name: str) -> dict[str, float]:
    """The report of one design's build."""
    return build(*chosen(name)).report


def counted(name: str) -> dict[str, int]:
    """The cells of that build, with no placing or routing."""
    return cells(*chosen(name))


def width_row(model: Model, units: int, data: str) -> str:
    """A build's resources, and its RTL's busy cycles and accuracy on the test repetitions."""
    report = build(Design.of(model, neuron_units=units), "icebreaker").report
    recordings = prepare.for_scoring(read_recordings([data]), model, print)
    episodes = judge.episodes_for(model, recordings, Part.TEST)
    runs = [
        rtl.simulate(model, model.input.convert(own.recording.signal), units=units)
        for own in episodes
    ]
    busy = np.concatenate([run.per_decision(run.busy) for run in runs]).mean()
    scores = metrics.scores(judge.answers(model, episodes, [run.trace.decisions for run in runs]))
    return (
        f"| {units} | {model.weight_bits} | {report['lc']:,} | {report['ebr']} | {report['dsp']} "
        f"| {report['fmax_mhz']:.1f} | {busy:,.0f} | {scores['accuracy']:.1%} |"
    )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["widths", data, *models]:
            for name, units in product(models, UNIT_COUNTS):
                print(width_row(load_chip_model(name), units, data), flush=True)
        case names if unknown := set(names) - set(DESIGNS):
            sys.exit(f"There is no design {min(unknown)}. Choose from: {', '.join(DESIGNS)}.")
        case names:
            for name in names or DESIGNS:
                print(name, built(name), flush=True)
