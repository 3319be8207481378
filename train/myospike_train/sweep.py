"""Training a grid of settings x subjects x seeds, on local processes or on a Dask cluster."""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from myospike.base import files
from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError, require_choice
from myospike.base.notices import Notice, Notify, discard
from myospike.base.wording import fixed_split
from myospike.chip.layout import UNIT_COUNTS, USUAL_UNITS
from myospike.evaluation import judge, protocol, splits
from myospike.model import Model, modelfile
from myospike.model.recipe import Recipe, TcnTraining, load_recipe
from myospike.recordings import prepare
from myospike.recordings.recording import Part, Recording
from myospike_train.plan.ranges import check
from myospike_train.training import train
from myospike_train.workers import finished

MAX_SETTINGS = 1000
UNITS = "neuron_units"  # the one key that is of the build, and so needs no training of its own
_SIZES = UNITS, "network.", "training.spike_cost"  # if one is varied, the costs are measured
COSTS = "cycles", "cells"
# A model's costs on a signal, with so many neuron units. None is for one that cannot be known.
Costing = Callable[[Model, Floats, int], dict[str, Any]]


@dataclass(frozen=True)
class Job:
    """One training."""

    recipe: Recipe
    subject: str
    seed: int
    epochs: int | None


def grid(
    recipe: str, settings: Sequence[str], varied: Sequence[str]
) -> list[tuple[dict[str, str], Recipe]]:
    """Every combination of the varied values, with its recipe."""
    axes = {}
    for axis in varied:
        key, _, text = axis.partition("=")
        key = key.strip().replace("-", "_")
        axes[key] = [value.strip() for value in re.findall(r"(?:\[[^\]]*\]|[^,])+", text)]
        if not axes[key]:
            raise MyospikeError(f"--vary {axis!r} must look like encoder.tau_ms=5,10.")
    for units in axes.get(UNITS, ()):
        require_choice("number of neuron units", units, [*map(str, UNIT_COUNTS)])
    if np.prod([float(len(values)) for values in axes.values()]) > MAX_SETTINGS:
        raise MyospikeError(f"The grid has more than {MAX_SETTINGS:,} settings. Vary fewer.")
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    own = [[f"{key}={value}" for key, value in p.items() if key != UNITS] for p in points]
    return [(p, load_recipe(recipe, [*settings, *x])) for p, x in zip(points, own, strict=True)]


def run(
    points: list[tuple[dict[str, str], Recipe]],
    recordings: Sequence[Recording],
    folder: Path,
    *,
    seeds: int,
    epochs: int | None,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int, str], None],
    notify: Notify,
    costing: Costing,
) -> dict[str, Any]:
    """Trains what ``folder`` does not hold yet. Only the best setting sees the test part."""
    for _, recipe in points:
        check(recipe)
    first = points[0][1]
    values = first.readout.kind == "values"
    if any(
        (r.readout.kind, r.max_rate_hz) != (first.readout.kind, first.max_rate_hz)
        for _, r in points
    ):
        raise MyospikeError("A sweep cannot vary readout.kind or max_rate_hz.")
    prepared = prepare.for_training(
        recordings, values=values, max_rate_hz=first.max_rate_hz, notify=notify
    )
    try:
        groups = protocol.by_subject(splits.split(prepared, "trials"))
        subjects = {name: splits.with_validation(group) for name, group in groups.items()}
    except MyospikeError as error:
        raise MyospikeError(fixed_split(error)) from None
    for group, part in product(subjects.values(), (Part.VALIDATION, Part.TEST)):
        protocol.require_windows(group, part)
    digests = {name: splits.digest(group) for name, group in subjects.items()}

    def jobs(recipe: Recipe) -> dict[Path, Job]:
        every = (Job(recipe, name, seed, epochs) for name in subjects for seed in range(seeds))
        keys = {repr((job, digests[job.subject])): job for job in every}
        return {
            folder / "runs" / hashlib.sha256(k.encode()).hexdigest()[:16]: j
            for k, j in keys.items()
        }

    every = {path: job for _, recipe in points for path, job in jobs(recipe).items()}
    pending = {path: job for path, job in every.items() if not path.with_suffix(".json").exists()}
    if len(pending) < len(every):
        text = f"Resuming: {len(every) - len(pending)} of {len(every)} trainings are done."
        notify(Notice("resumed", text))
    with closing(finished(work, pending, subjects, workers, scheduler)) as results:
        for done, (path, (model, score)) in enumerate(results, len(every) - len(pending) + 1):
            files.write_file(path.with_suffix(".myo"), model)
            files.write_file(path.with_suffix(".json"), json.dumps({"validation": score}).encode())
            progress(done, len(every), f"validation {score:.3f}")

    def trained(recipe: Recipe) -> list[tuple[Model, list[Recording]]]:
        pairs = jobs(recipe).items()
        return [
            (modelfile.load_model(p.with_suffix(".myo")), subjects[j.subject]) for p, j in pairs
        ]

    def costs(recipe: Recipe, units: int) -> dict[str, float | None]:
        found = [
            costing(model, protocol.spliced(own, Part.VALIDATION)[0].recording.signal, units)
            for model, own in trained(recipe)
        ]
        columns = {key: [own[key] for own in found] for key in COSTS}
        return {key: None if None in x else round(float(np.mean(x))) for key, x in columns.items()}

    sized = any(key.startswith(_SIZES) for key in points[0][0]) and not isinstance(
        first.training, TcnTraining
    )
    if sized:
        notify(
            Notice("progress", "Measuring cells and cycles. Each new size takes about a minute.")
        )
    rows: list[dict[str, Any]] = []
    for point, recipe in points:
        scores = [
            json.loads(p.with_suffix(".json").read_text())["validation"] for p in jobs(recipe)
        ]
        row = {"validation": float(np.mean(scores)), "spread": float(np.std(scores))}
        spent = costs(recipe, int(point.get(UNITS, USUAL_UNITS))) if sized else {}
        rows.append({"settings": point} | row | spent)
    for own in rows * sized:
        own["front"] = [cost for cost in COSTS if is_on_front(own, rows, cost)]
    # Of settings that score alike, the smallest build wins, and then the quickest.
    ranks = [(row["validation"], *(-(row.get(c) or np.inf) for c in COSTS[::-1])) for row in rows]
    best, recipe = points[ranks.index(max(ranks))]
    tested = [judge.headline(judge.score(*pair, Part.TEST)) for pair in trained(recipe)]
    known = [score for score in tested if score is not None]
    test = float(np.mean(known)) if known else None
    return {"measure": "r2" if values else "accuracy", "rows": rows, "best": best, "test": test}


def is_on_front(row: dict[str, Any], rows: Sequence[dict[str, Any]], cost: str) -> bool:
    """Whether no other row is better in its score or in this cost, and as good in the other."""
    if row[cost] is None:
        return False
    others = {(x["validation"], x[cost]) for x in rows if x[cost] is not None}
    own = row["validation"], row[cost]
    return not any(score >= own[0] and spent <= own[1] for score, spent in others - {own})


def work(job: Job, recordings: list[Recording]) -> tuple[bytes, float]:
    """Gives a model's file and its validation score. A setting that spoils it is a result too."""
    model = train(
        job.recipe, recordings, seed=job.seed, epochs=job.epochs, must_learn=False, notify=discard
    )
    score = judge.headline(judge.score(model, recordings, Part.VALIDATION))
    if score is None:
        raise MyospikeError(f"{recordings[0].name} has no validation windows that can be scored.")
    return modelfile.to_bytes(model), score
