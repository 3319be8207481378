"""Measures the figures of docs/wearing.md: ``python scripts/field.py DATA [SECTION...]``

One model a person, scored from the simulated RTL. Models and scores are kept in build/results, so
a second run only does what is missing: empty that folder after a change to the defaults.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from measuring import OUT, Scores, quiet, scored, trained

from myospike.api import read_recordings
from myospike.recordings.recording import Recording

Rows = Iterator[tuple[str, list[list[Scores]]]]  # a name, and scores by seed and by person
_FIGURES = ("accuracy", "recall", "onset_delay_ms", "active_share", "activations_per_hour")


@dataclass(frozen=True)
class Study:
    """What to measure on."""

    data: Path
    people: Sequence[str]  # none is everyone
    seeds: Sequence[int]
    epochs: int | None
    rtl: bool

    def read(self, *paths: str) -> list[Recording]:
        """Files or folders under field."""
        return read_recordings([self.data / "field" / path for path in paths], notify=quiet)

    def each(self, folder: str, measure: Callable[[str, int], Scores]) -> list[list[Scores]]:
        """Measures each seed and each person of a data set."""
        people = self.people or sorted(p.name for p in (self.data / "field" / folder).iterdir())
        return [[measure(person, seed) for person in people] for seed in self.seeds]

    def name(self, *words: object) -> str:
        """For a model's file. A shorter training has files of its own."""
        return "-".join(map(str, ("field", *words, *[f"{self.epochs}epochs"] * bool(self.epochs))))


def everyday(study: Study) -> Rows:
    """Repetitions 1 to 3 of ``before`` train, and other people's activity is the background."""
    background, tested = study.read("everyday/train"), study.read("everyday/test")

    def measure(person: str, seed: int, *, gate: bool, ring: int, after: bool) -> Scores:
        (before,) = study.read(f"shift/{person}/before.npz")
        late = before.repetitions > before.repetitions.max() - 2
        name = study.name("everyday", person, seed, "gate" if gate else "plain", f"ring{ring}")
        make = partial(
            trained, name, "gestures", [before.select(np.flatnonzero(~late))],
            f"encoder.armband={ring}", seed=seed, epochs=study.epochs, split="all",
            background=background if gate else (),
        )  # fmt: skip
        gestures = [before.select(np.flatnonzero(late))]
        if after:
            gestures = study.read(*(f"shift/{person}/after{number}.npz" for number in range(1, 5)))
        name += "-after" * after + "-golden" * (not study.rtl)
        return scored(name, make, gestures, rtl=study.rtl, background=tested)

    for title, gate, ring, after in (
        ("without background", False, 0, False),
        ("--background", True, 0, False),
        ("--background --armband 8, before the turn", True, 8, False),
        ("--background --armband 8, after the turn", True, 8, True),
    ):
        yield title, study.each("shift", partial(measure, gate=gate, ring=ring, after=after))


def line(name: str, seeds: list[list[Scores]]) -> str:
    """Means over people, but the median of their delays; then the mean and spread over seeds."""
    cells = []
    for key in (key for key in _FIGURES if key in seeds[0][0]):
        table = np.array([[np.inf if s[key] is None else s[key] for s in row] for row in seeds])
        means = (np.median if key == "onset_delay_ms" else np.mean)(table, axis=1)
        spread = f" ± {np.std(means):.2g}" if len(means) > 1 and np.isfinite(means).all() else ""
        cells.append(f"{key} {np.mean(means):.4g}{spread}")
    return f"{name}: {', '.join(cells)}"


SECTIONS: dict[str, Callable[[Study], Rows]] = {"everyday": everyday}


def main() -> None:
    """Prints each row, and under it the baseline that is best on average."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--people", nargs="+", default=(), help="such as s0 s1; otherwise all")
    parser.add_argument("--seeds", nargs="+", type=int, default=(0, 1, 2))
    parser.add_argument("--epochs", type=int, help="for a quick look")
    parser.add_argument("--golden", action="store_true", help="score without the RTL")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}")
    study = Study(given.data, given.people, given.seeds, given.epochs, not given.golden)
    OUT.mkdir(parents=True, exist_ok=True)
    for section in given.sections or SECTIONS:
        for name, seeds in SECTIONS[section](study):
            print(line(f"{section}: {name}", seeds))
            rivals = [scores["baselines"] for scores in seeds[0]]
            shared = [key for key in rivals[0] if all(key in own for own in rivals)]
            if best := max(shared, key=lambda k: sum(r[k]["accuracy"] for r in rivals), default=""):
                print(line(f"    {best}", [[own[best] for own in rivals]]), flush=True)


if __name__ == "__main__":
    main()
