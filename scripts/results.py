"""Measures the figures of docs/results.md: ``python scripts/results.py DATA SECTION...``

Models and scores are kept in build/results, so a second run only does what is missing. A model
for the chip is scored from the simulated RTL, and must not differ from the golden model.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from measuring import Rows, Scores, command_line, each, fitted, line, scored, trained
from msgspec import structs

from myospike.api import ReadOptions, load_model, read_recordings
from myospike.evaluation.judge import headline
from myospike.model import Model
from myospike.recordings.recording import Part, Recording
from myospike_sim.api import rtl_backend
from myospike_train.api import adapt

SEEDS = (0, 1, 2)
_FIGURES = (
    *("accuracy", "balanced_accuracy", "precision", "specificity", "macro_f1", "onset_delay_ms"),
    *("mae", "r2"),
)


def shipped(data: Path) -> Rows:
    db5 = read_recordings([data / "ninapro-db5"])
    for name in ("db5-stream", "db5-tiny", "db5-paper", "db5-sparse"):
        make, quick = partial(load_model, name), name != "db5-stream"
        yield name, [[scored(f"shipped-{name}", make, db5, quick=quick)]]


def bits(data: Path) -> Rows:
    """What four-bit weights cost, over three seeds."""
    db5 = read_recordings([data / "ninapro-db5"])
    for name, size in ("db5-stream", 8), ("db5-stream", 4), ("db5-sparse", 4):
        found = []
        for seed in SEEDS:
            label = f"{name}-{size}-bits-{seed}"
            make = partial(trained, label, name, db5, f"network.weight_bits={size}", seed=seed)
            found.append([scored(label, make, db5, rtl=False, quick=True)])
        yield f"{name}, {size} bits", found


def unseen(data: Path) -> Rows:
    """Each subject's test part, for a model and baselines that trained on the other four."""
    db5, found = read_recordings([data / "ninapro-db5"]), []
    for new in db5:
        name, others = f"unseen-{new.subject}", [r for r in db5 if r is not new]
        make = partial(trained, name, "db5-stream", others)
        ours = scored(name, make, [new], rtl=False, quick=True)
        # As one subject, whose training part is the others' and whose test part is the new one's.
        parted = [only(new, Part.TEST), *(only(r, Part.TRAIN) for r in others)]
        found.append(ours | fitted([replace(r, subject="") for r in parted]))
        yield f"db5-stream without {new.subject}", [found[-1:]]
    yield "db5-stream", [found]


def only(recording: Recording, part: Part) -> Recording:
    """The recording with no use for its other parts."""
    return replace(recording, parts=np.where(recording.parts == part, part, Part.UNUSED))


def glove(data: Path) -> Rows:
    """The shipped model, then fine-tuned for each subject; and the papers' methods."""
    db5, pooled = read_recordings([data / "ninapro-db5"]), load_model("db5-glove")
    yield "db5-glove, pooled", [[scored("shipped-db5-glove", lambda: pooled, db5, quick=True)]]
    yield "db5-glove, personal", [each("glove-personal", "db5-glove", db5, start=pooled)]
    for recipe in ("db8-cochlea", "great-snn"):
        yield f"{recipe}, personal", [each(f"glove-{recipe}", recipe, db5)]


def forces(data: Path) -> list[Recording]:
    """Force is in % of each file's peak."""
    found = read_recordings([data / "grip"])
    return [
        replace(r, targets=100 * r.targets / r.targets.max())
        for r in found
        if r.targets is not None
    ]


def grip(data: Path) -> Rows:
    found = forces(data)
    for recipe in ("regression", "db8-cochlea", "great-snn", "hyser-tcn"):
        yield recipe, [each(f"grip-{recipe}", recipe, found)]
    yield "hyser-tcn, online", [each("grip-online", "hyser-tcn", found, "training.online=true")]

    def on_the_chip(recording: Recording) -> Model:
        model = trained(f"grip-force-{recording.subject}", "hyser-force", [recording])
        blank = structs.replace(
            model, head=structs.replace(model.head, weights=0 * model.head.weights)
        )
        return adapt(blank, [recording], passes=1, backend=rtl_backend)

    yield (
        "hyser-force, one pass in the RTL",
        [[scored(f"grip-force-{r.subject}", lambda r=r: on_the_chip(r), [r]) for r in found]],
    )  # type: ignore[misc]


def continuous(data: Path) -> Rows:
    """`regression` on the gloves of DB1 and DB5. The section `grip` has its third set."""
    for folder in ("glove", "ninapro-db5"):
        yield folder, [each(f"regression-{folder}", "regression", read_recordings([data / folder]))]


def threedc(data: Path) -> Rows:
    found = read_recordings([data / "3dc"])
    yield (
        "gestures",
        [each(f"3dc-gestures-{s}", "gestures", found, seed=s, quick=s > 0) for s in SEEDS],
    )
    yield "db2-reservoir", [each("3dc-reservoir", "db2-reservoir", found, svm=True)]
    yield (
        "db2-reservoir, no reservoir",
        [each("3dc-bare", "db2-reservoir", found, "network.ring=0")],
    )


def day_of(data: Path, number: int, trials: str) -> list[Recording]:
    """Motions 1 to 8."""
    pattern = f"D{number}M{{label:[1-8]}}T{{repetition:[{trials}]}}.csv"
    return read_recordings([data / "longterm"], ReadOptions(pattern=pattern))


def longterm(data: Path) -> Rows:
    """Day 1 trains; on each later day, trials 1 and 2 adapt, and 3 and 4 test."""
    day = partial(day_of, data)

    def later(seed: int, number: int, adapted: bool) -> Scores:
        def make() -> Model:
            model = trained(f"day1-{seed}", "gestures", day(1, "1-4"), seed=seed, split="all")
            return adapt(model, day(number, "12"), backend=rtl_backend) if adapted else model

        return scored(f"day{number}-{seed}-{adapted}", make, day(number, "34"), quick=seed > 0)

    for adapted in (False, True):
        yield (
            "adapted" if adapted else "frozen",
            [[later(seed, number, adapted) for number in range(2, 7)] for seed in SEEDS],
        )


def main() -> None:
    """Prints each row, with its baselines under it, the best first."""
    given = command_line(
        __doc__, (shipped, bits, unseen, glove, grip, continuous, threedc, longterm)
    )
    for title, section in given.sections.items():
        for name, seeds in section(given.data):
            print(line(f"{title}: {name}", seeds, _FIGURES))
            if "without_voting" in seeds[0][0]:
                unvoted = [[s["without_voting"] for s in row] for row in seeds]
                print(line("    without voting", unvoted, _FIGURES))
            table = {
                key: [s["baselines"][key] for s in seeds[0]] for key in seeds[0][0]["baselines"]
            }
            for key in sorted(table, key=lambda key: -np.mean([*map(headline, table[key])])):
                print(line(f"    {key}", [table[key]], _FIGURES), flush=True)


if __name__ == "__main__":
    main()
