"""A hand as the chip knows it: its timing, its positions, and the table that moves it."""

from dataclasses import astuple, dataclass
from enum import IntEnum

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.model import arithmetic as ar
from myospike.model.hand import MAX_MOTORS, Drive, Hand, Kind

# A frame has a slot for each motor, and two spare. A slot is whole periods of a two-site level.
SLOTS = 8
SLOT_CYCLES = 235 << ar.SPEED_BITS
FRAME_S = SLOTS * SLOT_CYCLES / ar.CLOCK_HZ
# On the internal clock a slot is whole cycles of the slow oscillator, and one spare is left out.
SLOW_SLOT, SLOW_SLOTS = 28, 7
SHORTEST_PULSE, LONGEST_PULSE = 6000, 30_000  # cycles: 0.5 and 2.5 ms
POSITION_BITS = 16
HOLD = 0  # a target that moves nothing
# A two-site hand is driven on at its ends, which the top two bits tell: it has its own stops.
OPEN_END, CLOSED_END = 0x3FFF, 0x3FFF + 65 * 256
ABILITY_BAUD, ABILITY_ZERO, ABILITY_PER_DEGREE = 460_800, 0x8000, 32767 / 150
ABILITY_HEADER = (0x50, 0x10)  # its address, and the command for positions
FLAG, ESCAPE, ESCAPED = 0x7E, 0x7D, 0x20
NOTCHES = 256  # between open and closed, for a motor that follows a value
SCORE_MAX = (1 << POSITION_BITS - 2) - 1


class Line(IntEnum):
    """The table's lines, of a word for each slot. Those from 1 up are otherwise poses, by class.

    A ``paced`` table has each pose's own rates half the table further on.
    """

    POSITION = 0  # the chip's own: no image reaches it, so that nothing jumps after an update
    OUTPUT = 1  # the address of the score that a motor follows
    LOW = 2  # minus the lowest score that moves it
    NOTCH = 3  # minus the scores in one notch
    BASE = 4  # the target at that lowest score
    STEP = 5  # what a notch adds to it
    SCORES = 8  # the chip's own, up to MAX_OUTPUTS words
    RATE = -2  # a motor moves this, times the speed out of 128, in a frame; if paced, at most
    START = -1


@dataclass(frozen=True)
class Motors:
    """What a build holds for a hand. All else about it is data."""

    kind: Kind
    count: int
    lines: int
    shift: int | None = None  # for values: the low bits of a score that are dropped
    drive: Drive = Drive()  # noqa: RUF009 - frozen
    paced: bool = False  # whether each pose has its own rates

    @classmethod
    def of(cls, hand: Hand, outputs: int) -> "Motors":
        """For a model with this many outputs."""
        count = {"servo": hand.motors, "two-site": 1, "ability": MAX_MOTORS}[hand.kind]
        if hand.poses:
            holds = hand.kind == "ability" and np.isnan([*hand.poses.values()]).any()
            paced = bool(holds) or isinstance(hand.travel_s, dict)
            lines = max(32, 1 << ar.bits_below(outputs + 2) + paced)
            return cls(hand.kind, count, lines, None, hand.drive, paced)
        reach = max(max(abs(own.open), abs(own.closed)) for own in hand.followers.values())
        return cls(
            hand.kind, count, 32, max(int(np.ceil(np.log2(reach / SCORE_MAX))), 0), hand.drive
        )

    @property
    def code(self) -> int:
        """For an image's signature."""
        more = ("" if self.drive == Drive() else f",{astuple(self.drive)}") + ",paced" * self.paced
        return int.from_bytes(f"{self.kind},{self.count},{self.lines},{self.shift}{more}".encode())


def positions(hand: Hand, shares: Floats | float) -> Ints:
    """Each motor's position, in the chip's unit, when it is this far from open to closed."""
    values = hand.limits[0] + (hand.limits[1] - hand.limits[0]) * shares
    zero, unit = {
        "servo": (0, ar.CLOCK_HZ / 1e6),
        "two-site": (OPEN_END, CLOSED_END - OPEN_END),
        "ability": (ABILITY_ZERO, ABILITY_PER_DEGREE),
    }[hand.kind]
    return np.asarray(zero + np.rint(values * unit), np.int64)


def shares(hand: Hand, found: Ints) -> Floats:
    """How far from open to closed the motors are at these positions."""
    low, high = (positions(hand, end)[: found.shape[-1]] for end in (0, 1))
    return np.asarray((found - low) / np.where(high == low, 1, high - low))


def table(hand: Hand, outputs: int) -> Ints:
    """Lines x SLOTS words."""
    motors, ends = Motors.of(hand, outputs), (positions(hand, 0), positions(hand, 1))
    found = np.zeros((motors.lines, SLOTS), np.int64)
    own = found[:, :MAX_MOTORS]
    travel = hand.travel_s
    rates = {}
    for label, time_s in (travel if isinstance(travel, dict) else {0: travel}).items():
        per_frame = np.abs(ends[1] - ends[0]) * FRAME_S / time_s
        rates[label] = np.ceil(per_frame * (ar.SPEED_MAX + 1) / ar.SPEED_MAX)
    own[Line.RATE] = np.max([*rates.values()], axis=0)
    own[Line.START] = positions(hand, hand.start)
    for label, pose in hand.poses.items():
        moves = ~np.isnan(pose)
        # An Ability hand gets no frame until all six motors have had a target. So one that holds
        # has a target too, and a rate of 0.
        idle = own[Line.START] if hand.kind == "ability" else HOLD
        own[label] = np.where(moves, positions(hand, np.nan_to_num(pose)), idle)
        if motors.paced:
            own[motors.lines // 2 + label] = moves * rates.get(label, own[Line.RATE])
    if motors.shift is not None:
        own[Line.OUTPUT], own[Line.NOTCH] = Line.SCORES * SLOTS, -1
        own[Line.BASE] = own[Line.START]
    for motor, follower in hand.followers.items():
        low, high = sorted(np.array([follower.open, follower.closed]) / 2 ** (motors.shift or 0))
        if high - low < 4 * NOTCHES:
            raise MyospikeError(
                f"Motor {motor + 1} follows too narrow a range of its value. Move `open` and "
                "`closed` further apart."
            )
        first, last = (end[motor] for end in ends[:: 1 if follower.open < follower.closed else -1])
        notch = round((high - low) / NOTCHES)
        low = (low + high - notch * NOTCHES) / 2
        own[Line.OUTPUT, motor] += follower.output
        own[Line.LOW : Line.STEP + 1, motor] = (
            -round(low),
            -notch,
            first,
            int((last - first) / NOTCHES),
        )
    return found
