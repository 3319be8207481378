"""Golden model of sleep, and of the sequence of gestures that ends it."""

import numpy as np

from myospike.base.arrays import Ints
from myospike.model import Wake
from myospike.model import arithmetic as ar


class Sleeper:
    """Starts asleep. Each gesture of the sequence counts as it ends, if it lasted as it should.

    One that is too short is passed over, and one that is too long starts the sequence again. After
    the last, the label stays at rest until the wearer has relaxed. With ``hushes``, so it does
    during the last, until that has lasted too long to be part of the sequence.
    """

    def __init__(self, wake: Wake, *, hushes: bool = False) -> None:
        self._wake, self._hushes = wake, hushes
        self.asleep = True
        self._relaxed = True
        self._done = self._held = self._waited = 0

    def step(self, label: int) -> bool:
        """Takes one decision's label, and says whether it is held at rest."""
        wake = self._wake
        if label == wake.sequence[self._done]:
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
        return self.asleep or not self._relaxed or (self._hushes and ending)

    def feed(self, labels: Ints) -> Ints:
        """Gives 1 for each of these decisions that is asleep."""
        return np.array([self.step(label) for label in labels.tolist()], np.int64)
