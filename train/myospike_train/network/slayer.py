"""SLAYER's CUBA network on our own kernels: lava-dl's spikes exactly, its gradients to rounding."""

import time
from dataclasses import dataclass

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints
from myospike.model import Layer
from myospike.model import arithmetic as ar
from myospike.model.recipe import SlayerTraining
from myospike_train.methods.shards import Map, shards
from myospike_train.network import fused
from myospike_train.network.fused import BLOCK_DELAY, DECAY, DELAY, DIRECTIONS, LENGTH
from myospike_train.network.instructions import ROWS

STATE_SCALE = 4096  # membrane counts in lava-dl's 1.0
THRESHOLD_STEP = 64  # membrane counts in one of lava-dl's threshold mantissa
# The same for each size of weight. Four bits take coarser steps, and so a lower threshold.
STATE_SCALES = {ar.WEIGHT_BITS: STATE_SCALE, 4: STATE_SCALE // 2}
PRICED = 1000  # synaptic operations in each step that add training.spike_cost to the loss


@dataclass(frozen=True)
class Block:
    """The parameters of one lava-dl Dense block with weight normalisation, in its units."""

    directions: Floats  # inputs x neurons
    lengths: Floats
    decay: Floats  # one for the whole layer, out of DECAY_ONE
    delays: Floats  # the last layer's stay 0

    @classmethod
    def random(
        cls, inputs: int, neurons: int, decay: float, rng: np.random.Generator, *, delayed: bool
    ) -> "Block":
        """Starts a block as lava-dl does."""
        directions = (rng.uniform(-1, 1, (inputs, neurons)) / np.sqrt(inputs)).astype(np.float32)
        return cls(
            directions,
            np.linalg.norm(directions, axis=0),
            np.full(1, decay * ar.DECAY_ONE, np.float32),
            rng.random(neurons, np.float32) * delayed,
        )

    def arrays(self) -> list[Floats]:
        """The parameters, in the order of lava-dl's."""
        return [self.directions, self.lengths, self.decay, self.delays]

    @classmethod
    def of_rows(cls, rows: Floats, inputs: int, neurons: int) -> "Block":
        """A view of a layer of ``fused.Network.values``."""
        own = rows[:neurons].T
        return cls(own[DIRECTIONS:][:inputs], own[LENGTH], own[DECAY], own[DELAY])


class FastEngine:
    """Trains blocks with Adam, sharing each batch among the cores."""

    def __init__(
        self, blocks: list[Block], settings: SlayerTraining, bits: int, steps: int
    ) -> None:
        self.settings, scale = settings, STATE_SCALES[bits]
        sizes = np.array([len(blocks[0].directions), *(len(block.lengths) for block in blocks)])
        self._shapes = [block.directions.shape for block in blocks]
        widest, depth = fused.padded(sizes.max()), len(blocks)
        self.values = np.zeros((3, depth, widest, DIRECTIONS + widest), np.float32)
        self._steps = np.zeros((), np.int64)
        for block, own in zip(blocks, self.blocks(), strict=True):
            for array, view in zip(block.arrays(), own.arrays(), strict=True):
                view[...] = array
        threshold = int(settings.threshold * STATE_SCALE / THRESHOLD_STEP) * THRESHOLD_STEP
        threshold = threshold * scale // STATE_SCALE
        width = 100 * settings.tau_grad * threshold  # lava-dl's own factors: 100 and 0.1
        self.compiled = fused.Network(
            sizes,
            self.values,
            np.zeros((depth, widest * widest), np.int16),
            np.zeros((depth, widest * widest), np.float32),
            *(steps, max(n for n in range(1, settings.span + 1) if steps % n == 0)),
            *(threshold, ar.weight_range(bits)[1], scale),
            *(width, 0.1 * settings.scale_grad / 2 * scale / width),
            *map(float, (settings.true_rate, settings.false_rate, settings.spike_cost / PRICED)),
        )

    def blocks(self, moment: int = 0) -> list[Block]:
        """Views of the parameters, or of their first or second moments."""
        pairs = zip(self.values[moment], self._shapes, strict=True)
        return [Block.of_rows(rows, *shape) for rows, shape in pairs]

    def state(self) -> list[Ints | Floats]:
        """Every array that training changes."""
        return [self.values, self._steps]

    def layers(self) -> list[Layer]:
        """The integers as they stand."""
        fused.freeze(net := self.compiled)
        return [
            Layer(
                weights=fused.table(net, index)[:, : len(block.lengths)].astype(np.int64),
                biases=np.zeros(len(block.lengths), np.int64),
                decays=np.rint(block.decay).astype(np.int64),
                delays=block.delays.astype(np.int64) + BLOCK_DELAY,
                threshold=net.threshold,
            )
            for index, block in enumerate(self.blocks())
        ]

    def counts(self, spikes: Bools, starts: Ints, parallel: Map) -> Floats:
        """The last layer's spikes in the windows that begin at ``starts``, with no dropout."""
        fused.freeze(net := self.compiled)
        parts = (starts[part] for part in shards(len(starts), 64))
        return np.vstack([*parallel(lambda own: fused.answers(net, spikes, own), parts)])

    def dropout(self, windows: int, rng: np.random.Generator) -> Bools:
        """Which neurons dropout spares: windows x layers x neurons."""
        _, depth, widest, _ = self.values.shape
        draws = rng.bit_generator.random_raw((windows, depth, widest // 4)).view(np.uint16)
        return draws >= int(self.settings.dropout * (1 << 16))

    def learn(
        self, windows: fused.Windows, rate: float, rng: np.random.Generator, parallel: Map
    ) -> float:
        """Learns from the windows in their order, a batch at a time, and gives their total loss."""
        settings, net, total = self.settings, self.compiled, len(windows.starts)
        batch, (_, depth, widest, _) = min(settings.batch, total), self.values.shape
        fused.freeze(net)
        job = fused.Job(
            *(batch, int(self._steps), rate, settings.delay_learning_rate / settings.learning_rate),
            1 / (1 - settings.dropout),
            self.dropout(total, rng),
            np.zeros((2, depth + 1, (batch * net.steps // net.span + ROWS) * widest), np.float32),
            np.zeros((batch, depth, 2, widest), np.float32),
            np.zeros(total),
            np.zeros((2, 16), np.int64),
        )

        def work(_: slice) -> None:
            try:
                while not fused.work(net, windows, job):
                    time.sleep(1e-4)  # another thread has lost its core, and may need this one
            except BaseException:
                job.tasks[0, 0] = np.iinfo(np.int64).max  # or the others would wait for this one
                raise

        list(parallel(work, shards(batch, fused.SHARD)))
        self._steps += -(-total // batch)
        return float(job.losses.sum())
