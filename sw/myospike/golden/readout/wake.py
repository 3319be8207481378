"""Golden model of sleep, and of the sequence of gestures that ends it."""

import numpy as np

from myospike.base.arrays import Ints
from myospike.model import Wake
from myospike.model import arithmetic as ar


class Sleeper:
    """Starts asleep. Each gesture of the sequence counts as it ends, if it lasted as it should.

    One that is too short is passed over, and one that is too long starts the sequence again. After
    the last, the label stays at rest until the wearer has relaxed.

    A ``steady`` model's label is slow to start, so its sequence is made of winners. It also stays
    at rest during the last gesture, until that has lasted too long to be part of the sequence.
    """

    def __init__(self, wake: Wake, *, steady: bool = False) -> None:
        self._wake, self._steady = wake, steady
        self.asleep = True
        self._relaxed = True
        self._done = self._held = self._waited = 0

    def step(self, label: int, winner: int) -> bool:
        """Takes one decision, and says whether its label is held at rest."""
        wake = self._wake
        if (winner if self._steady else label) == wake.sequence[self._done]:
            self._held += 1
        elif self._held:
            self._done += self._held >= wake.shortest
            self._done *= self._held <= wake.longest
            self._held = self._waited = 0
            if self._done == len(wake.sequence):
                self.asleep, self._relaxed, self._done = not self.asleep, False, 0
        elif self._done or not label:
            self._waited += 1
            self._done *= self._waited != wake.gap
            self.asleep |= self._waited == wake.timeout << ar.TIMEOUT_SHIFT
        else:
            self._waited = 0
        self._relaxed |= not label
        ending = self._done == len(wake.sequence) - 1 and 0 < self._held <= wake.longest
        return self.asleep or not self._relaxed or (self._steady and ending)

    def feed(self, labels: Ints, winners: Ints) -> Ints:
        """Gives 1 for each of these decisions that is asleep."""
        return np.array([*map(self.step, labels.tolist(), winners.tolist())], np.int64)
