"""The loop over epochs that every method shares: progress, early stopping and resuming."""

import io
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from myospike.base import files
from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.model import Model
from myospike_train.methods.shards import Map, workers


class Trainer(Protocol):
    """One way to train."""

    def state(self) -> list[Ints | Floats]:
        """The live arrays that hold all progress; none if it cannot be saved."""

    def model(self) -> Model:
        """The model as it stands."""

    def epoch(self, rng: np.random.Generator, parallel: Map, history: Sequence[float]) -> float:
        """Trains for one epoch after these validation scores, and gives the loss."""

    def validate(self, model: Model, parallel: Map) -> float | None:
        """A score on the validation part, higher being better."""


@dataclass(frozen=True)
class Epoch:
    """What the progress bar shows."""

    number: int
    total: int
    loss: float
    validation: float | None


@dataclass(frozen=True)
class Schedule:
    """How long to train. With ``keep_best``, the epoch that validates best is the result."""

    epochs: int
    seed: int
    keep_best: bool = False
    patience: int | None = None


def run(
    trainer: Trainer,
    schedule: Schedule,
    checkpoint: Path | None,
    progress: Callable[[Epoch], None],
    notify: Notify,
) -> tuple[Any, list[float]]:
    """Gives the model and each epoch's validation score, which is NaN where there is none.

    Each epoch has its own random numbers, so a resumed run ends as an unbroken one does.
    """
    live, stale = trainer.state(), checkpoint
    history: list[float] = []
    best = [array.copy() for array in live]
    if live and checkpoint and checkpoint.exists():
        with np.load(checkpoint) as saved:
            scores, *arrays = saved.values()
        history, best = scores.tolist(), arrays[len(live) :]
        notify(Notice("resumed", f"Resuming an interrupted training after epoch {len(history)}."))
        _restore(live, best)
    chosen = trainer.model()
    if history:
        _restore(live, arrays)
    with workers() as parallel:
        while len(history) < schedule.epochs and not _stalled(history, schedule.patience):
            rng = np.random.default_rng([schedule.seed, len(history)])
            try:
                loss = trainer.epoch(rng, parallel, history)
            except FloatingPointError:
                loss = np.nan
            if not all(np.isfinite(numbers).all() for numbers in (loss, *live)):
                raise MyospikeError(
                    f"The training diverged in epoch {len(history) + 1}: its numbers grew without "
                    "limit. Lower training.learning_rate."
                )
            model = trainer.model()
            score = trainer.validate(model, parallel)
            if not schedule.keep_best or score is None or score > max(history, default=-np.inf):
                chosen, best = model, [array.copy() for array in live]
            history.append(np.nan if score is None else score)
            if live and checkpoint:
                buffer = io.BytesIO()
                np.savez(buffer, history, *live, *best)
                try:
                    files.write_file(checkpoint, buffer.getvalue())
                except MyospikeError as error:
                    text = f"If this training is interrupted, it will start again. {error}"
                    notify(Notice("no_checkpoint", text))
                    checkpoint = None
            progress(Epoch(len(history), schedule.epochs, loss, score))
    if stale:
        with suppress(OSError):
            stale.unlink()
    return chosen, history


def _restore(live: list[Ints | Floats], saved: Sequence[Any]) -> None:
    for array, values in zip(live, saved, strict=False):
        array[...] = values


def _stalled(history: list[float], patience: int | None) -> bool:
    if patience is None or not history or np.isnan(history[-1]):
        return False
    return len(history) - 1 - int(np.argmax(history)) >= patience
