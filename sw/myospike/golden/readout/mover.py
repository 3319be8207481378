"""Golden model of the mover, which takes a hand's motors toward what was decided."""

from dataclasses import dataclass

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.model import Model, motors
from myospike.model import arithmetic as ar
from myospike.model.decisions import Decisions
from myospike.model.hand import Hand
from myospike.model.motors import Line, Motors

_LONGEST_S = 1.0  # that one decision is taken to have held


@dataclass(frozen=True)
class Order:
    """What a valid decision asks of a hand."""

    label: int
    speed: int
    scores: Ints

    @classmethod
    def of(cls, decisions: Decisions, index: int) -> "Order":
        """A model with no speed moves at the full one."""
        speed = ar.SPEED_MAX if decisions.speeds is None else int(decisions.speeds[index])
        return cls(int(decisions.labels[index]), speed, decisions.scores[index])


class Mover:
    """The motors' positions. A motor is ``engaged``, and driven, after its first move."""

    def __init__(self, hand: Hand, outputs: int) -> None:
        self._motors, self._table = Motors.of(hand, outputs), motors.table(hand, outputs)
        self.positions = self._table[Line.START, : self._motors.count].copy()
        self.engaged = np.zeros(self._motors.count, np.bool_)
        self._level = 0  # at which a two-site hand is being driven
        self.order: Order | None = None  # that ``follow`` took last
        self._hand, self._moved_s = hand, 0.0

    @property
    def pose(self) -> Floats:
        """How far from open to closed each of the hand file's motors is."""
        return motors.shares(self._hand, self.positions)[: self._hand.motors] + 0.0  # never -0

    def _target(self, motor: int, order: Order) -> int:
        words = self._table[:, motor].tolist()
        if self._motors.shift is None:
            return int(words[order.label]) if order.label else motors.HOLD
        score = int(order.scores[words[Line.OUTPUT] - Line.SCORES * motors.SLOTS])
        limit = 1 << motors.POSITION_BITS - 1
        score = min(max(score >> self._motors.shift, -limit), limit - 1)
        notches = min(max((score + words[Line.LOW]) // -words[Line.NOTCH], 0), motors.NOTCHES)
        return int(words[Line.BASE] + notches * words[Line.STEP])

    def move(self, motor: int, order: Order | None) -> int:
        """One motor's slot of a frame. Gives how a two-site hand is driven: above 0 to close."""
        if order is None or (target := self._target(motor, order)) == motors.HOLD:
            self._level = 0
            return 0
        speed = self._shaped(order.speed)
        line = self._motors.lines // 2 + order.label if self._motors.paced else Line.RATE
        most = int(self._table[line, motor]) * speed >> ar.SPEED_BITS
        away = target - int(self.positions[motor])
        self.positions[motor] += min(max(away, -most), most)
        self.engaged[motor] = True
        at_end = (target >= 0x8000) - (target <= motors.OPEN_END)
        level = speed * int(at_end or np.sign(away))
        self._level = level * (level * self._level >= 0)  # a turn starts the ramp again
        return level

    def _shaped(self, speed: int) -> int:
        drive = self._motors.drive
        speed = min(max(speed, drive.floor), drive.ceiling)
        if drive.rise is None:
            return speed
        return min(speed, abs(self._level) + drive.rise if self._level else max(drive.floor, 1))

    def frame(self, order: Order | None) -> Ints:
        """Moves every motor once, and gives their positions."""
        for motor in range(len(self.positions)):
            self.move(motor, order)
        return self.positions.copy()

    def until(self, now_s: float) -> Floats:
        """Runs the frames that have begun by this time, and gives the pose."""
        self._moved_s = max(self._moved_s, now_s - _LONGEST_S)
        while self._moved_s <= now_s:
            self.frame(self.order)
            self._moved_s += motors.FRAME_S
        return self.pose

    def follow(self, decisions: Decisions, times_s: Floats) -> list[Floats]:
        """Takes decisions that were made at these times. Gives the pose as each one comes."""
        poses = []
        for index, now_s in enumerate(times_s):
            poses.append(self.until(now_s))
            self.order = Order.of(decisions, index)
        return poses


def motion(hand: Hand, model: Model, decisions: Decisions) -> Floats:
    """The pose at the start, and then where each decision has left it when the next is due."""
    mover, times_s = Mover(hand, model.outputs), decisions.samples / model.input.rate_hz
    poses = mover.follow(decisions, times_s)
    return np.array([*poses, mover.until(times_s.max(initial=0) + model.hop_s)])
