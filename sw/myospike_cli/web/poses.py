"""The hand file that the studio shows and edits."""

import zlib
from pathlib import Path
from typing import Any

import tomlkit

from myospike.base import tomlfile
from myospike.base.errors import MyospikeError
from myospike.base.text import decoded
from myospike.model import Classes, Model
from myospike.model.hand import Hand, hand_of

_USUAL = """\
# The motors: index, middle, ring and little finger, then the thumb. 0 is open and 1 is closed.
kind = "servo"
motors = 5
start = 0.2
"""
GESTURES: dict[str, list[float]] = {
    "fist": [1, 1, 1, 1, 1],
    "open": [0, 0, 0, 0, 0],
    "pinch": [0.55, 0.1, 0.05, 0, 0.6],
    "point": [0, 1, 1, 1, 1],
    "thumbs up": [1, 1, 1, 1, 0],
    "flexion": [0.5, 0.5, 0.5, 0.5, 0.3],
    "extension": [0.1, 0.1, 0.1, 0.1, 0.1],
}


class Poses:
    """With no file, it is a hand of five servos, with a pose for every gesture."""

    def __init__(self, path: Path | None) -> None:
        self.path, self._edits = path, dict[str, list[float]]()
        poses = tomlfile.read(path, "hand file").get("poses") if path else None
        self.gestures = [*poses] if isinstance(poses, dict) else []
        self._text = decoded(path.read_bytes()) if path else _USUAL

    @property
    def edited(self) -> bool:
        return bool(self._edits)

    def _usual(self, name: str) -> list[float]:
        known = GESTURES.get({"close": "fist"}.get(name.casefold(), name.casefold()))
        fingers = 1 + zlib.crc32(name.encode()) % 30  # a bit for each: neither all nor none
        return known or [fingers >> finger & 1 for finger in range(5)]

    def text(self, model: Model) -> str:
        """The hand file for this model."""
        document: Any = tomlkit.parse(self._text)
        if isinstance(model.readout, Classes):
            for name in model.readout.names[1:]:
                if pose := self._edits.get(name, None if self.path else self._usual(name)):
                    document.setdefault("poses", tomlkit.table())[name] = pose
        return tomlkit.dumps(document)

    def check(self, model: Model) -> Hand:
        """The hand, unless it does not suit the model."""
        return hand_of(
            tomlkit.parse(self.text(model)).unwrap(), self.path or "of the studio", model
        )

    def edit(self, model: Model, gesture: str, pose: list[float]) -> Hand:
        """Changes one pose, if it is a valid one."""
        if not isinstance(model.readout, Classes) or gesture not in model.readout.names[1:]:
            raise MyospikeError(f"The model has no gesture {gesture!r}.")
        before, self._edits = self._edits, self._edits | {gesture: pose}
        try:
            return self.check(model)
        except MyospikeError:
            self._edits = before
            raise
