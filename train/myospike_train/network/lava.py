"""The same network in stock lava-dl: the reference for our kernels, and the route to a GPU."""

import importlib
import sys
import types
import warnings
from typing import Any

import numpy as np

from myospike.base.arrays import Bools, Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.model import arithmetic as ar
from myospike.model.recipe import SlayerTraining
from myospike_train.methods.shards import Map, shards
from myospike_train.network.fused import Windows
from myospike_train.network.slayer import PRICED, STATE_SCALES, Block, FastEngine


def load() -> tuple[Any, Any]:
    """Gives torch and lava-dl's slayer, or says how to install them."""
    # slayer imports its object detection, which wants OpenCV and torchvision, and we do not.
    unused = "lava.lib.dl.slayer.object_detection"
    sys.modules.setdefault(unused, types.ModuleType(unused))
    try:
        return importlib.import_module("torch"), importlib.import_module("lava.lib.dl.slayer")
    except ImportError as error:
        raise MyospikeError(
            f"--engine lava needs torch and lava-dl ({error}). Run `pip install torch matplotlib` "
            "and `pip install --no-deps --ignore-requires-python lava-dl==0.6.0`."
        ) from error


def prepare_gpu(notify: Notify) -> None:
    """Has lava-dl compile for the GPU that is there. Left alone, it takes any later one for 8.0."""
    torch, slayer = load()
    if torch.cuda.is_available():
        slayer.jitconfig.TORCH_CUDA_ARCH_LIST = "{}.{}".format(*torch.cuda.get_device_capability())
        notify(Notice("progress", "On a new GPU, lava-dl first compiles for some minutes."))


class LavaEngine(FastEngine):
    """Trains lava-dl's Dense blocks with its SpikeRate loss, starting from our blocks' values."""

    def __init__(
        self, blocks: list[Block], settings: SlayerTraining, bits: int, steps: int, seed: int
    ) -> None:
        super().__init__(blocks, settings, bits, steps)
        self._torch, slayer = torch, _ = load()
        torch.manual_seed(seed)
        self._device = "cuda" if torch.cuda.is_available() else "cpu"
        neuron = {
            "threshold": settings.threshold,
            "current_decay": 1,
            "voltage_decay": settings.voltage_decay,
            "tau_grad": settings.tau_grad,
            "scale_grad": settings.scale_grad,
            "requires_grad": True,
        }
        self.network = torch.nn.Sequential()
        for block in blocks:
            hidden = block is not blocks[-1]
            dropout = slayer.neuron.Dropout(p=settings.dropout) if hidden else None
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)  # it uses torch's older weight_norm
                dense = slayer.block.cuba.Dense(
                    {**neuron, "dropout": dropout},
                    *block.directions.shape,
                    weight_norm=True,
                    delay=hidden,
                )
            if bits < ar.WEIGHT_BITS:
                step = (1 << ar.WEIGHT_SHIFT) / STATE_SCALES[bits]
                low, high = ar.weight_range(bits)
                dense.synapse.pre_hook_fx = lambda weights, step=step, low=low, high=high: (
                    slayer.utils.quantize(weights, step).clamp(low * step, high * step)
                )
            dense.neuron.current_decay.requires_grad = False  # the chip has no synaptic current
            if hidden:
                dense.delay.delay.data, dense.delay.init = torch.zeros(len(block.delays)), True
            self.network.append(dense)
        self.network.to(self._device)
        for ours, theirs in self.pairs():
            theirs.data.copy_(torch.from_numpy(ours.T[: len(theirs)]).reshape(theirs.shape))
        self.loss = slayer.loss.SpikeRate(settings.true_rate, settings.false_rate, reduction="sum")
        delays = [dense.delay.delay for dense in self.network[:-1]]
        others = [theirs for _, theirs in self.pairs() if all(theirs is not d for d in delays)]
        self._adam = torch.optim.Adam([{"params": others}, {"params": delays}])

    def pairs(self) -> list[tuple[Floats, Any]]:
        """Each of our arrays beside lava-dl's parameter."""
        found: list[tuple[Floats, Any]] = []
        for block, dense in zip(self.blocks(), self.network, strict=True):
            theirs = [dense.synapse.weight_v, dense.synapse.weight_g, dense.neuron.voltage_decay]
            theirs += [dense.delay.delay] if dense.delay is not None else []
            found += zip(block.arrays(), theirs, strict=False)
        return found

    def state(self) -> list[Ints | Floats]:
        """Nothing: this engine's state is in torch, and is not saved between runs."""
        return []

    def tensor(self, spikes: Bools) -> Any:
        """Spikes in lava-dl's layout, with time last."""
        flipped = np.ascontiguousarray(spikes.transpose(0, 2, 1), np.float32)
        return self._torch.from_numpy(flipped).to(self._device)

    def cost(self, inputs: Bools, labels: Ints) -> Any:
        """A batch's loss, with the cost of its hidden spikes."""
        spikes, work = self.network[0](self.tensor(inputs)), 0
        for dense in self.network[1:]:
            work += spikes.sum() * dense.synapse.out_channels / inputs.shape[1]
            spikes = dense(spikes)
        wanted = self._torch.from_numpy(labels.astype(np.int64)).to(self._device)
        return self.loss(spikes, wanted) + work * self.settings.spike_cost / PRICED

    def learn(
        self, windows: Windows, rate: float, rng: np.random.Generator, parallel: Map
    ) -> float:
        """As our own engine's, but torch has its own randomness and threads."""
        ratio, total = self.settings.delay_learning_rate / self.settings.learning_rate, 0.0
        for group, multiple in zip(self._adam.param_groups, (1, ratio), strict=True):
            group["lr"] = rate * multiple
        for batch in shards(len(windows.starts), self.settings.batch):
            rows = windows.starts[batch, None] + np.arange(self.compiled.steps)
            loss = self.cost(windows.spikes[rows, : self.compiled.sizes[0]], windows.labels[batch])
            self._adam.zero_grad()
            loss.backward()
            self._adam.step()
            total += float(loss.detach())
        for ours, theirs in self.pairs():
            ours.T[...] = theirs.detach().cpu().numpy().reshape(-1, *ours.T.shape[1:])
        return total
