"""The golden model: the specification that the gateware equals bit for bit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from myospike.base.arrays import Bools, Ints
from myospike.golden.encoder.cochlea import CochlearEncoder, integrate
from myospike.golden.encoder.delta import DeltaEncoder, modulate
from myospike.golden.encoder.filters import FilterBank, biquad
from myospike.golden.encoder.logarithmic import LogEncoder
from myospike.golden.encoder.monitor import ElectrodeMonitor, watch
from myospike.golden.network.dense import Advance, DenseLayer, advance
from myospike.golden.network.reservoir import RotatingReservoir, rotate
from myospike.golden.readout.head import LearningHead
from myospike.golden.readout.limit import UnfamiliarCount, limited
from myospike.golden.readout.rejection import RejectingVote, margins
from myospike.golden.readout.speed import Effort, speeds
from myospike.golden.readout.vote import Vote
from myospike.golden.readout.wake import Sleeper
from myospike.model import Classes, Cochlea, Delta, Encoder, Layer, Logarithmic, Model
from myospike.model import arithmetic as ar
from myospike.model.decisions import Activity, Decisions, Lessons, Trace

CHUNK = 1024  # samples; small enough for a chunk's arrays to stay in the processor's cache


def count(spikes: Bools, counts: Ints, first: int, period: int) -> Ints:
    """Adds up the spikes of each period, the first of which ends at this step. Keeps the rest."""
    found = np.empty(((len(spikes) - first + period - 1) // period, len(counts)), np.int64)
    for step, fired in enumerate(spikes):
        counts += fired
        if step % period == first:
            found[step // period] = counts
            counts[:] = 0
    return found


@dataclass(frozen=True)
class Kernels:
    """The loops over time. These are the plain ones; ``compiled`` has their twins."""

    modulate: Callable[..., Bools] = modulate
    biquad: Callable[..., Ints] = biquad
    integrate: Callable[..., Bools] = integrate
    advance: Callable[[Layer], Advance] = advance
    rotate: Callable[..., Bools] = rotate
    log: type[LogEncoder] = LogEncoder
    head: type[LearningHead] = LearningHead
    watch: Callable[..., Ints] = watch
    margins: Callable[[Ints], Ints] = margins
    count: Callable[..., Ints] = count


PLAIN = Kernels()


def make_encoder(
    encoder: Encoder, channels: int, kernels: Kernels = PLAIN
) -> Callable[[Ints], Bools]:
    """Gives a function from each chunk of samples to the steps that it completes."""
    if isinstance(encoder, Delta):
        return DeltaEncoder(encoder, channels, kernels.modulate).feed
    if isinstance(encoder, Cochlea):
        filters = FilterBank(
            encoder.bands, channels, kernels.biquad, differences=encoder.differences
        )
        return CochlearEncoder(encoder, filters, kernels.integrate).feed
    if isinstance(encoder, Logarithmic):
        return kernels.log(encoder).feed
    return lambda samples: np.ascontiguousarray(samples != 0)


def chunks(samples: Ints) -> Iterator[Ints]:
    """Cuts a recording so that memory does not grow with its length."""
    return (samples[start : start + CHUNK] for start in range(0, len(samples), CHUNK))


class Golden:
    """A model and its state, fed in chunks of any size. With ``lessons`` its head learns.

    With ``probe``, ``activity`` has each stage's spikes and membranes in the latest chunk.
    """

    def __init__(
        self,
        model: Model,
        kernels: Kernels = PLAIN,
        lessons: Lessons | None = None,
        *,
        probe: bool = False,
    ) -> None:
        model.require_chip()
        self._model, self._probe, self._margins = model, probe, kernels.margins
        self.activity: tuple[Activity, ...] = ()
        self._encode = make_encoder(model.encoder, len(model.input.channels), kernels)
        if isinstance(model.encoder, Logarithmic):  # the monitor reads its levels
            self.encoder = kernels.log(model.encoder)
            self._encode = self.encoder.feed
        self._monitor = model.monitor and ElectrodeMonitor(model.monitor, model.hop, kernels.watch)
        self.sleeper = model.wake and Sleeper(model.wake, steady=model.steady)
        self._unfamiliar = UnfamiliarCount()
        self._layers = [DenseLayer(layer, kernels.advance) for layer in model.layers]
        self._reservoir = model.reservoir and RotatingReservoir(model.reservoir, kernels.rotate)
        classes = isinstance(model.readout, Classes)
        self._head = model.head and kernels.head(model.head, classes=classes)
        self._vote = Vote(model.readout.repeats) if isinstance(model.readout, Classes) else None
        self._rejection = None
        if model.rejection and isinstance(model.readout, Classes):
            self._rejection = RejectingVote(model.rejection, model.readout.repeats, kernels.margins)
        self._effort = Effort(model.hop)
        self._lessons = dict(zip(lessons.samples, lessons.targets, strict=True)) if lessons else {}
        self._window = np.zeros((0, model.inputs), np.bool_)
        last = model.layers[-1].neurons if model.layers else model.inputs
        self._counts = np.zeros(model.reservoir.masks.size if model.reservoir else last, np.int64)
        self._count = kernels.count
        self._steps = 0
        self._stride = model.hop * model.decimation
        self.next_end = model.period * model.decimation - 1  # the next decision's last sample

    def feed(self, samples: Ints, *, spikes: bool = True) -> tuple[Bools, Trace]:
        """Runs the chip's samples. Gives the network's input spikes, and what it made of them."""
        model = self._model
        steps = self._encode(samples) if len(samples) else self._window[:0]
        runs = []
        self._membranes: list[list[Ints]] = []
        for run in self._schedule(steps) or [steps[:0]]:
            if model.window:
                for layer in self._layers:
                    layer.restart()
            runs.append(self._network(run))
        scores, inputs, *fired = (
            map(np.concatenate, zip(*runs, strict=True)) if runs[1:] else runs[0]
        )
        if self._probe:
            levels = map(np.concatenate, zip(*self._membranes, strict=True))
            pairs = zip_longest(fired, levels)
            self.activity = (Activity(inputs), *(Activity(*pair) for pair in pairs))
        first, self.next_end = self.next_end, self.next_end + len(scores) * self._stride
        ends = np.arange(first, self.next_end, self._stride)
        if self._head:
            self.head_inputs = scores
            scores = self._head.feed(scores, [self._lessons.get(end) for end in ends.tolist()])
            self.head_scores = scores
        scores, far = limited(scores) if model.steady else (scores, None)
        weights = self._head.weights.copy() if self._head else None
        return inputs, Trace(
            self._decide(ends, scores, far, steps), tuple(fired) if spikes else (), weights, scores
        )

    def scores(self, samples: Ints) -> Ints:
        """Runs a whole recording, and gives every score: decisions x outputs."""
        return np.asarray(self.run(samples).scores)

    def counts(self, samples: Ints) -> Ints:
        """Runs the chip's samples, and gives the spike counts that the head gets in each period."""
        self.feed(samples)
        return self.head_inputs

    def run(self, samples: Ints, *, spikes: bool = False) -> Trace:
        """Runs a whole recording of the chip's samples."""
        parts = chunks(samples) if len(samples) else [samples]
        return Trace.join([self.feed(part, spikes=spikes)[1] for part in parts])

    def _schedule(self, steps: Bools) -> list[Bools]:
        window, hop = self._model.window, self._model.hop
        if not window:
            return [steps]
        held = np.concatenate([self._window, steps])
        starts = range(0, len(held) - window + 1, hop)
        self._window = held[len(starts) * hop :]
        return [held[start : start + window] for start in starts]

    def _network(self, inputs: Bools) -> tuple[Any, ...]:
        """Gives the spike counts or membranes of each period that ends, then all the spikes."""
        spikes = [inputs]
        self._membranes.append([])
        for layer in self._layers:
            fired, membranes = layer.feed(spikes[-1])
            spikes.append(fired)
            self._membranes[-1] += [membranes] * self._probe
        if self._reservoir:
            spikes.append(self._reservoir.feed(inputs))
        period = self._model.period
        ends = slice(period - 1 - self._steps % period, len(inputs), period)
        self._steps += len(inputs)
        if not (self._head or self._model.counts_spikes):
            return membranes[ends].copy(), *spikes
        return self._count(spikes[-1], self._counts, ends.start, period), *spikes

    def _decide(self, ends: Ints, scores: Ints, far: Bools | None, steps: Bools) -> Decisions:
        if self._vote is None:
            return Decisions(ends, 0 * ends, 0 * ends, scores)
        winners = scores.argmax(axis=1)
        labels = self._rejection.feed(scores) if self._rejection else self._vote.feed(winners)
        model, rows = self._model, np.arange(len(labels))
        margin = self._margins(scores)[rows, labels] if model.details else None
        holds = self._holds(labels, winners, far, len(steps)) if model.guarded else None
        labels = labels if holds is None else np.where(holds, 0, labels)
        speed = speeds(model.speed, self._effort.feed(steps), labels) if model.speed else None
        return Decisions(
            ends, labels, winners, scores[rows, winners][:, None], margin, speed, holds
        )

    def _holds(self, labels: Ints, winners: Ints, far: Bools | None, steps: int) -> Ints:
        """The label is held at rest for a bad electrode, then sleep, then an unfamiliar signal."""
        holds = self._monitor.feed(self.encoder.levels) if self._monitor and steps else 0 * labels
        if self.sleeper:
            holds += ar.ASLEEP * self.sleeper.feed(*np.where(holds, 0, (labels, winners)))
        if far is not None:
            holds += ar.UNFAMILIAR * self._unfamiliar.feed(labels, far, holds)
        return holds
