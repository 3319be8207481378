"""Cycles, activity, sleep and resources, from the simulated RTL and from nextpnr."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from myospike.app.reading import read_recordings
from myospike.chip import cycles as bounds
from myospike.chip import limits, power
from myospike.evaluation import judge, protocol
from myospike.golden.compiled import COMPILED
from myospike.golden.processor import Golden, chunks
from myospike.model import Model
from myospike.model import arithmetic as ar
from myospike.model.modelfile import load_chip_model
from myospike.recordings import prepare
from myospike.recordings.recording import Part
from myospike_cli.benchmarks import Figure
from myospike_cli.benchmarks.power import with_a_host
from myospike_cli.output import notify
from myospike_hw.ice40.build import build
from myospike_hw.tables import Design
from myospike_sim import rtl
from myospike_sim.comparing import simulate

MODELS = ("db5-paper", "db5-stream", "db5-tiny", "db5-sparse")
AUTHORS = "the authors' processor"
AUTHORS_CELLS, AUTHORS_MHZ = 3473, 24
_PAPER_MICROJOULES, _PAPER = 35.68, "the paper's own figure, for three rails"


def activity(model: Model, episodes: Sequence[protocol.Episode]) -> dict[str, float]:
    """Means for each decision over these episodes, and the most busy cycles of any.

    A build that does not fit the chip is refused, though it could be simulated.
    """
    limits.check(model)

    def count(episode: protocol.Episode) -> tuple[Counter[str], int]:
        samples = model.input.convert(episode.recording.signal)
        simulated, golden = rtl.simulate(model, samples), Golden(model, COMPILED)
        busy = simulated.per_decision(simulated.busy)
        found = Counter(decisions=len(busy), busy=int(busy.sum()))
        if (labels := episode.recording.labels) is not None:
            resting = busy[labels[simulated.trace.decisions.samples] == 0]
            found.update(rests=len(resting), resting=int(resting.sum()))
        found.update(network=int(simulated.network.sum()), fetches=int(simulated.fetches.sum()))
        for chunk in chunks(samples):
            inputs, trace = golden.feed(chunk)
            spikes = [inputs, *trace.spikes]
            found["spikes"] += sum(map(np.count_nonzero, spikes))
            found["authors"] += bounds.authors_cycles(model, spikes)
            for layer, active in zip(model.layers, spikes, strict=False):
                found["operations"] += layer.neurons * int(np.count_nonzero(active))
                found["updates"] += layer.neurons * len(active)
        return found, int(busy.max())

    counts, peaks = zip(*judge.side_by_side(count, episodes), strict=True)
    total: Counter[str] = sum(counts, Counter())
    means = {key: value / total["decisions"] for key, value in total.items()}
    return means | {"peak": max(peaks), "resting": total["resting"] / max(total["rests"], 1)}


def cycles(data: Sequence[Path]) -> Iterator[Figure]:
    """Runs the shipped models on the test repetitions."""
    recordings, authors = read_recordings(data), 0.0
    for name in MODELS:
        model = load_chip_model(name)
        episodes = protocol.spliced(prepare.for_scoring(recordings, model, notify), Part.TEST)
        found = activity(model, episodes)
        if model.window:
            authors = found["authors"]
            yield Figure(f"{name} network", found["network"], "cycles", authors, AUTHORS)
        # The links take the same cycles for any signal, so a short run at the pins gives them.
        pins = simulate(model, episodes[0].recording, seconds=2, notify=notify)
        extra = pins["awake_cycles_per_decision"] - pins["cycles_per_decision"]["mean"]
        awake, worst = found["busy"] + extra, bounds.worst_case(model).decision
        energy = 1e6 * awake * power.AWAKE_J
        yield Figure(f"{name} busy", found["busy"], "cycles", authors, AUTHORS)
        yield Figure(f"{name} busiest", found["peak"], "cycles", worst, "its worst case")
        yield Figure(f"{name} busy at rest", found["resting"], "cycles")
        yield Figure(f"{name} awake", 100 * awake / (model.hop_s * ar.CLOCK_HZ), "% of the time")
        yield Figure(f"{name} spikes", found["spikes"], "a decision")
        yield Figure(f"{name} synaptic operations", found["operations"], "a decision")
        yield Figure(f"{name} weight reads", found["fetches"], "of 64 bits")
        yield Figure(f"{name} membrane accesses", 2 * found["updates"], "of 24 bits")
        yield Figure(f"{name} energy awake", energy, "µJ, estimated", _PAPER_MICROJOULES, _PAPER)
        if name == "db5-stream":
            for clock, states in with_a_host(model, episodes[0], found["busy"]).items():
                for state, mw in states.items():
                    title = f"{name} {state} power of the core, {clock} clock"
                    yield Figure(title, mw, "mW, estimated")


def builds() -> Iterator[Figure]:
    """Places db5-stream with three seeds."""
    design = Design.of(load_chip_model("db5-stream"))
    reports = [build(design, "icebreaker", seed).report for seed in (1, 2, 3)]
    cells, fmax_mhz = max(r["lc"] for r in reports), min(r["fmax_mhz"] for r in reports)
    yield Figure("db5-stream logic cells", cells, "cells", AUTHORS_CELLS, AUTHORS)
    yield Figure("db5-stream lowest Fmax", fmax_mhz, "MHz", AUTHORS_MHZ, AUTHORS)
