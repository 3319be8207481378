"""Measures the figures of docs/wearing.md: ``python scripts/wearing.py DATA [SECTION...]``

Every model is `ready`, calibrated. Scores are from the integer model, but for the section pins.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from measuring import Scores, command_line, first_trials, later_trials, quiet
from msgspec import structs

from myospike.api import ReadOptions, calibrate, load_model, read_recordings, run
from myospike.app import procedure
from myospike.base.arrays import Floats
from myospike.evaluation import events, judge, metrics, protocol, recognition, splits
from myospike.evaluation.grips import LOST
from myospike.golden import fitting
from myospike.golden.compiled import COMPILED
from myospike.golden.readout.mover import Mover
from myospike.model import Model
from myospike.model.arithmetic import SPEED_MAX
from myospike.model.decisions import Decisions
from myospike.model.hand import Hand, hand_of
from myospike.model.origin import Origin
from myospike.model.steadiness import unsteadied
from myospike.model.trials import Verdict
from myospike.model.waking import awake, with_wake
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_sim import day as pins_of
from myospike_sim.wearer import Wearer
from myospike_train import baselines

DATA = Path()  # the command line sets it
WAKE = "flexion", "extension", "flexion"
Recordings = Sequence[Recording]
Task = tuple[Recording, Recordings]  # a wearing's first trials, and what is tested


@cache
def read(path: str) -> Recording:
    (found,) = read_recordings([DATA / "field" / path], notify=quiet)
    return found


def people(folder: str) -> list[str]:
    return sorted(f"{folder}/{path.name}" for path in (DATA / "field" / folder).iterdir())


def calibrated(given: Recordings, model: Model | None = None) -> tuple[Model, Verdict]:
    """A calibration is kept, and scored, even if it is refused."""
    start, prepared = procedure.start(model or load_model("ready"), given, None, quiet)
    return fitting.calibrate(start, procedure.script(start, prepared, force=True), COMPILED)


def as_part(model: Model, recordings: Recordings, part: Part = Part.TEST) -> list[Recording]:
    return [splits.with_part(r, part) for r in prepare.for_scoring(recordings, model, quiet)]


def score(model: Model, recordings: Recordings) -> Scores:
    episodes = protocol.spliced(as_part(model, recordings), Part.TEST)
    answers = judge.answers(model, episodes, judge.decide(model, episodes))
    return metrics.scores(answers) | events.scores(answers)


def decisions(model: Model, signal: Floats) -> Decisions:
    return judge.golden_backend(model, model.input.convert(signal)).decisions


def numbered(recording: Recording) -> Recording:
    """Numbers each class's trials."""
    assert recording.labels is not None
    numbers, counts = np.zeros(len(recording), np.int64), defaultdict[int, int](int)
    for own in protocol.runs(recording.labels):
        counts[recording.labels[own.start]] += 1
        numbers[own] = counts[recording.labels[own.start]]
    return replace(recording, repetitions=numbers)


def after_two(whole: Recording) -> Task:
    return whole, [whole.select(np.flatnonzero(np.asarray(whole.repetitions) > 2))]


def postures() -> list[Task]:
    options = ReadOptions(rate_hz=500, label="relabel", rest="1")
    days = [DATA / f"field/postures/user_{user}_day_2_posture_1.mat" for user in (1, 2)]
    return [after_two(numbered(r)) for r in read_recordings(days, options, notify=quiet)]


def tasks() -> Iterator[tuple[str, list[Task]]]:
    later = ("after2.npz", "after3.npz")
    yield (
        "shift",
        [(read(f"{p}/after1.npz"), [read(f"{p}/{x}") for x in later]) for p in people("shift")],
    )
    sessions = [read(f"{p}/session{n}.npz") for p in people("people/test") for n in (1, 2, 3)]
    yield "people/test", [(whole, [later_trials(whole)]) for whole in sessions]
    yield "minimal", [(read(f"{p}/train.npz"), [read(f"{p}/test.npz")]) for p in people("minimal")]
    yield "effort", [after_two(read(f"{p}/50.npz")) for p in people("effort")]
    yield "postures", postures()


def calibration() -> Iterator[str]:
    """Balanced accuracy beside the rivals', and that of calibrations that are refused."""
    for name, own in tasks():
        for count in (1, 2)[: 1 + (name != "minimal")]:
            ours, accepted, rivals = [], [], defaultdict(list)
            for whole, later in own:
                model, verdict = calibrated(given := [first_trials(whole, count)])
                ours.append(score(model, later))
                accepted.append(verdict.accepted)
                parted = [*as_part(model, given, Part.TRAIN), *as_part(model, later)]
                for key, found in baselines.score(parted, Part.TEST, Origin()).items():
                    rivals[key].append(100 * found["balanced_accuracy"])
            found = np.array([100 * scores["balanced_accuracy"] for scores in ours])
            groups = [f"{found[np.equal(accepted, x)].round(1).tolist()}" for x in (True, False)]
            yield f"{name}, {count}: {found.mean():.1f}; accepted {groups[0]}; refused {groups[1]}"
            yield "    " + ", ".join(f"{key} {np.mean(x):.1f}" for key, x in rivals.items())


def mistakes() -> Iterator[str]:
    """Sound trials; then one prompt gets the same gesture as another, or rest."""
    for name, own in tasks():
        refused = defaultdict(list)
        for whole, _ in own if name != "minimal" else ():
            given, rng = first_trials(whole, 2), np.random.default_rng(len(whole))
            assert given.labels is not None
            rest = whole.classes.index(whole.rest or "rest")
            wrong, made = rng.permutation([n for n in range(len(whole.classes)) if n != rest])[:2]
            spoiled = {"sound": given}
            for kind, instead in (("no gesture", rest), ("the same gesture twice", made)):
                second = (given.labels == instead) & (given.repetitions == 2)
                relabelled = replace(given, labels=np.where(second, wrong, given.labels))
                spoiled[kind] = relabelled.select(np.flatnonzero(given.labels != wrong))
            for kind, trials in spoiled.items():
                refused[kind].append(not calibrate("ready", [trials], notify=quiet).accepted)
        yield from (f"{name}, {kind}: {sum(x)} of {len(x)} refused" for kind, x in refused.items())


def trials_of(recordings: Recordings, name: str) -> list[Floats]:
    """Each trial of a class, without its first second."""
    return [
        r.signal[run][round(r.rate) :]
        for r in recordings
        for run in protocol.runs(protocol.trial_numbers(r) * 99 + np.asarray(r.labels))
        if r.classes[np.asarray(r.labels)[run.start]] == name
    ]


def a_try(recordings: Recordings, rng: np.random.Generator) -> Floats:
    """The wake sequence, spliced: gestures of 0.5 to 0.9 s, with up to 0.25 s of rest between."""

    def cut(name: str, seconds: float) -> Floats:
        own, rows = trials_of(recordings, name), round(seconds * recordings[0].rate)
        trial = own[rng.integers(len(own))]
        return trial[rng.integers(len(trial) - rows) :][:rows]

    made = [(cut(name, rng.uniform(0.5, 0.9)), cut("rest", rng.uniform(0, 0.25))) for name in WAKE]
    return np.concatenate([cut("rest", 1), *(x for pair in made for x in pair), cut("rest", 1)])


def without(recording: Recording, channel: int) -> Recording:
    return replace(recording, signal=recording.signal * (np.arange(8) != channel))


def failures(model: Model, later: Recordings, rng: np.random.Generator) -> Scores:
    """Each channel in turn fails 1 s into a rest, after which the gestures go on."""
    rest = np.concatenate(trials_of(later, "rest"))
    level, signal = rest.std(), np.concatenate([rest[:500], later[0].signal])
    noise, found = rng.normal(0, 15 * level, len(signal)), defaultdict(list)
    for kind, values in {"flat": 0 * noise, "railed": 0 * noise + 127, "noisy": noise}.items():
        for channel in range(8):
            (broken := signal.copy())[200:, channel] = values[200:]
            made = decisions(awake(model), broken)
            first = made.samples[made.bad_channels == channel + 1][:1]
            found[f"{kind}: stops after, s"].append(
                (first[0] - 200) / 200 if len(first) else np.inf
            )
            found[f"{kind}: moves from 1 s on, %"].append(
                100 * np.mean(made.labels[made.samples >= 400] > 0)
            )
    return {key: np.max(own) if "stops" in key else np.mean(own) for key, own in found.items()}


def morning(person: str) -> tuple[Model, list[Recording]]:
    before = read(f"{person}/before.npz")
    model = with_wake(calibrated([first_trials(before, 2)])[0], WAKE, None, quiet)
    return model, [before.select(np.flatnonzero(np.asarray(before.repetitions) > 2))]


def day() -> Iterator[str]:
    """One model for each person of shift, from the morning to a lost electrode."""
    others, table = read_recordings([DATA / "field/everyday/test"], notify=quiet), defaultdict(list)
    hours = sum(len(r) / r.rate for r in others) / 3600
    for person in people("shift"):
        (model, later), rng = morning(person), np.random.default_rng(0)
        assert model.wake
        wakes = sum(
            events.wakes(model.wake, decisions(awake(model), r.signal).winners) for r in others
        )
        woken = [decisions(model, a_try(later, rng)).awake[-1] for _ in range(40)]
        row = {"false wakes an hour": wakes / hours, "tries that wake, %": 100 * np.mean(woken)}
        turned, after = (
            read(f"{person}/after1.npz"),
            [read(f"{person}/after{n}.npz") for n in (2, 3)],
        )
        again = calibrated([turned], model)[0]
        scores = {
            "morning": score(model, later),
            "turned": score(model, after),
            "calibrated again": score(again, after),
        }
        for name, own in scores.items():
            row[f"{name}: balanced, %"] = 100 * own["balanced_accuracy"]
            row[f"{name}: onset delay, ms"] = own["onset_delay_ms"] or np.inf
        row |= failures(again, after, rng)
        lacking = (
            score(calibrated([without(turned, n)], again)[0], [without(r, n) for r in after])
            for n in range(8)
        )
        row["without a channel: balanced, %"] = 100 * np.mean(
            [x["balanced_accuracy"] for x in lacking]
        )
        for key, value in row.items():
            table[key].append(value)
    for key, own in table.items():
        averages = (f"{f.__name__} {f(own):.4g}" for f in (np.mean, np.median, min, max))
        yield f"{key}: {', '.join(averages)}"


def speeds(person: str) -> Iterator[tuple[float, float]]:
    """Calibrated at 50%. At each effort: the gestures' mean speed, and their share of decisions."""
    model = calibrated([first_trials(read(f"{person}/50.npz"), 2)])[0]
    for percent in (20, 40, 60, 80):
        episodes = protocol.spliced(as_part(model, [read(f"{person}/{percent}.npz")]), Part.TEST)
        found = []
        for episode, made in zip(episodes, judge.decide(model, episodes), strict=True):
            now, before = (labels[made.samples] for labels in events.meant(episode.recording))
            found += np.asarray(made.speeds)[(now > 0) & (now == before)].tolist()
        moving = np.count_nonzero(found)  # with no gesture at all, the speed is 0
        yield sum(found) / max(moving, 1) / SPEED_MAX, moving / len(found)


def speed() -> Iterator[str]:
    """The speed at 20, 40, 60 and 80% effort, and how often a prompted gesture was any gesture."""
    for person in people("effort"):
        yield f"{person}: " + ", ".join(f"{x:.2f} ({share:.0%})" for x, share in speeds(person))


def lost(hand: Hand, model: Model, signal: Floats) -> int:
    """The hand starts closed, and after each loss it is closed again once the label is rest."""
    made, count, mover = decisions(model, signal), 0, Mover(hand, model.outputs)
    for own in protocol.runs(made.labels > 0):
        poses = mover.follow(made[own], made.samples[own] / model.input.rate_hz)
        last = mover.until(made.samples[own][-1] / model.input.rate_hz + model.hop_s)
        if np.array([*poses, last])[:, 0].min() <= 1 - LOST:
            count, mover = count + 1, Mover(hand, model.outputs)
    return count


def grips() -> Iterator[str]:
    """Grips lost in an hour of others' everyday activity, by the morning models of ``day``."""
    others, table = read_recordings([DATA / "field/everyday/test"], notify=quiet), defaultdict(list)
    signal = np.concatenate([r.signal for r in others])  # so that a false wake outlasts its file
    poses = {"close": [1, "hold"], "open": [0, "hold"]}
    poses |= {"flexion": ["hold", 1], "extension": ["hold", 0]}
    for person in people("shift"):
        model = morning(person)[0]
        hand = hand_of({"kind": "servo", "motors": 2, "start": 1, "poses": poses}, "", model)
        for name, own in (("awake", awake(model)), ("asleep", model)):
            table[name].append(lost(hand, own, signal) * 3600 * others[0].rate / len(signal))
    for name, rates in table.items():
        yield f"{name}: mean {np.mean(rates):.1f} an hour; by person {np.round(rates, 1).tolist()}"


def clean() -> Iterator[str]:
    """The share of clean signals that raise BAD_ELECTRODE in each data set, and the host's."""
    sets = {
        name: [([first_trials(whole, 2)], later) for whole, later in own] for name, own in tasks()
    }
    others = read_recordings([DATA / "field/everyday/test"], notify=quiet)
    sets["everyday/test"] = [(given, others) for given, _ in sets["shift"][:3]]
    motions = read_recordings([DATA / "field/motions"], notify=quiet)
    sets["motions"] = [([first_trials(whole, 1)], [whole]) for whole in motions]
    for folder in ("ninapro-db5", "ninapro-db1", "3dc"):
        groups = protocol.by_subject(read_recordings([DATA / folder], notify=quiet)).values()
        sets[folder] = [(group, group) for group in groups]
    days = [
        ReadOptions(pattern=f"D{day}M{{label:[1-8]}}T{{repetition}}.csv") for day in range(1, 7)
    ]
    first, *later = (read_recordings([DATA / "longterm"], day, notify=quiet) for day in days)
    sets["longterm"] = [(first, own) for own in later]
    for name, own in sets.items():
        shares, held = [], []
        for given, played in own:
            model = calibrated(given)[0]
            fitted = prepare.for_running(given, model, quiet)
            signal = np.concatenate([r.signal for r in prepare.for_running(played, model, quiet)])
            shares.append(100 * np.mean(decisions(model, signal).bad_channels > 0))
            origin = recognition.remembering(Origin(), given, fitted, fitted)
            unwatched = structs.replace(
                unsteadied(model), calibration=None, monitor=None, origin=origin
            )
            statuses = np.concatenate([run(unwatched, r, notify=quiet).status for r in played])
            held.append(100 * np.mean(statuses != "READY"))
        yield (
            f"{name}: {np.mean(shares):.2f}%, and at most {max(shares):.2f}%; "
            f"by the host {np.mean(held):.3f}%, and at most {max(held):.3f}%"
        )


def pins() -> Iterator[str]:
    """The first person's day in the RTL, from an MCP3208's pins and the button to six servos."""
    (_, later), rng = morning("shift/s0"), np.random.default_rng(0)
    model, _ = procedure.start(load_model("ready"), later, None, quiet)
    model = with_wake(model, WAKE, None, quiet)
    wearer = Wearer(model, pins_of.converter_for(model), pins_of.six_servos(model))
    turned, after = read("shift/s0/after1.npz"), read("shift/s0/after2.npz")
    walking = read_recordings([DATA / "field/everyday/test"], notify=quiet)[0].signal[:4000]
    woken = [a_try([after], rng), after.signal[:2000]]
    for name, given, signals in (
        (
            "morning",
            first_trials(read("shift/s0/before.npz"), 2),
            [walking, a_try(later, rng), later[0].signal[:3000], a_try(later, rng)],
        ),
        (
            "turned, then an electrode is lost",
            turned,
            [*woken, without(after, 2).signal[2000:3000]],
        ),
        ("without it", without(turned, 2), [x * (np.arange(8) != 2) for x in woken]),
    ):
        trials = procedure.script(model, procedure.fitted(model, [given], quiet)).trials
        model, verdict, wrong = pins_of.calibrated(wearer, model, trials)
        made, result = pins_of.wear(wearer, model, model.input.convert(np.concatenate(signals)))
        yield (
            f"{name}: {verdict}; {result['decisions']} decisions, {made.awake.sum()} awake and "
            f"{np.sum(made.bad_channels > 0)} with a bad electrode; "
            f"{result['servo_pulses']} pulses; "
            f"{result['mismatches'] + wrong} mismatches; {result['cycles_per_decision']} cycles"
        )


if __name__ == "__main__":
    asked = command_line(__doc__, (calibration, mistakes, day, speed, grips, clean, pins))
    DATA = asked.data
    for title, section in asked.sections.items():
        for line in section():
            print(f"{title}: {line}", flush=True)
