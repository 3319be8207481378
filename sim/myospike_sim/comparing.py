"""The whole chip against the golden model, on a recording; and what a model costs on it."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.evaluation import workload
from myospike.model import Model
from myospike.model.arithmetic import CLOCK_HZ
from myospike.recordings import prepare
from myospike.recordings.recording import Recording
from myospike_hw.ice40 import build
from myospike_hw.tables import Design
from myospike_sim import chip, rtl

_SAMPLES = 1000
_COSTED_S = 60


def simulate(
    model: Model,
    recording: Recording,
    *,
    seconds: float | None = None,
    netlist: bool = False,
    waves: Path | None = None,
    link: str = "uart",
    weights: str = "flash",
    neuron_units: int | None = None,
    notify: Notify = warnings.warn,
) -> dict[str, Any]:
    """Plays the start of a recording at the chip's pins, and compares with the golden model."""
    (fitted,) = prepare.for_running([recording], model, notify)
    count = max(_SAMPLES // 5 if netlist or waves else _SAMPLES, model.period * model.decimation)
    if seconds is not None:
        count = round(min(seconds * model.input.rate_hz, len(fitted)))
    samples = model.input.convert(fitted.signal[:count])
    model = model.for_length(len(samples))
    design = Design.of(model, weights, neuron_units=neuron_units)
    verdict = chip.check(model, samples, design, link=link, netlist=netlist, waves=waves)
    elapsed = (model.decision_samples(len(samples))[-1] + 1) / model.input.rate_hz * CLOCK_HZ
    _, counts = workload.run(model, samples, np.ones(len(samples), np.bool_))
    return {
        "decisions": verdict.decisions,
        "mismatches": verdict.mismatches,
        "cycles_per_decision": {"mean": float(verdict.busy.mean()), "max": int(verdict.busy.max())},
        "awake_cycles_per_decision": float(verdict.awake.mean()),
        "awake_share": float(verdict.awake.sum() / elapsed),
        "workload": workload.figures(model, [counts]),
    }


def costs(model: Model, signal: Floats, units: int, notify: Notify) -> dict[str, float | None]:
    """The default build's cells, and the RTL's busy cycles a decision on a prepared signal."""
    found: dict[str, float | None] = {"cycles": None, "cells": None}
    samples = model.input.convert(signal[: round(_COSTED_S * model.input.rate_hz)])
    try:
        found["cells"] = build.cells(Design.of(model, neuron_units=units), "icebreaker")["lc"]
        run = rtl.simulate(model, samples, units=units)
        found["cycles"] = float(run.per_decision(run.busy).mean())
    except MyospikeError as error:
        notify(Notice("no_costs", f"With neuron_units={units}, a cost is missing. {error}"))
    return found
