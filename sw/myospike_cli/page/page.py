"""Gathering what the report says, and filling its template."""

import base64
from importlib import resources
from typing import Any

import jinja2
import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Bools, Floats
from myospike.base.errors import MyospikeError
from myospike.chip import budget, description, power
from myospike.evaluation import judge, metrics, summary
from myospike.evaluation.protocol import Episode
from myospike.golden import outputs
from myospike.golden.compiled import COMPILED
from myospike.golden.network import rounding
from myospike.golden.processor import Golden
from myospike.golden.readout.mover import motion
from myospike.model import Classes, Model, Values
from myospike.model.decisions import Decisions
from myospike.model.hand import Hand
from myospike_cli import output
from myospike_cli.page import plots
from myospike_train.evaluate import Evaluation

_SHOWN_S = 30
_POINTS = 1000  # in a t-SNE plot


def _shown(episode: Episode) -> slice:
    """The stretch to draw: from the first scored window, or from the start of a splice."""
    length = round(_SHOWN_S * episode.recording.rate)
    start = 0 if episode.judged[0] else max(int(episode.ends[0]) - length // 10, 0)
    return slice(start, min(start + length, len(episode.recording)))


def _run_shown(model: Model, episode: Episode) -> tuple[Any, list[Bools]]:
    samples = model.input.convert(episode.recording.signal[_shown(episode)])
    inputs, trace = Golden(model, COMPILED).feed(samples)
    return samples, [inputs, *trace.spikes]


def _reliability(evaluation: Evaluation) -> list[metrics.Scores]:
    model, episodes, decided = evaluation.model, evaluation.episodes, evaluation.decisions
    if not isinstance(model.readout, Classes) or model.counts_spikes:
        return []
    if not model.details:
        decided = judge.decide(model := replace(model, margins=True), episodes)
    sure = [
        metrics.Answers(
            episode, own.samples, np.asarray(outputs.of(model, own, own.samples).confidence)
        )
        for episode, own in zip(episodes, decided, strict=True)
    ]
    return metrics.reliability(evaluation.answers(), sure)


def findings(
    evaluation: Evaluation, *, with_chip: bool, quick: bool = False, hand: Hand | None = None
) -> dict[str, Any]:
    """Every figure on the page."""
    model = evaluation.model
    found: dict[str, Any] = {
        "scores": evaluation.scores(quick=quick, hand=hand),
        "quick": quick,
        "model": description.facts(model),
    }
    if model.host_only:
        return found
    samples, spikes = _run_shown(model, evaluation.episodes[0])
    found["reliability"] = _reliability(evaluation)
    found["rounding"] = rounding.compare(model, spikes)
    found["power"] = budget.on_both_clocks(model, hand)
    if with_chip and found["model"]["fits"]:
        from myospike_hw.ice40.build import build
        from myospike_hw.tables import Design
        from myospike_sim import rtl

        output.notify("Simulating and building the chip. A new size of model takes about a minute.")
        try:
            simulated = rtl.simulate(model, samples)
            busy = simulated.per_decision(simulated.busy)
            if len(busy):
                found["cycles_per_decision"] = {"mean": float(busy.mean()), "max": int(busy.max())}
                found["power_mw"] = power.estimate(model, float(busy.mean()))
                found["power"] = budget.on_both_clocks(model, hand, float(busy.mean()))
            found["build"] = build(Design.of(model, hand=hand), "icebreaker").report
        except MyospikeError as error:
            found["failure"] = {"reason": str(error)}
    return found


def verdicts(found: dict[str, Any]) -> list[str]:
    """The answers to the two questions."""
    scores, facts = found["scores"], found["model"]
    first = summary.verdict(scores, quick=found["quick"])
    if "fits" not in facts:
        second = "This is a float model for the host; the chip cannot run it."
    elif "build" in found:
        built = found["build"]
        second = (
            f"It fits the iCE40UP5K: {built['lc']:,} of 5,280 logic cells, "
            f"{built['fmax_mhz']:.0f} MHz estimated."
        )
    elif "failure" in found:
        second = f"The chip was not built. {found['failure']['reason']}"
    else:
        second = (
            facts["refusal"]
            or "It fits the iCE40UP5K, judged by its memory and worst-case time, without a build."
        )
    return [
        first,
        second,
        *summary.events(scores),
        *summary.stillness(scores),
        *summary.caveats(scores),
    ]


def pictures(evaluation: Evaluation) -> dict[str, bytes]:
    """Every plot that suits the model."""
    model, answers, episode = evaluation.model, evaluation.answers(), evaluation.episodes[0]
    rasters, speeds = _rasters(model, episode), evaluation.decisions[0].speeds
    found = {"timeline": plots.timeline(answers[0], _shown(episode), rasters, speeds)}
    if episode.recording.labels is not None:
        found["confusion"] = plots.confusion(metrics.confusion(answers), model.readout.names)
        if delays := [delay for answer in answers for delay in answer.onset_delays_ms()]:
            found["onsets"] = plots.onsets(delays)
        if model.reservoir and len(episode.ends) >= 10:
            found["embeddings"] = _embeddings(model, episode)
    return found


def _rasters(model: Model, episode: Episode) -> dict[str, tuple[Floats, Bools]]:
    if model.host_only:
        return {}
    _, stages = _run_shown(model, episode)
    steps = np.arange(len(stages[0]))
    kept = steps % model.period >= model.period - model.hop  # of each window, only what is new
    steps = steps // model.period * model.hop + steps % model.period
    times = (_shown(episode).start + (steps[kept] + 1) * model.decimation) / model.input.rate_hz
    names = [
        "Encoder",
        *(["Reservoir"] if model.reservoir else (f"Layer {i}" for i in range(len(model.layers)))),
    ]
    return {
        name: (times, spikes[kept])
        for name, spikes in zip(names, stages, strict=True)
        if spikes.any()
    }


def _motors(evaluation: Evaluation, hand: Hand) -> bytes:
    """Where the decisions take each motor, and where the truth would at full speed."""
    model, episode, decided = evaluation.model, evaluation.episodes[0], evaluation.decisions[0]
    recording = episode.recording
    if isinstance(model.readout, Values):
        assert recording.targets is not None
        values = (recording.targets[decided.samples] - model.readout.offsets) / model.readout.scales
        truth = Decisions(decided.samples, decided.labels, decided.winners, np.rint(values))
    else:
        assert recording.labels is not None
        labels = np.maximum(recording.labels[decided.samples], 0)
        truth = Decisions(decided.samples, labels, labels, decided.scores)
    ours, true = (motion(hand, model, own) for own in (decided, truth))
    # The stretch in which the motors move most.
    moved = np.abs(np.diff(ours, axis=0)).sum(axis=1) * episode.judged[decided.samples]
    frames = min(round(_SHOWN_S / model.hop_s), len(moved))
    start = int(np.convolve(moved, np.ones(frames), "valid").argmax())
    kept = slice(start, start + frames)
    return plots.motors(decided.samples[kept] / recording.rate, ours[kept], true[kept])


def _embeddings(model: Model, episode: Episode) -> bytes:
    from myospike_train.readout.head import counts, with_empty_head

    chosen = np.linspace(0, len(episode.ends) - 1, min(_POINTS, len(episode.ends))).astype(int)
    rows = (
        np.searchsorted(
            model.decision_samples(len(episode.recording)), episode.ends[chosen], "right"
        )
        - 1
    )
    bare = with_empty_head(model, ())
    tables = {
        "Before the reservoir": counts(bare, episode)[rows].astype(np.float32),
        "After the reservoir": counts(model, episode)[rows].astype(np.float32),
    }
    return plots.embeddings(tables, episode.truth[chosen].astype(np.int64))


def _address(picture: bytes) -> str:
    kind = "png" if picture.startswith(b"\x89PNG") else "svg+xml"
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def render(
    name: str, evaluation: Evaluation, found: dict[str, Any], hand: Hand | None = None
) -> str:
    """The page, with its pictures inside it."""
    source = resources.files("myospike_cli.page").joinpath("report.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    drawn, rejection = pictures(evaluation), found["scores"].get("gate")
    if found["scores"].get("curve") and found["scores"]["recall"] is not None:
        drawn["stillness"] = plots.stillness(found["scores"])
    if found.get("reliability"):
        drawn["reliability"] = plots.reliability(found["reliability"])
    facts = description.in_words(found["model"])
    if "power" in found:
        facts |= budget.in_words(*found["power"].values())
    if hand:
        drawn["motors"] = _motors(evaluation, hand)
    return template.render(
        name=name,
        names=evaluation.model.readout.names,
        part=evaluation.part.name.lower(),
        verdicts=verdicts(found),
        scores=summary.score_rows(found["scores"]),
        facts=facts,
        found=found,
        rejection=rejection and summary.rejection_in_words(rejection),
        pictures={key: _address(picture) for key, picture in drawn.items()},
    )
