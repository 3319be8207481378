"""Checking the whole chip against the golden model, in cocotb."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myospike.base import files
from myospike.base.arrays import Ints
from myospike.base.errors import MyospikeError
from myospike.golden.processor import Golden
from myospike.model import Model
from myospike.model.decisions import Lessons, differing_rows
from myospike.model.modelfile import save_model
from myospike_hw.tables import Design
from myospike_sim import probe, sources, verilator
from myospike_sim.runner import run_bench


@dataclass(frozen=True)
class Verdict:
    """How the chip compared, and the cycles that each decision took."""

    decisions: int
    mismatches: int  # decisions, steps of a layer's spikes, and rows of learned weights that differ
    busy: Ints
    awake: Ints


def check(
    model: Model,
    samples: Ints,
    design: Design,
    *,
    board: str = "icebreaker",
    link: str = "uart",
    netlist: bool = False,
    lessons: Lessons | None = None,
    waves: Path | None = None,
) -> Verdict:
    """Plays samples into the board's top level, up to the last that ends a decision."""
    ends = model.decision_samples(len(samples))
    if not len(ends):
        needed = model.period * model.decimation
        raise MyospikeError(
            f"The first decision takes {needed} samples ({needed / model.input.rate_hz:g} s), "
            f"but only {len(samples)} were given."
        )
    samples = samples[: ends[-1] + 1]
    lessons = lessons or Lessons(ends[:0], ends[:0])
    verilog = sources.of_board(design, board, netlist=netlist)
    simulator = verilator.for_cocotb(verilog, waves=waves is not None, netlist=netlist)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_model(model, folder / "model.myo")
        np.savez(
            folder / "job.npz",
            samples=samples,
            link=link,
            from_flash=not design.contents,
            taught=lessons.samples,
            targets=lessons.targets,
        )
        run_bench(simulator, "recording", folder, waves=waves is not None)
        with np.load(folder / "outcome.npz") as outcome:
            decisions, cycles, groups, weights = outcome.values()
        if waves:
            files.write_file(waves, (folder / "dump.fst").read_bytes())
    expected = Golden(model, lessons=lessons).run(samples, spikes=True)
    mismatches = differing_rows(decisions, expected.decisions.table())
    if expected.weights is not None:
        mismatches += differing_rows(weights, expected.weights)
    if not netlist:
        spikes = probe.layer_spikes(model, groups, len(groups))
        mismatches += sum(map(differing_rows, spikes, expected.spikes))
    return Verdict(len(decisions), mismatches, cycles[:, 0], cycles[:, 1])
