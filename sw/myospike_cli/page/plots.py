"""The plots of the report and of a sweep.

Those that hold a user's names are SVG with its text left as text. The browser then draws them, and
it has fonts and shaping for scripts that matplotlib lacks. The others are PNG.
"""

import io
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from myospike.base.arrays import Bools, Floats, Ints
from myospike.evaluation.metrics import Answers, Scores
from myospike.model.arithmetic import SPEED_MAX

_STYLE: Any = {
    "text.parse_math": False,  # users' names are never formulas
    "svg.fonttype": "none",
    "svg.hashsalt": "myospike",  # so that the same plot gives the same bytes
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MODEL, _TRUTH, _INK = "#d1495b", "#9db4c0", "#26333b"
_LEGEND: Any = {"loc": "outside lower right", "ncols": 2, "frameon": False}
_CHANNELS = 16
_COSTS = {"cycles": "Busy cycles a decision, simulated", "cells": "Logic cells"}


def _saved(figure: Figure, form: str = "png") -> bytes:
    buffer = io.BytesIO()
    unstamped = dict.fromkeys(["Software"] if form == "png" else ["Creator", "Date", "Type"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=form, dpi=110, metadata=unstamped)
    return buffer.getvalue()


def _short(name: str) -> str:
    """A name's start, without the control characters that SVG cannot hold."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in name[:16])


def _figure(height: float, width: float = 9) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


@rc_context(_STYLE)
def timeline(
    answer: Answers,
    shown: slice,
    rasters: dict[str, tuple[Floats, Bools]],
    speeds: Ints | None = None,
) -> bytes:
    """The signal, each stage's timed spikes, any speeds, and the decisions against the truth."""
    recording = answer.episode.recording
    traces = min(len(recording.target_names), 5) if recording.labels is None else 1
    last = [0.9] * traces if recording.labels is None else [1 + len(recording.classes) / 14]
    heights = [1.8, *[0.9] * (len(rasters) + (speeds is not None)), *last]
    figure = _figure(sum(heights) + 0.5)
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    times = np.arange(shown.start, shown.stop) / recording.rate
    signal = recording.signal[shown, :_CHANNELS]
    signal = signal - np.median(signal, axis=0)
    spacing = 2 * float(np.percentile(np.abs(signal), 99.5)) or 1
    axes[0].plot(times, signal / spacing - np.arange(signal.shape[1]), color=_INK, linewidth=0.3)
    axes[0].set(ylabel="Signal", yticks=[], ylim=(-signal.shape[1], 1))
    for axis, (name, (moments, spikes)) in zip(axes[1:], rasters.items(), strict=False):
        steps, neurons = np.nonzero(spikes)
        axis.plot(moments[steps], neurons, ",", color=_INK, alpha=0.6)
        axis.set(ylabel=name, ylim=(-1, spikes.shape[1]))
    inside = (answer.samples >= shown.start) & (answer.samples < shown.stop)
    decided, outputs = answer.samples[inside] / recording.rate, answer.outputs[inside]
    if speeds is not None:
        axes[-2].step(decided, speeds[inside] / SPEED_MAX, where="post", color=_MODEL, linewidth=1)
        axes[-2].set(ylabel="Speed", ylim=(-0.05, 1.05), yticks=[0, 1])
    for index, axis in enumerate(axes[-traces:]):
        if recording.labels is not None:
            axis.plot(times, recording.labels[shown], color=_TRUTH, linewidth=5, label="Truth")
            axis.plot(decided, outputs, ".", color=_MODEL, markersize=3, label="Model")
            axis.set_yticks(range(len(recording.classes)), list(map(_short, recording.classes)))
        elif recording.targets is not None:
            axis.plot(
                times, recording.targets[shown, index], color=_TRUTH, linewidth=3, label="Truth"
            )
            axis.plot(decided, outputs[:, index], color=_MODEL, linewidth=1, label="Model")
            axis.set_ylabel(_short(recording.target_names[index]))
    figure.legend(*axes[-1].get_legend_handles_labels(), **_LEGEND)
    axes[-1].set(xlabel="Seconds", xlim=(times[0], times[-1]))
    figure.align_ylabels()
    for line in (line for axis in axes for line in axis.lines):
        line.set_rasterized(True)  # as paths, their points would take megabytes
    return _saved(figure, "svg")


@rc_context(_STYLE)
def motors(times: Floats, ours: Floats, truth: Floats) -> bytes:
    """Each motor from open to closed, by the decisions and by the truth."""
    figure = _figure(0.9 + 0.8 * ours.shape[1])
    axes = figure.subplots(ours.shape[1], sharex=True, squeeze=False)[:, 0]
    for index, axis in enumerate(axes):
        axis.plot(times, truth[:, index], color=_TRUTH, linewidth=4, label="Truth")
        axis.plot(times, ours[:, index], color=_MODEL, linewidth=1, label="Model")
        axis.set(ylabel=f"Motor {index + 1}", ylim=(-0.1, 1.1))
        axis.set_yticks([0, 1], ["open", "closed"])
    figure.legend(*axes[-1].get_legend_handles_labels(), **_LEGEND)
    axes[-1].set_xlabel("Seconds")
    axes[-1].margins(x=0)
    return _saved(figure)


@rc_context(_STYLE)
def confusion(matrix: Ints, names: Sequence[str]) -> bytes:
    """Each true class's windows, as shares by the class decided."""
    side = min(3 + len(names) / 4, 9)
    figure = _figure(side, side + 0.3)
    axis = figure.subplots()
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    axis.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    short = list(map(_short, names))
    upright: Any = {"rotation": 90, "rotation_mode": "anchor", "ha": "right", "va": "center"}
    axis.set_xticks(range(len(names)), short, **(upright if max(map(len, short)) > 2 else {}))
    axis.set_yticks(range(len(names)), short)
    axis.set(xlabel="Decided", ylabel="True")
    for row, column in np.argwhere(shares >= 0.005) if len(names) <= 24 else []:
        colour = "white" if shares[row, column] > 0.5 else _INK
        axis.text(
            column,
            row,
            f"{100 * shares[row, column]:.0f}",
            ha="center",
            va="center",
            color=colour,
            size=8,
        )
    return _saved(figure, "svg")


@rc_context(_STYLE)
def reliability(bands: Sequence[Scores]) -> bytes:
    """How often the label is right in each band of confidence, over the count of its windows."""
    figure = _figure(3, 6)
    axis = figure.subplots()
    for key, name, colour, side in (
        ("confidence", "Mean confidence", _TRUTH, -0.2),
        ("right", "Right", _MODEL, 0.2),
    ):
        shares = [100 * band[key] for band in bands]
        bars = axis.bar(np.arange(len(bands)) + side, shares, 0.4, color=colour, label=name)
        axis.bar_label(bars, fmt="%.1f", size=8)
    axis.set_xticks(range(len(bands)), [f"{band['windows']:,}" for band in bands])
    axis.set(xlabel="Windows in each band of confidence", ylabel="%", ylim=(0, 108))
    figure.legend(**_LEGEND)
    return _saved(figure)


@rc_context(_STYLE)
def onsets(delays_ms: Sequence[float]) -> bytes:
    """The share of gestures that have been recognised, by the time since their onset."""
    figure = _figure(2.6, 6)
    axis = figure.subplots()
    found = np.sort([delay for delay in delays_ms if np.isfinite(delay)])
    end = max(500, min(found.max(initial=0) * 1.1, 2000))
    shares = 100 * np.arange(len(found) + 1) / len(delays_ms)
    axis.step(
        [0, *found, max(end, found.max(initial=0))],
        [*shares, shares[-1]],
        where="post",
        color=_MODEL,
    )
    axis.set(
        xlim=(0, end), ylim=(0, 102), xlabel="Milliseconds after the onset", ylabel="% recognised"
    )
    axis.grid(alpha=0.3)
    return _saved(figure)


@rc_context(_STYLE)
def stillness(scores: Scores) -> bytes:
    """What each start threshold gains and costs, and the curve between the two."""
    figure = _figure(4.6)
    axes = figure.subplot_mosaic("abe;cde", width_ratios=[1, 1, 1.4])
    curve = {
        key: np.array([point[key] for point in scores["curve"]], float)
        for key in scores["curve"][0]
    }
    confidences = curve["confidence"].clip(0.01, 1 - 1e-6)
    for place, key, factor, title in (
        ("a", "recall", 100, "Recall (%)"),
        ("b", "onset_delay_ms", 1, "Onset delay (ms)"),
        ("c", "active_share", 100, "Active (%)"),
        ("d", "activations_per_hour", 1, "Activations an hour"),
    ):
        axis = axes[place]
        axis.plot(confidences, factor * curve[key], color=_MODEL)
        axis.set(xscale="logit", ylabel=title, xlim=(confidences[0], confidences[-1]))
        axis.set_xticks([0.5, 0.9, 0.99, 0.999], ["0.5", "0.9", "0.99", "0.999"])
        axis.minorticks_off()
        axis.set_ylim(bottom=0)
        if scores["gate"]:
            axis.axvline(scores["gate"]["start"], color=_INK, linestyle="--", linewidth=0.8)
    for place in "cd":
        axes[place].set_xlabel("Confidence to start")
    axis = axes["e"]
    axis.plot(curve["activations_per_hour"], 100 * curve["recall"], ".-", color=_MODEL)
    rival = scores["baselines"].get(scores["best_baseline"], {})
    for name, point, marker in (("Model", scores, "o"), ("Best baseline", rival, "s")):
        if "active_share" in point:
            place_at = point["activations_per_hour"], 100 * point["recall"]
            axis.plot(*place_at, marker, color=_INK, fillstyle="none", markersize=8, label=name)
    axis.set_xscale("symlog", linthresh=10, linscale=0.4)
    axis.xaxis.set_major_formatter("{x:,.0f}")
    axis.set(xlabel="Activations an hour", ylabel="Recall (%)", ylim=(0, 103))
    axis.set_xlim(-1, max(2 * axis.dataLim.xmax, 100))
    axis.legend(frameon=False, loc="lower right")
    for axis in axes.values():
        axis.grid(alpha=0.3)
    return _saved(figure)


@rc_context(_STYLE)
def embeddings(tables: dict[str, Floats], labels: Ints) -> bytes:
    """A t-SNE plot of each table's rows, coloured by class."""
    from sklearn.manifold import TSNE

    figure = _figure(4.2)
    for axis, (title, table) in zip(figure.subplots(1, len(tables)), tables.items(), strict=True):
        points = TSNE(
            perplexity=min(30, (len(table) - 1) / 3), init="random", random_state=0
        ).fit_transform(table)
        axis.scatter(*points.T, c=labels % 20, cmap="tab20", vmin=0, vmax=19, s=6)
        axis.set(title=title, xticks=[], yticks=[])
    return _saved(figure)


def _front(axis: Any, rows: list[dict[str, Any]], cost: str) -> None:
    points = {(row[cost], row["validation"]): row for row in rows}
    front = sorted(point for point, row in points.items() if cost in row["front"])
    axis.plot(*zip(*points, strict=True), "o", color=_TRUTH)
    axis.step(*zip(*front, strict=True), "o-", where="post", color=_MODEL, label="Pareto front")
    for point in front:
        name = ", ".join(points[point]["settings"].values())
        axis.annotate(name, point, (-4, 4), textcoords="offset points", fontsize=7, ha="right")
    axis.margins(0.3, 0.1)
    axis.legend(loc="lower right", frameon=False)


@rc_context(_STYLE)
def sweep(result: dict[str, Any]) -> bytes:
    """Each setting's validation score with its spread, and against any costs that were measured."""
    rows = sorted(result["rows"], key=lambda row: row["validation"])[-40:]
    costs = {key: words for key, words in _COSTS.items() if any(row.get(key) for row in rows)}
    heights = [1.2 + 0.25 * len(rows), *[3.8] * bool(costs)]
    figure = _figure(sum(heights))
    mosaic: Any = [["scores"] * len(costs), [*costs]] if costs else [["scores"]]
    axes = figure.subplot_mosaic(mosaic, height_ratios=heights)
    for cost, words in costs.items():
        _front(axes[cost], [row for row in result["rows"] if row[cost]], cost)
        axes[cost].set(xlabel=words, ylabel=f"Validation {result['measure']}")
    axis = axes["scores"]
    scores, spreads = ([row[key] for row in rows] for key in ("validation", "spread"))
    axis.errorbar(scores, range(len(rows)), xerr=spreads, fmt="o", color=_MODEL, ecolor=_TRUTH)
    axis.set_yticks(range(len(rows)), [", ".join(row["settings"].values()) for row in rows])
    axis.set(
        xlabel=f"Validation {result['measure']}, ± one standard deviation",
        title=", ".join(result["best"]),
    )
    return _saved(figure)
