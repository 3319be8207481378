"""AdamW on numpy arrays, so that training needs no deep-learning framework."""

from collections.abc import Sequence

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.jit import compiler


@compiler(fastmath=True, error_model="numpy")
def update(
    value: Floats, gradient: Floats, first: Floats, second: Floats, step: tuple[np.float32, ...]
) -> None:
    """Moves one array and its moments. ``step`` is the rate, the weight decay and both biases."""
    rate, shrink, first_bias, second_bias = step
    for i in range(len(value)):
        first[i] += np.float32(0.1) * (gradient[i] - first[i])
        # The floor keeps a silent neuron's moments out of the slow denormal range.
        first[i] *= abs(first[i]) > np.float32(1e-25)
        second[i] += np.float32(0.001) * (gradient[i] ** 2 + np.float32(1e-25) - second[i])
        change = first[i] / first_bias / (np.sqrt(second[i] / second_bias) + np.float32(1e-8))
        value[i] -= rate * (change + shrink * value[i])


class Adam:
    """Updates parameters in place. Each has its own multiple of the rate, and weight decay."""

    def __init__(
        self, parameters: Sequence[Floats], multiples: Sequence[float], decays: Sequence[float]
    ) -> None:
        self._settings = list(zip(parameters, multiples, decays, strict=True))
        self.moments = [np.zeros((2, parameter.size), np.float32) for parameter in parameters]
        self.steps = np.zeros((), np.int64)

    def step(self, gradients: Sequence[Floats], rate: float) -> None:
        """Takes one step. Raises FloatingPointError for a gradient that would spoil its moments."""
        self.steps += 1
        biases = 1 - 0.9 ** int(self.steps), 1 - 0.999 ** int(self.steps)
        for (value, multiple, decay), gradient, moments in zip(
            self._settings, gradients, self.moments, strict=True
        ):
            step = tuple(map(np.float32, (rate * multiple, decay, *biases)))
            flat = gradient.astype(np.float32, copy=False).ravel()
            if not np.isfinite(flat @ flat):
                raise FloatingPointError
            update(value.reshape(-1), flat, moments[0], moments[1], step)
