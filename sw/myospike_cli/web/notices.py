"""What the studio tells its user, on the page and in the terminal."""

import math
import time
from collections.abc import Callable

from myospike.base.errors import MyospikeError
from myospike_cli import output

# These tell of a moment. If a fault lasts, the page shows that by itself.
_PASSING, _PASSING_S = ("gap", "simulating", "bad_electrode", "wrong_signal"), 8


class Notices:
    """The sentences on one subject, each once. Its owner clears them when that has changed."""

    def __init__(self) -> None:
        self._until_s: dict[str, float] = {}

    @property
    def shown(self) -> list[str]:
        return [text for text, end in self._until_s.copy().items() if end > time.monotonic()][-4:]

    def tell(self, message: str) -> None:
        """Any thread may call it."""
        if message not in self.shown:
            passing = getattr(message, "kind", "") in _PASSING
            self._until_s[message] = time.monotonic() + (_PASSING_S if passing else math.inf)
            output.notify(message)

    def clear(self, kind: str = "") -> None:
        """Forgets those of this kind, or all."""
        told = self._until_s.copy().items()
        self._until_s = {x: end for x, end in told if kind and getattr(x, "kind", "") != kind}

    def attempt(self, work: Callable[[], object]) -> bool:
        """A mistake goes to the page, and the studio goes on. Gives whether there was none."""
        try:
            work()
        except MyospikeError as error:
            self.tell(str(error))
            return False
        return True
