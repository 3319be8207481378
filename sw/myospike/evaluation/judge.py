"""Running a model over the episodes of a split, on any backend."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from myospike.base.arrays import Floats, Ints
from myospike.evaluation import metrics, protocol
from myospike.evaluation.metrics import Answers, Scores
from myospike.evaluation.protocol import Episode
from myospike.golden.network import tcn
from myospike.golden.processor import Golden
from myospike.model import Model, Values
from myospike.model.decisions import Decisions, Lessons, Trace
from myospike.model.waking import awake
from myospike.recordings.recording import Part, Recording

Backend = Callable[..., Trace]
T = TypeVar("T")


def golden_backend(
    model: Model, samples: Ints, *, spikes: bool = False, lessons: Lessons | None = None
) -> Trace:
    """The golden model, on its compiled loops."""
    from myospike.golden.compiled import COMPILED

    return Golden(model, COMPILED, lessons).run(samples, spikes=spikes)


def trace(model: Model, signal: Floats, backend: Backend, *, spikes: bool = False) -> Trace:
    """Runs a prepared signal, in the user's units."""
    if model.host_only and backend is golden_backend:
        return Trace(tcn.decide(model, signal))
    model.require_chip()
    return backend(model, model.input.convert(signal), spikes=spikes)


def episodes_for(model: Model, recordings: Sequence[Recording], part: Part) -> list[Episode]:
    """A model that keeps its state gets the repetitions shuffled, so that it cannot guess."""
    whole = model.host_only or model.window or model.origin.split == "shuffled"
    return (protocol.as_recorded if whole else protocol.spliced)(recordings, part)


def decide(
    model: Model, episodes: Sequence[Episode], backend: Backend = golden_backend
) -> list[Decisions]:
    """Runs the episodes side by side. A model that sleeps is judged awake."""

    def run(episode: Episode) -> Decisions:
        return trace(awake(model), episode.recording.signal, backend).decisions

    return side_by_side(run, episodes)


def measure(model: Model, episodes: Sequence[Episode]) -> tuple[list[Decisions], Scores]:
    """The golden model's decisions, and from the same run the workload of those that are judged."""
    from myospike.evaluation import workload

    def run(episode: Episode) -> tuple[Decisions, list[Ints]]:
        samples = model.input.convert(episode.recording.signal)
        return workload.run(awake(model), samples, episode.judged)

    decisions, counts = zip(*side_by_side(run, episodes), strict=True)
    return [*decisions], workload.figures(model, counts)


def side_by_side(run: Callable[[Episode], T], episodes: Sequence[Episode]) -> list[T]:
    """Runs each episode in a thread, and gives the results in their order."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(run, episodes))


def answers(
    model: Model,
    episodes: Sequence[Episode],
    decisions: Sequence[Decisions],
    *,
    vote: bool = True,
) -> list[Answers]:
    """Reads decisions as classes, or as values in the user's units."""
    pairs = zip(episodes, decisions, strict=True)
    if isinstance(model.readout, Values):
        return [Answers(s, d.samples, model.readout.convert(d.scores)) for s, d in pairs]
    return [Answers(s, d.samples, d.labels if vote else d.winners) for s, d in pairs]


def score(model: Model, recordings: Sequence[Recording], part: Part) -> Scores | None:
    """The golden model's scores on one part, if the recordings have that part."""
    episodes = episodes_for(model, recordings, part)
    return metrics.scores(answers(model, episodes, decide(model, episodes))) if episodes else None


def headline(scores: Scores | None) -> float | None:
    """The one figure to choose by: accuracy for classes, R² for values."""
    return None if scores is None else scores.get("accuracy", scores.get("r2"))
