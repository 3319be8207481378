"""The ``rtl`` backend: the processor in Verilator, driven from C++ for whole recordings."""

import subprocess
import threading
from array import array
from dataclasses import dataclass
from functools import cache
from importlib import resources
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from myospike.base.arrays import Ints
from myospike.chip import image, wire
from myospike.chip.capacity import Capacity
from myospike.chip.layout import USUAL_UNITS
from myospike.model import Model
from myospike.model.decisions import Lessons, Trace
from myospike_hw.processor import Processor
from myospike_hw.tables import Design
from myospike_sim import probe, sources, verilator

_RESULT, _SPIKES, _BUSY, _NETWORK, _FETCHES = range(5)
_END = wire.Request.READ, 0, np.zeros(0, np.int64)  # never sent: it gives the last frame a follower
_ELABORATING = threading.Lock()  # Amaranth keeps global state


@dataclass(frozen=True)
class Simulation:
    """A trace, and what the RTL did after each sample."""

    trace: Trace
    busy: Ints  # cycles in which the encoder, the network or the readout worked
    network: Ints  # cycles in which the network worked
    fetches: Ints  # reads of the weight memory

    def per_decision(self, counts: Ints) -> Ints:
        """Sums counts from each decision to the next."""
        return np.diff(np.cumsum(counts)[self.trace.decisions.samples], prepend=0)


@cache
def program(capacity: Capacity) -> Path:
    """The simulator for every model of this capacity."""
    harness = resources.files("myospike_sim").joinpath("harness.cpp").read_text()
    return verilator.for_harness(sources.of_block(Processor(Design(capacity))), harness)


def simulate(
    model: Model,
    samples: Ints,
    *,
    spikes: bool = False,
    lessons: Lessons | None = None,
    hurried: bool = False,
    units: int = USUAL_UNITS,
) -> Simulation:
    """Loads a model through the load port, and runs the chip's samples.

    If ``hurried``, samples follow each other as fast as they are taken. Cycles and decisions are
    then put down to the sample during which they came, which may be later than their own.
    """
    with _ELABORATING:
        binary = program(Capacity.of(model, units=units))
    loads = image.loads(model)
    # One more sample lets a step run that was waiting to share its cycles with the encoder.
    padded = np.pad(samples, ((0, int(spikes)), (0, 0)))
    frames = []
    script = chain(wire.script(model, padded, lessons), [_END])
    for (kind, number, data), (following, _, _) in pairwise(script):
        rushed = hurried and kind == following == wire.Request.SAMPLE and number < len(samples) - 1
        body = data.tolist() or [0]
        frames.append(array("i", (kind, not rushed, len(body), *body)).tobytes())
    job = np.array([len(loads), len(frames), spikes, *np.ravel(loads)], np.int32).tobytes()
    output = subprocess.run(
        [binary, *verilator.GARBAGE], input=job + b"".join(frames), capture_output=True, check=True
    ).stdout
    tags, values = np.frombuffer(output, np.int32).reshape(-1, 2).T
    sample = np.cumsum(tags == _FETCHES)  # the last record of each sample
    spare = 32 - 8 * wire.RESULT_BYTES
    words = (values << spare >> spare).astype(np.int64)
    results = (tags == _RESULT) & (sample < len(samples))
    decisions = wire.decisions(model, sample[results][:: wire.result_words(model)], words[results])
    weights = words[(tags == _RESULT) & (sample == len(padded))]
    steps = len(decisions) * model.window if model.window else len(samples) // model.decimation
    trace = Trace(
        decisions,
        probe.layer_spikes(model, values[tags == _SPIKES], steps) if spikes else (),
        weights.reshape(model.outputs, -1) if model.head else None,
    )
    return Simulation(
        trace, *(values[tags == tag][: len(samples)] for tag in (_BUSY, _NETWORK, _FETCHES))
    )


def backend(
    model: Model, samples: Ints, *, spikes: bool = False, lessons: Lessons | None = None
) -> Trace:
    """The RTL as a backend."""
    return simulate(model, samples, spikes=spikes, lessons=lessons).trace
