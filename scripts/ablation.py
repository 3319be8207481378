"""Takes each mechanism out of ``gestures`` in turn: ``python scripts/ablation.py DATA``

No test part is read. Scores are from the integer model, at seed 0, and are kept in build/results,
so several copies of this script share the work and a second run only prints the table.
"""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from msgspec import structs

from myospike import modelfile
from myospike.api import ReadOptions, read_recordings
from myospike.evaluation import activity, judge, protocol, splits
from myospike.model import Gate
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_train import augment, baselines, stillness
from myospike_train.api import adapt, load_recipe, realign, train
from myospike_train.readout import discriminant, spare

OUT = Path("build/results/ablation")
FIELD = Path(sys.argv[1]) / "field"
PEOPLE = sorted(path.name for path in (FIELD / "people/train").iterdir())[:8]
AUGMENTATIONS = (
    "gain_spread", "effort_spread", "band_spread", "speed_spread", "slip", "fragment_ms",
)  # fmt: skip
DAYS = ("day1", "day3", "day5")
Row = dict[str, float]


def quiet(message: str) -> None:
    """Notices would bury the table."""


@cache
def wearing(person: str, number: int) -> tuple[Recording, Recording]:
    """Repetitions 1 and 2, and the others as they come, judged from 1 s after each prompt."""
    (whole,) = read_recordings([FIELD / f"people/train/{person}/session{number}.npz"])
    early, late = (whole.select(np.flatnonzero((whole.repetitions > 2) == x)) for x in (0, 1))
    return early, replace(late, repetitions=None, scoring=replace(late.scoring, settle_ms=1000))


def tested(model: Any, *own: Recording) -> list[Recording]:
    return [splits.with_part(r, Part.TEST) for r in prepare.for_scoring(own, model, quiet)]


def score(model: Any, *own: Recording) -> float:
    return 100 * judge.score(model, tested(model, *own), Part.TEST)["balanced_accuracy"]


def trained(own: list[Recording], *settings: str, **options: Any) -> Any:
    recipe = load_recipe("gestures", settings)
    return train(recipe, own, split="all", notify=quiet, **options)


def both_wearings(model: Any, person: str, *, adapted: bool = False) -> Row:
    if person in DAYS:
        return {
            "new day": np.mean([score(model, *day(n)) for n in range(1, 7) if f"day{n}" != person])
        }
    (_, same), (examples, later) = wearing(person, 1), wearing(person, 2)
    row = {"same wearing": score(model, same), "next wearing": score(model, later)}
    if adapted:
        row["adapted"] = score(adapt(model, [examples], notify=quiet), later)
    return row


@cache
def day(number: int) -> list[Recording]:
    """Trials 1 and 2 of the long-term set, whose trials 3 and 4 are its test."""
    pattern = f"D{number}M{{label:[1-8]}}T{{repetition:[12]}}.csv"
    return read_recordings([FIELD.parent / "longterm"], ReadOptions(pattern=pattern))


def first(person: str) -> list[Recording]:
    return day(int(person[3:])) if person in DAYS else [wearing(person, 1)[0]]


def readouts(person: str) -> dict[str, Row]:
    """The spare neurons and the discriminant follow training, so one network serves."""
    early = first(person)
    bare = trained(early, "readout.spare=0", "readout.discriminant=0")
    episodes = protocol.spliced(
        splits.split(prepare.for_scoring(early, bare, quiet), "all"), Part.TRAIN
    )
    spared = spare.spared(bare, episodes, 0.25, 1, 0)
    models = {
        "all": discriminant.blended(spared, episodes, 0.6),
        "discriminant": spared,
        "spare": discriminant.blended(bare, episodes, 0.6),
        "discriminant and spare": bare,
        "carry": trained(early, "readout.carry=0"),
    }
    return {name: both_wearings(model, person, adapted=True) for name, model in models.items()}


def augmentation(person: str, keys: tuple[str, ...]) -> dict[str, Row]:
    model = trained(first(person), *(f"training.{key}=0" for key in keys))
    return {" and ".join(keys): both_wearings(model, person)}


def efforts(person: str) -> dict[str, Row]:
    """Both files are training data of the set: a steady effort trains, and the ramps score."""
    (steady,), (ramp,) = (
        read_recordings([FIELD / f"effort/{person}/{n}.npz"]) for n in (50, "ramp")
    )
    changes = {"all": (), "effort_spread": ("training.effort_spread=0",)}
    return {name: {"effort": score(trained([steady], *x), ramp)} for name, x in changes.items()}


def turns(person: str) -> dict[str, Row]:
    """The next wearing, turned by one more electrode, before and after realigning on it."""
    wide = trained(first(person), "encoder.armband=8")
    band = structs.replace(wide.origin.armband, aligned=modelfile.to_bytes(wide))
    models = {
        "all": wide,
        "twin": structs.replace(wide, origin=structs.replace(wide.origin, armband=band)),
    }
    examples, later = (replace(r, signal=np.roll(r.signal, 1, 1)) for r in wearing(person, 2))
    rows = {
        name: {"realigned": score(realign(model, [examples], notify=quiet)[0], later)}
        for name, model in models.items()
    }
    rows["all"]["turned"] = score(wide, later)
    return rows | {
        "turn": {"turned": score(modelfile.from_bytes(wide.origin.armband.aligned, ""), later)}
    }


def recall_when_still(model: Any, person: str, unseen: list[Recording], doubt: float) -> Row:
    """The best recall of any start threshold that moves for at most 1% of others' activity."""
    episodes = protocol.spliced(tested(model, wearing(person, 1)[1]), Part.TEST)
    trade, unit = activity.Trade(model, episodes, unseen), model.gate.doubling
    gates = (
        Gate(start, min(model.gate.hold, start), unit).wary(doubt)
        for start in np.rint(np.arange(0, 20, 0.25) * unit).astype(int).tolist()
    )
    points = [trade.point(gate, model.readout.repeats) for gate in gates]
    return 100 * max((p["recall"] for p in points if p["active_share"] <= 0.01), default=0)


def everyday(person: str, name: str) -> dict[str, Row]:
    """Two arms of everyday/train are the background, and its other two are scored."""
    files = sorted((FIELD / "everyday/train").iterdir())
    sides = files[:10], files[10:]
    seen, unseen = (read_recordings(side) for side in sides[:: (-1) ** PEOPLE.index(person)])
    task, _, without = name.partition(":")
    changes = {
        "mixtures": [(stillness, "mixtures", lambda *arguments: [])],
        "varied background": [(augment.Cropper, "_vary_background", lambda self, rng: None)],
        "stretched background": [(augment, "_DRAWN_OUT", 0)],
        "narrow gains, wide efforts": [
            (sys.modules[train.__module__], "_STILL_GAIN_SPREAD", 1),
            (sys.modules[train.__module__], "_STILL_EFFORT_SPREAD", 0),
        ],
    }
    options = {"background": seen} if task == "background" else {"reject": 0.97}
    with ExitStack() as stack:
        for change in changes.get(without, ()):
            stack.enter_context(patch.object(*change))
        model = trained(first(person), **options)
    doubts = {without: 4} if without else {"all": 4, "doubt": 0}
    return {k: {task: recall_when_still(model, person, unseen, x)} for k, x in doubts.items()}


def jobs() -> Iterator[tuple[str, Callable[[], dict[str, Row]]]]:
    for person in (*DAYS, *PEOPLE):
        yield f"{person} readouts", partial(readouts, person)
        for keys in [*((key,) for key in AUGMENTATIONS), AUGMENTATIONS]:
            yield f"{person} {' '.join(keys)}", partial(augmentation, person, keys)
    for number, person in enumerate(PEOPLE[:4]):
        if number < 3:
            yield f"s{number + 1} efforts", partial(efforts, f"s{number + 1}")
        yield f"{person} turns", partial(turns, person)
        for name in (
            "background", "background:mixtures", "background:varied background",
            "background:stretched background", "background:narrow gains, wide efforts",
            "reject", "reject:mixtures",
        ):  # fmt: skip
            yield f"{person} {name}", partial(everyday, person, name)


def main() -> None:
    """Prints what each mechanism is worth on each task: the mean over people, and its error."""
    OUT.mkdir(parents=True, exist_ok=True)
    baselines.portable = lambda recordings: None  # slow, and not scored here
    for name, job in jobs() if len(sys.argv) == 2 else ():
        if not (path := OUT / f"{name}.json").exists():
            path.write_text("{}")
            path.write_text(json.dumps(job()))
    table: dict[tuple[str, str], dict[str, float]] = {}
    for path in OUT.iterdir():
        for mechanism, row in json.loads(path.read_text()).items():
            for task, value in row.items():
                table.setdefault((task, mechanism), {})[path.name.split()[0]] = value
    for (task, mechanism), without in sorted(table.items()):
        whole = table.get((task, "all"), {})
        people = sorted(whole.keys() & without.keys())
        gains = [whole[person] - without[person] for person in people]
        print(
            f"{task}, without {mechanism}: {np.mean([without[p] for p in people]):.1f}, worth "
            f"{np.mean(gains):+.1f} ± {np.std(gains, ddof=1) / len(gains) ** 0.5:.1f}, "
            f"{len(people)} people"
        )


if __name__ == "__main__":
    main()
