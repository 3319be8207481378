"""The hand file that the studio shows and edits."""

import json
from itertools import chain
from pathlib import Path
from typing import Any

import tomlkit

from myospike.app.capture import gestures_of
from myospike.base import tomlfile
from myospike.base.errors import MyospikeError
from myospike.base.text import decoded
from myospike.model import Model
from myospike.model.hand import FORMAT, HOLD, Hand, hand_of
from myospike_cli.web.orders import Pose

_USUAL = """\
# The motors: index, middle, ring and little finger, thumb, wrist. 0 is open and 1 is closed.
kind = "servo"
motors = 6
start = [0.2, 0.2, 0.2, 0.2, 0.2, 0.5]
"""
GESTURES: dict[str, list[Any]] = {
    "fist": [1, 1, 1, 1, 1, HOLD],
    "open": [0, 0, 0, 0, 0, HOLD],
    "pinch": [0.55, 0.1, 0.05, 0, 0.6, HOLD],
    "point": [0, 1, 1, 1, 1, HOLD],
    "thumbs up": [1, 1, 1, 1, 0, HOLD],
    "hook": [0.6, 0.6, 0.6, 0.6, 0, HOLD],
    "flexion": [*[HOLD] * 5, 1],
    "extension": [*[HOLD] * 5, 0],
}
_ALSO = {"close": "fist", "squeeze": "fist", "pronation": "flexion", "supination": "extension"}
# For any other name: a ball, a tripod, a key, three fingers, four, and then ever wider grasps.
_SPARE: list[Any] = [
    [0.5] * 5,
    [0.55, 0.55, 1, 1, 0.6],
    [0.8] * 4 + [0.45],
    [0, 0, 0, 1, 1],
    [0, 0, 0, 0, 1],
]
_SPARE += [[size / 100] * 5 for size in range(89, 0, -2)]


class Poses:
    """With no file, it is a hand of six servos, with a pose for every gesture."""

    def __init__(self, path: Path | None) -> None:
        self.path, self.edited = path, False
        poses = tomlfile.read(path, "hand file").get("poses") if path else None
        self.gestures = [*poses] if isinstance(poses, dict) else []
        self._text = decoded(path.read_bytes()) if path else _USUAL

    def _document(self, model: Model) -> Any:
        """With the poses of gestures that this model lacks, since they may come back."""
        document: Any = tomlkit.parse(self._text)
        document.setdefault("format", FORMAT)
        known = {x: GESTURES.get(_ALSO.get(x.lower(), x.lower())) for x in gestures_of(model)}
        for name in () if self.path else sorted(known, key=lambda x: x.lower() not in GESTURES):
            poses = document.setdefault("poses", tomlkit.table())
            others = chain([known[name]], ([*own, HOLD] for own in _SPARE))
            poses.setdefault(name, next(x for x in others if x and x not in [*poses.values()]))
        return document

    def fitted(self, model: Model) -> Any:
        """The hand file for this model. What is for another gesture becomes a comment."""
        document = self._document(model)
        for key in ("poses", "travel_s") if gestures_of(model) else ():
            table = own if isinstance(own := document.get(key), dict) else {}
            for name in [name for name in table if name not in model.readout.names]:
                line = f"{json.dumps(name)} = {json.dumps(table.pop(name).unwrap())}"
                document.add(tomlkit.comment(f"The model lacks this gesture of [{key}]: {line}"))
        return document

    def check(self, model: Model) -> Hand:
        """The hand, unless it does not suit the model."""
        return hand_of(self.fitted(model).unwrap(), self.path or "of the studio", model)

    def edit(self, model: Model, order: Pose) -> Hand:
        """Changes one pose, if it is a valid one."""
        if order.gesture not in gestures_of(model):
            raise MyospikeError(f"The model has no gesture {order.gesture!r}.")
        poses = (document := self._document(model)).setdefault("poses", tomlkit.table())
        if len(poses.get(order.gesture, ())) != len(order.pose):
            poses[order.gesture] = order.pose
        for motor, share in enumerate(order.pose):  # in place, which keeps its comments
            if poses[order.gesture][motor] != share:
                poses[order.gesture][motor] = share
        if order.travel_s is not None:
            if not isinstance(document.get("travel_s"), dict):
                document["travel_s"] = dict.fromkeys(poses, float(document.pop("travel_s", 1)))
            document["travel_s"][order.gesture] = order.travel_s
        before, self._text = self._text, tomlkit.dumps(document)
        try:
            hand, self.edited = self.check(model), True
        except MyospikeError:
            self._text = before
            raise
        return hand
