"""The hand file: which motors there are, and where each gesture or value sends them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from myospike.base import tomlfile
from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.model import Classes, Model, Values
from myospike.model import arithmetic as ar
from myospike.model.recipe import StreamTraining, recipe_of

FORMAT = 1
MAX_MOTORS = 6
HOLD = "hold"  # in a pose: that motor is left as it is
Kind = Literal["servo", "two-site", "ability"]
# The unit of a limit, the range that it may have, and each motor's open and closed by default.
_LIMITS: dict[str, tuple[str, tuple[float, float], list[tuple[float, float]]]] = {
    "servo": ("µs", (500, 2500), [(1000, 2000)] * MAX_MOTORS),
    "ability": ("degrees", (-100, 100), [*[(10, 80)] * 5, (-10, -80)]),
    "two-site": ("", (0, 1), [(0, 1)] * MAX_MOTORS),
}
_ROTATOR = 5  # of an Ability hand's motors
_FRAMES_HZ = 50
_TRAVEL_S, _TRAVELS_S = 1.0, (0.2, 20)  # by default; the least and the most
_SPREADS = 2  # standard deviations of a value, either way, that move a motor by default


class _Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class _Limits(_Table, frozen=True):
    open: list[float] | float | None = None
    closed: list[float] | float | None = None


class _Following(_Table, frozen=True):
    motors: list[int]
    open: float
    closed: float


class _Levels(_Table, frozen=True):
    floor: Annotated[float, Meta(ge=0, le=1)] = 0
    ceiling: Annotated[float, Meta(ge=0, le=1)] = 1
    ramp_s: Annotated[float, Meta(ge=0, le=2)] = 0


class _File(_Table, frozen=True):
    kind: Kind
    motors: Annotated[int, Meta(ge=1, le=MAX_MOTORS)]
    travel_s: Any = _TRAVEL_S
    format: int = FORMAT
    poses: dict[str, Any] = {}
    values: dict[str, _Following] = {}
    limits: _Limits = _Limits()
    levels: _Levels | None = None
    start: list[float] | float = 0.0


@dataclass(frozen=True)
class Drive:
    """The level of a two-site hand, out of 128: its least, its most, and its rise in a frame."""

    floor: int = 0
    ceiling: int = ar.SPEED_MAX
    rise: int | None = None

    @classmethod
    def of(cls, floor: float, ceiling: float, ramp_s: float) -> "Drive":
        """From shares of the supply, and the least time from the floor to the ceiling."""
        low, high = (min(round(x * (ar.SPEED_MAX + 1)), ar.SPEED_MAX) for x in (floor, ceiling))
        rise = max(int((high - low) / (ramp_s * _FRAMES_HZ)), 1) if ramp_s else None
        return cls(low, high, rise and min(rise, ar.SPEED_MAX))


@dataclass(frozen=True)
class Follower:
    """A motor that follows one of a model's values."""

    output: int
    open: float  # the scores at which it is open, and closed
    closed: float


@dataclass(frozen=True)
class Hand:
    """A hand file, fitted to a model. Arrays have a column for each of MAX_MOTORS."""

    kind: Kind
    motors: int
    travel_s: float | dict[int, float]  # for all, or for each class that has a pose
    limits: Floats  # open and closed, in the kind's own unit
    start: Floats  # where a motor is taken to be before its first move, from 0 to 1
    poses: dict[int, Floats]  # by class; NaN where a motor holds
    followers: dict[int, Follower]  # by motor
    drive: Drive = Drive()


def load_hand(path: str | Path, model: Model) -> Hand:
    """Reads a hand file, or says what in it does not suit the model."""
    model.require_chip()
    return hand_of(tomlfile.read(Path(path), "hand file"), path, model)


def hand_of(table: dict[str, Any], path: str | Path, model: Model) -> Hand:
    """The same for a hand file that is already parsed."""
    tomlfile.check_format(table, FORMAT, Path(path), "hand file")
    try:
        return _fitted(msgspec.convert(table, _File), model)
    except msgspec.ValidationError as error:
        reason = str(error).replace("`$.", "`")
        if "`kind`" in reason:
            reason += ". The kinds are servo, two-site and ability"
        raise MyospikeError(f"The hand file {path} is not valid: {reason}.") from error
    except MyospikeError as error:
        raise MyospikeError(f"The hand file {path} cannot be used: {error}.") from error


def _fitted(given: _File, model: Model) -> Hand:
    unit, span, usual = _LIMITS[given.kind]
    limits = np.array(usual, float).T
    for end, name in enumerate(("open", "closed")):
        if (values := getattr(given.limits, name)) is not None:
            if not unit:
                raise MyospikeError("a two-site hand has its own end stops, and takes no limits")
            limits[end] = _row(given, f"limits.{name}, in {unit},", values, span, limits[end])
            if given.kind == "ability" and limits[end, _ROTATOR] > 0:
                if isinstance(values, list):
                    raise MyospikeError(
                        f"limits.{name} has {limits[end, _ROTATOR]:g} for motor 6, the thumb's "
                        "rotator, whose angles are negative"
                    )
                limits[end, _ROTATOR] *= -1
    levels = given.levels or _Levels()
    if given.levels and (given.kind != "two-site" or levels.floor >= levels.ceiling):
        raise MyospikeError("[levels] is for a two-site hand, and needs a floor below its ceiling")
    drive = Drive.of(levels.floor, levels.ceiling, levels.ramp_s)
    if levels.ramp_s > (longest_s := (drive.ceiling - drive.floor + 1) / _FRAMES_HZ):
        raise MyospikeError(f"from this floor to this ceiling, ramp_s is at most {longest_s:g}")
    start = _row(given, "start", given.start, (0, 1), np.zeros(MAX_MOTORS))
    readout = model.readout
    for name in (*given.poses, *given.values):
        if name not in readout.names or (name in given.poses) != isinstance(readout, Classes):
            asked = "gesture" if name in given.poses else "value"
            has = (
                "gestures, for [poses]" if isinstance(readout, Classes) else "values, for [values]"
            )
            names = ", ".join(readout.names[isinstance(readout, Classes) :])
            raise MyospikeError(f"the model has no {asked} {name!r}. Its {has}, are: {names}")
    travel_s = _travel(given, readout.names)
    if isinstance(readout, Values):
        followers = _followers(given, readout) if given.values else _in_order(given, model)
        return Hand(given.kind, given.motors, travel_s, limits, start, {}, followers, drive)
    if not given.poses:
        raise MyospikeError(f"it has no [poses]. The gestures are: {', '.join(readout.names[1:])}")
    if readout.names[0] in given.poses:
        raise MyospikeError(
            f"{readout.names[0]!r} is rest, in which every motor holds still. Remove its pose"
        )
    poses = {}
    for name, pose in given.poses.items():
        what = f"the pose of {name!r}"
        if type(pose) is not list or not all(type(x) in (int, float) or x == HOLD for x in pose):
            raise MyospikeError(f'{what} must be a list of numbers from 0 to 1, or of "{HOLD}"')
        poses[readout.names.index(name)] = _row(given, what, pose, (0, 1), start)
    return Hand(given.kind, given.motors, travel_s, limits, start, poses, {}, drive)


def _row(given: _File, name: str, values: Any, span: tuple[float, float], rest: Floats) -> Floats:
    numbers = values if isinstance(values, list) else [values] * given.motors
    if len(numbers) != given.motors:
        raise MyospikeError(f"{name} has {len(numbers)} numbers for {given.motors} motors")
    for motor, number in enumerate(numbers, 1):
        if number != HOLD and not span[0] <= number <= span[1]:
            raise MyospikeError(
                f"{name} has {number:g} for motor {motor}, outside {span[0]:g} to {span[1]:g}"
            )
    return np.append([np.nan if x == HOLD else x for x in numbers], rest[given.motors :])


def _travel(given: _File, names: tuple[str, ...]) -> float | dict[int, float]:
    def checked(name: str, time_s: Any) -> float:
        least, most = _TRAVELS_S
        if type(time_s) not in (int, float) or not least <= time_s <= most:
            raise MyospikeError(f"{name} is {time_s!r}. Give seconds, from {least} to {most}")
        return float(time_s)

    if not isinstance(times_s := given.travel_s, dict):
        return checked("travel_s", times_s)
    if spare := sorted(times_s.keys() - given.poses):
        raise MyospikeError(f"[travel_s] is for gestures in [poses], and {spare[0]!r} is not there")
    return {
        names.index(name): checked(f"the travel_s of {name!r}", times_s.get(name, _TRAVEL_S))
        for name in given.poses
    } or _TRAVEL_S


def _followers(given: _File, readout: Values) -> dict[int, Follower]:
    found = {}
    for name, own in given.values.items():
        output = readout.names.index(name)
        ends = (np.array([own.open, own.closed]) - readout.offsets[output]) / readout.scales[output]
        if own.open == own.closed or not (np.abs(ends) <= ar.MEMBRANE_MAX).all():
            raise MyospikeError(
                f"{name!r} needs different values for `open` and `closed`, both within the range "
                "that the model can output"
            )
        for motor in own.motors:
            if not 1 <= motor <= given.motors or motor - 1 in found:
                raise MyospikeError(
                    f"{name!r} names motor {motor}, which is already in use or does not exist"
                )
            found[motor - 1] = Follower(output, *ends)
    if not found:
        raise MyospikeError("its [values] name no motor")
    return found


def _in_order(given: _File, model: Model) -> dict[int, Follower]:
    """Each motor follows the value of its own number, or all the only one, over its usual range."""
    if model.head:
        reach: float = _SPREADS * ar.SCORE_ONE
    elif (recipe := recipe_of(model.origin)) and isinstance(recipe.training, StreamTraining):
        reach = _SPREADS * (ar.trained_one(model.weight_bits) / recipe.training.output_gain)
    else:
        raise MyospikeError("this model does not know its values' ranges. Give them in [values]")
    motors = range(given.motors if model.outputs == 1 else min(given.motors, model.outputs))
    return {motor: Follower(motor % model.outputs, -reach, reach) for motor in motors}
