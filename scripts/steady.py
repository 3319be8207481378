"""Measures how steady `ready` is: ``python scripts/steady.py DATA [SECTION...]``

Two trials of each class calibrate the integer model, and a rival with the same hysteresis.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import rival
import wearing
from measuring import Scores, command_line, first_trials, later_trials, quiet
from msgspec import structs
from scipy.signal import butter, sosfilt
from wearing import Recordings, Task, calibrated, decisions, people, read

from myospike.api import load_model, read_recordings
from myospike.app import blank, procedure
from myospike.base.arrays import Floats
from myospike.evaluation import events, metrics, protocol, splits
from myospike.evaluation.metrics import Answers
from myospike.golden import fitting
from myospike.golden.compiled import COMPILED
from myospike.golden.readout.rejection import confidence
from myospike.model import Logarithmic, Model
from myospike.model.decisions import Decisions
from myospike.model.steadiness import LEVELS, steadied, unit, with_steadiness
from myospike.recordings.recording import Part, Recording

Decider = Callable[[Floats], Decisions]
_SETTINGS = [*product((0.1, 0.2, 0.4), (2, 4, 16))]  # the rival's unit and limit
_KEYS = "balanced_accuracy", "hit_share", "extra_per_gesture", "wrong_s", "delay_ms"


def behind(template: str | None, given: Recording) -> Model:
    """A calibration behind a shipped model's layers, or none, whatever the default would be."""
    start, prepared = procedure.start(ready := load_model("ready"), [given], None, quiet)
    assert start.calibration
    assert isinstance(start.encoder, Logarithmic)
    ring = len(given.channels) == blank.RING
    layers = load_model(template).layers if template and ring else ()
    made = blank.assemble(start.input, start.encoder, layers, start.hop, start.readout.names, None)
    made = structs.replace(made, calibration=structs.replace(start.calibration, lean=0))
    if template != "ready-1":
        made = steadied(made, unit(ready)) if layers else blank.layerless(made)
    return fitting.calibrate(made, procedure.script(made, prepared, force=True), COMPILED)[0]


def deciders(given: Recording) -> tuple[Model, dict[str, Decider]]:
    model = calibrated([given])[0]
    own = {"ready": model, "ready-1": behind("ready-1", given)}
    found: dict[str, Decider] = {name: partial(decisions, x) for name, x in own.items()}
    return model, found | {"rival": rival.Rival([given.relabel(model.readout.names)])}


def episode(model: Model, later: Recordings, settle_ms: float = 500) -> protocol.Episode:
    """The trials, spliced. A continuous recording of `people` keeps its own rule."""
    rule = replace(later[0].scoring, settle_ms=max(later[0].scoring.settle_ms, settle_ms))
    own = [replace(r.relabel(model.readout.names), scoring=rule, subject="") for r in later]
    return protocol.spliced([splits.with_part(r, Part.TEST) for r in own], Part.TEST)[0]


def scored(made: Decisions, played: protocol.Episode) -> Scores:
    answers = [Answers(played, made.samples, made.labels)]
    found = metrics.scores(answers) | events.scores(answers)
    return {key: found[key] for key in _KEYS} | {"unfamiliar": made.unfamiliar.mean()}


def still(made: Sequence[Decisions], rate_hz: float) -> Scores:
    labels, hours = np.concatenate([x.labels for x in made]), sum(x.samples[-1] for x in made)
    starts = len(events.gestures(labels)) / (hours / rate_hz / 3600)
    return {"moving": np.mean(labels > 0), "starts an hour": starts}


def means(title: str, rows: Sequence[tuple[str, Scores]]) -> Iterator[str]:
    """Over the wearings. Of their delays it is the median, since some people react in seconds."""
    table: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name, scores in rows:
        for key, value in scores.items():
            table[name][key].append(np.inf if value is None else value)
    for name, own in table.items():
        cells = (
            f"{k} {(np.median if k == 'delay_ms' else np.mean)(x):.4g}" for k, x in own.items()
        )
        yield f"{title}, {name}: {', '.join(cells)}"


def wearings(folder: str = "people/test", chosen: slice = slice(None)) -> list[Task]:
    sessions = [read(f"{p}/session{n}.npz") for p in people(folder)[chosen] for n in (1, 2, 3)]
    return [(whole, [later_trials(whole)]) for whole in sessions]


def levels() -> Iterator[str]:
    """`people/test` at each steadiness, and how often a confident gesture is right."""
    rows, seen = [], []
    for whole, later in wearings():
        model, own = deciders(first_trials(whole, 2))
        own |= {name: partial(decisions, with_steadiness(model, name)) for name in LEVELS}
        played = episode(model, later)
        made = {name: decide(played.recording.signal) for name, decide in own.items()}
        rows += [(name, scored(x, played)) for name, x in made.items()]
        at = np.searchsorted(made["ready"].samples, played.ends, side="right") - 1
        labels, margins = made["ready"].labels[at], np.asarray(made["ready"].margins)[at]
        seen.append(np.array([confidence(model, margins), labels == played.truth])[:, labels > 0])
    yield from means("people/test", rows)
    sure, right = np.hstack(seen)
    yield f"wrong gestures above 0.99: {np.mean(sure[right == 0] > 0.99):.3f}"
    for low, high in ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1)):
        own_rows = (sure > low) & (sure <= high)
        yield f"{low} to {high}: {right[own_rows].mean():.3f} right, of {own_rows.sum()}"


def turned() -> Iterator[str]:
    """`shift`: calibrated after the turn, and calibrated before it."""
    rows, noticed = [], []
    for person in people("shift"):
        later = [read(f"{person}/after{n}.npz") for n in (2, 3)]
        for task, name in (("calibrated", "after1"), ("turned", "before")):
            model, own = deciders(first_trials(read(f"{person}/{name}.npz"), 2))
            played = episode(model, later)
            made = {key: decide(played.recording.signal) for key, decide in own.items()}
            rows += [(f"{task}, {key}", scored(x, played)) for key, x in made.items()]
        first = made["ready"].samples[made["ready"].unfamiliar][:1]
        prompts = events.gestures(np.asarray(played.recording.labels))
        noticed.append(sum(x.start <= int(first[0]) for x in prompts) if len(first) else None)
    yield from means("shift", rows)
    yield f"gestures until UNFAMILIAR: {noticed}"


def faulty(rest: Floats, rate_hz: float, top: float) -> dict[str, Floats]:
    """Real rest with one synthetic fault."""
    rng, level, shape = np.random.default_rng(0), rest.std(), rest.shape
    noise, times_s = rng.normal(0, level, shape), np.arange(len(rest))[:, None] / rate_hz
    motion = sosfilt(butter(2, (1, 8), "band", fs=rate_hz, output="sos"), noise, axis=0)
    hum = level * np.sqrt(2) * np.sin(2 * np.pi * (50.5 * times_s + rng.random(shape[1])))
    return {
        "none": rest,
        "gain of 4": 4 * rest,
        "noise": rest + 3 * noise,
        "two noisy": rest + 15 * noise * (np.arange(shape[1]) < 2),
        "at the ends": top * np.sign(noise),
        "motion": rest + 5 * level * motion / motion.std(),
        "hum of 5": rest + 5 * hum,
        "hum of 20": rest + 20 * hum,
    }


def efforts() -> list[Task]:
    paths = [f"{p}/50.npz" for p in people("effort")] + people("../effort-more")
    return [wearing.after_two(read(path)) for path in paths]


def faults() -> Iterator[str]:
    """The share of the time moving, with no filter in front of the chip."""
    shifts = [(read(f"{p}/before.npz"), [read(f"{p}/before.npz")]) for p in people("shift")]
    for title, tasks in (("shift", shifts), ("1 kHz", efforts())):
        rows = []
        for whole, _ in tasks:
            _, own = deciders(first_trials(whole, 2))
            rest = np.concatenate(wearing.trials_of([whole], "rest"))
            signals = faulty(rest, whole.rate, np.abs(whole.signal).max())
            for name, decide in own.items():
                rows.append((name, {k: np.mean(decide(x).labels > 0) for k, x in signals.items()}))
        yield from means(title, rows)


def everyday() -> Iterator[str]:
    """Each person of `shift`, awake through other people's everyday activity."""
    others, rows = read_recordings([wearing.DATA / "field/everyday/test"], notify=quiet), []
    for person in people("shift"):
        _, own = deciders(first_trials(read(f"{person}/before.npz"), 2))
        rows += [(name, still([x(r.signal) for r in others], 200)) for name, x in own.items()]
    yield from means("everyday/test", rows)


def layouts() -> Iterator[str]:
    """Fewer channels, envelopes and 1 kHz. The rival's thresholds are not for these: try all."""

    def fewer(count: int) -> list[Task]:
        def kept(r: Recording) -> Recording:
            own = slice(None, None, 8 // count)
            return replace(r, signal=r.signal[:, own], channels=r.channels[own], units=r.units[own])

        return [(kept(whole), [*map(kept, later)]) for whole, later in wearings()]

    sets = {"4 channels": fewer(4), "2 channels": fewer(2), "postures": wearing.postures()}
    for title, tasks in (sets | {"effort": efforts()[:3], "effort-more": efforts()[3:]}).items():
        rows = []
        for whole, later in tasks:
            model, own = deciders(given := first_trials(whole, 2))
            if title.startswith("effort"):
                own["no layer"] = partial(decisions, behind(None, given))
            played, fitted = episode(model, later), own.pop("rival")
            assert isinstance(fitted, rival.Rival)
            far = fitted.distances(played.recording.signal)
            rows += [(f"rival {x}", scored(rival.decided(*far, *x), played)) for x in _SETTINGS]
            rows += [(name, scored(x(played.recording.signal), played)) for name, x in own.items()]
        yield from means(title, rows)


def varied() -> Iterator[str]:
    """`effort`, calibrated at 50% and made at 20 to 80%: the gestures' windows, right and wrong."""
    rows = []
    for person in people("effort"):
        model, own = deciders(given := first_trials(read(f"{person}/50.npz"), 2))
        own["no layer"] = partial(decisions, behind(None, given))
        played = episode(model, [read(f"{person}/{x}.npz") for x in (20, 30, 40, 60, 70, 80)])
        ends, truth = played.ends[played.truth > 0], played.truth[played.truth > 0]
        for name, decide in own.items():
            made = decide(played.recording.signal)
            at = Answers(played, made.samples, made.labels).at(ends)
            wrong = (at > 0) & (at != truth)
            rows.append((name, {"right": np.mean(at == truth), "wrong": np.mean(wrong)}))
    yield from means("other efforts", rows)


def tuning() -> Iterator[str]:
    """The rival's thresholds, on the six people on whom `ready`'s were chosen."""
    others = read_recordings([wearing.DATA / "field/everyday/train"], notify=quiet)
    activity, rows = np.concatenate([r.signal[2000:5000] for r in others]), []
    for whole, later in wearings("people/train", slice(1, None, 4)):
        model, own = deciders(first_trials(whole, 2))
        played, fitted = episode(model, later), own["rival"]
        assert isinstance(fitted, rival.Rival)
        made, idle = fitted.distances(played.recording.signal), fitted.distances(activity)
        for setting in _SETTINGS:
            scores = scored(rival.decided(*made, *setting), played)
            rows.append((f"{setting}", scores | still([rival.decided(*idle, *setting)], 200)))
    yield from means("unit and limit", rows)


if __name__ == "__main__":
    asked = command_line(__doc__, (levels, turned, faults, everyday, layouts, varied, tuning))
    wearing.DATA = asked.data
    for section in asked.sections.values():
        for line in section():
            print(line, flush=True)
