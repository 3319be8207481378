"""Leaving out each subject, session or repetition in turn, beside the baselines."""

import hashlib
import json
import shutil
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from myospike.base import files
from myospike.base.arrays import Bools
from myospike.base.errors import MyospikeError, require_choice
from myospike.base.notices import Notice, Notify, discard
from myospike.base.wording import fixed_split
from myospike.evaluation import protocol, splits
from myospike.model.recipe import Recipe, load_recipe
from myospike.recordings import groups, prepare
from myospike.recordings.folders import natural
from myospike.recordings.recording import Part, Recording
from myospike_train.evaluate import evaluate
from myospike_train.plan.ranges import check
from myospike_train.training import train
from myospike_train.workers import finished

_CURES = {
    "subject": "a column `subject`, or --pattern '{subject}/*'",
    "session": "a column `session`, or --pattern '{session}/*'",
    "repetition": "a column `repetition`, or --pattern '{label}_{repetition}'",
}
_MEASURES = "accuracy", "balanced_accuracy", "macro_f1", "r2", "mae"


@dataclass(frozen=True)
class Fold:
    """One training, and what it leaves out. By subject, all the recordings are one group."""

    recipe: Recipe
    subject: str
    by: str
    left_out: str
    seed: int
    epochs: int | None
    quick: bool

    @property
    def name(self) -> str:
        return f"{self.subject}: {self.left_out}" if self.subject else self.left_out


def crossval(
    recipe: Recipe | str | Path,
    recordings: Sequence[Recording],
    *,
    by: str,
    seed: int = 0,
    epochs: int | None = None,
    quick: bool = False,
    folder: str | Path | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int, str], None] = discard,
    notify: Notify = warnings.warn,
) -> dict[str, Any]:
    """Gives a row for each fold, and their mean and spread. An interrupted call resumes.

    By session or repetition, each subject has models of their own.
    """
    require_choice("way to leave out", by, _CURES)
    check(recipe := recipe if isinstance(recipe, Recipe) else load_recipe(recipe))
    values = recipe.readout.kind == "values"
    prepared = prepare.for_training(
        groups.grouped(recordings), values=values, max_rate_hz=recipe.max_rate_hz, notify=notify
    )
    people = {"": prepared} if by == "subject" else protocol.by_subject(prepared)
    people = {"": prepared} if len(people) == 1 else people
    if by == "repetition" and not values and all(r.repetitions is None for r in prepared):
        text = "The recordings number no repetitions, so each class's trials are counted in order."
        notify(Notice("repetitions", text))
        people = {name: _counted(own) for name, own in people.items()}
    elif by == "repetition" and not values:
        people = {name: _with_rests(own) for name, own in people.items()}
    every = {}
    for name, own in people.items():
        content = splits.digest(own), [r.session for r in own], metadata.version("myospike")
        for key in _keys(own, by, name):
            fold = Fold(recipe, name, by, key, seed, epochs, quick)
            every[hashlib.sha256(repr((fold, content)).encode()).hexdigest()[:16]] = fold
    home = Path(folder) if folder else files.cache_path("crossval", sorted(every))
    folds = {home / f"{key}.json": fold for key, fold in every.items()}
    pending = {path: fold for path, fold in folds.items() if not _is_done(path)}
    if done := len(folds) - len(pending):
        notify(Notice("resumed", f"Resuming: {done} of {len(folds)} folds are done."))
    with closing(finished(work, pending, people, workers, scheduler)) as results:
        for count, (path, row) in enumerate(results, done + 1):
            files.write_file(path, json.dumps(row).encode())
            progress(count, len(folds), row["fold"])
    rows = [json.loads(path.read_text()) for path in folds]
    if not folder:
        shutil.rmtree(home, ignore_errors=True)
    return _summary(rows, by, "r2" if values else "balanced_accuracy")


def work(fold: Fold, recordings: list[Recording]) -> dict[str, Any]:
    """Trains without what the fold leaves out, and scores on that alone."""
    parted = []
    for recording in recordings:
        parts = np.where(_held(recording, fold.by, fold.left_out), Part.TEST, Part.TRAIN)
        # As one person's, so that the baselines too must do without the subject who is left out.
        parted.append(splits.with_parts(replace(recording, subject=""), parts.astype(np.int8)))
    try:
        model = train(fold.recipe, parted, seed=fold.seed, epochs=fold.epochs, notify=discard)
        scores = evaluate(model, parted, quick=fold.quick, notify=discard)
    except MyospikeError as error:
        raise MyospikeError(f"Without the {fold.by} {fold.name}: {fixed_split(error)}") from None
    rivals = {key: _measures(own) for key, own in scores["baselines"].items()}
    return {
        "fold": fold.name,
        "windows": scores["windows"],
        **_measures(scores),
        "baselines": rivals,
    }


def _is_done(path: Path) -> bool:
    with suppress(OSError, ValueError, TypeError):
        return "baselines" in json.loads(path.read_text())
    return False


def _measures(scores: dict[str, Any]) -> dict[str, Any]:
    return {key: scores[key] for key in _MEASURES if key in scores}


def _held(recording: Recording, by: str, key: str) -> Bools:
    if by == "repetition":
        return np.asarray(recording.repetitions == int(key))
    return np.full(len(recording), getattr(recording, by) == key)


def _keys(recordings: Sequence[Recording], by: str, subject: str) -> list[str]:
    found: set[str] = set()
    for r in recordings:
        if r.repetitions is None if by == "repetition" else not getattr(r, by):
            raise MyospikeError(f"{r.name} does not say its {by}. Give it {_CURES[by]}.")
        if by != "repetition":
            found.add(getattr(r, by))
        else:
            scored = np.asarray(r.repetitions)[slice(None) if r.labels is None else r.labels > 0]
            found |= set(map(str, np.unique(scored)))
    if len(found) < 2:
        pattern = f" If that is misread, name it with {{{by}}} in --pattern." * (by != "repetition")
        raise MyospikeError(
            f"{subject or 'The data'} has only one {by} ({', '.join(found)}), so none can be left "
            f"out. Give more recordings, or another --by.{pattern}"
        )
    return sorted(found, key=natural)


def _counted(recordings: Sequence[Recording]) -> list[Recording]:
    """Numbers each class's trials. A rest goes with the gesture after it."""
    seen, found = Counter[int](), []
    for recording in recordings:
        labels, numbers, start = np.asarray(recording.labels), np.zeros(len(recording), np.int32), 0
        for run in protocol.runs(labels):
            if (label := int(labels[run.start])) > 0 or (label == 0 and not (labels > 0).any()):
                seen[label] += 1
                numbers[start:], start = seen[label], run.stop
        found.append(replace(recording, repetitions=numbers))
    return found


def _with_rests(recordings: Sequence[Recording]) -> list[Recording]:
    """Some data sets number their rests 0. Each then goes with the gesture after it."""
    numbered = [(r, r.repetitions, np.asarray(r.labels) > 0) for r in recordings]
    used = {n for _, own, active in numbered if own is not None for n in np.unique(own[active])}
    found = []
    for recording, own, active in numbered:
        if own is not None and active.any():
            rows = np.flatnonzero(active)
            following = rows[np.searchsorted(rows, np.arange(len(own))).clip(max=len(rows) - 1)]
            own = np.where(np.isin(own, [*used]), own, own[following])
        found.append(replace(recording, repetitions=own))
    return found


def _summary(rows: list[dict[str, Any]], by: str, measure: str) -> dict[str, Any]:
    """The spread is the standard deviation over the folds. The best baseline is so on average."""
    keys = [key for key in rows[0]["baselines"] if all(key in row["baselines"] for row in rows)]

    def over(
        statistic: Callable[[list[float]], Any], scores: list[dict[str, Any]]
    ) -> dict[str, Any]:
        known = {
            key: [s[key] for s in scores if s.get(key) is not None] for key in _measures(scores[0])
        }
        return {key: float(statistic(own)) if own else None for key, own in known.items()}

    found: dict[str, Any] = {"by": by, "measure": measure, "folds": rows}
    for name, statistic in (("mean", np.mean), ("spread", np.std)):
        rivals = {key: over(statistic, [row["baselines"][key] for row in rows]) for key in keys}
        found[name] = over(statistic, rows) | {"baselines": rivals}
    means = {key: own.get(measure) for key, own in found["mean"]["baselines"].items()}
    known = {key: mean for key, mean in means.items() if mean is not None}
    return found | {"best_baseline": max(known, key=lambda key: known[key], default=None)}
