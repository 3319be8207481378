"""Training the paper's network: SLAYER on labelled windows."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.evaluation import protocol
from myospike.golden.compiled import encoded
from myospike.model import Model
from myospike.model.recipe import SlayerTraining
from myospike.recordings.recording import Part, Recording
from myospike_train.methods.shards import Map
from myospike_train.network import fused
from myospike_train.network.lava import LavaEngine
from myospike_train.network.slayer import Block, FastEngine

_SLOWER = 0.2  # what a plateau does to the learning rate
_PLATEAU = 4  # epochs without a better validation accuracy


class WindowTrainer:
    """Encodes each recording once, then learns from its training windows in a random order."""

    def __init__(
        self,
        shape: Model,
        recordings: Sequence[Recording],
        settings: SlayerTraining,
        engine: str,
        seed: int,
    ) -> None:
        self._shape, self._settings = shape, settings
        rng = np.random.default_rng(seed)
        blocks = [
            Block.random(
                x.inputs, x.neurons, settings.voltage_decay, rng, delayed=x is not shape.layers[-1]
            )
            for x in shape.layers
        ]
        arguments = blocks, settings, shape.weight_bits, shape.window
        self._engine = LavaEngine(*arguments, seed) if engine == "lava" else FastEngine(*arguments)
        self._spikes = np.zeros((sum(map(len, recordings)), fused.padded(shape.inputs)), np.bool_)
        rows, total = [], 0
        for recording in recordings:
            cut = protocol.windows(recording)
            starts = cut.ends + 1 - shape.window
            usable = cut.scored & (starts >= 0)
            rows.append(np.column_stack([starts + total, cut.truth, cut.parts])[usable])
            for spikes in encoded(shape, recording.signal):
                self._spikes[total : total + len(spikes), : shape.inputs] = spikes
                total += len(spikes)
        self._starts, self._labels, parts = np.concatenate(rows).T
        self._train = np.flatnonzero(parts == Part.TRAIN)
        self._validation = np.flatnonzero(parts == Part.VALIDATION)
        if not len(self._train):
            raise MyospikeError("The training part has no whole window with a single label.")

    def state(self) -> list[Ints | Floats]:
        """Every array that training changes."""
        return self._engine.state()

    def model(self) -> Model:
        """The integers as they stand."""
        return replace(self._shape, layers=tuple(self._engine.layers()))

    def epoch(self, rng: np.random.Generator, parallel: Map, history: Sequence[float]) -> float:
        """Passes once over the training windows, and gives their mean loss."""
        rate, best, stale = self._settings.learning_rate, -np.inf, 0
        for score in history:
            best, stale = max(best, score), 0 if score > best else stale + 1
            rate *= _SLOWER if stale == _PLATEAU else 1
        order = rng.permutation(self._train)
        windows = fused.Windows(self._spikes, self._starts[order], self._labels[order])
        return self._engine.learn(windows, rate, rng, parallel) / len(order)

    def validate(self, model: Model, parallel: Map) -> float | None:
        """The integer model's accuracy on the validation windows, before any vote."""
        if not len(self._validation):
            return None
        counts = self._engine.counts(self._spikes, self._starts[self._validation], parallel)
        return float(np.mean(counts.argmax(axis=1) == self._labels[self._validation]))
