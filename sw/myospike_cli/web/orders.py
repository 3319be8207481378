"""What the page may ask for."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Name = Annotated[str, Meta(min_length=1, max_length=60)]
Names = Annotated[list[Name], Meta(max_length=64)]


class _Order(Struct, frozen=True, forbid_unknown_fields=True, tag_field="do", tag=str.lower):
    pass


class Arm(_Order, frozen=True):
    """Has the synthetic arm make a gesture, or rest."""

    gesture: Name | None
    gently: bool = False


class Spoil(_Order, frozen=True):
    """Gives one of the synthetic arm's electrodes a fault, or mends it."""

    fault: Literal["flat", "noisy", "hum"] | None


class Prompt(_Order, frozen=True):
    """Prompts for the trials that are missing, and for all those of the gestures in ``again``."""

    gestures: Names
    rounds: Annotated[int, Meta(ge=1, le=6)]
    hold_s: Annotated[float, Meta(ge=1, le=10)]
    again: Names = []


class Rate(_Order, frozen=True):
    """Gives the source's true rate."""

    rate_hz: Annotated[float, Meta(ge=1, le=1e6)]


class Stop(_Order, frozen=True):
    """Ends something, and keeps what is finished. A redo gives way to the trials before it."""

    what: Literal["prompts", "redo", "take", "test"]


class Force(_Order, frozen=True):
    """Uses a calibration that its own check refused."""


class Wake(_Order, frozen=True):
    """Sets the wake sequence. With none, the model is always awake."""

    gestures: Names


class Steady(_Order, frozen=True):
    """Sets the steadiness."""

    level: str


class Pose(_Order, frozen=True):
    """Changes where a gesture sends the motors, and perhaps in what time."""

    gesture: Name
    pose: list[float | Literal["hold"]]
    travel_s: float | None = None


class Aim(_Order, frozen=True):
    """Starts the target test, with a gesture for each direction."""

    gestures: dict[str, Name]
    targets: Annotated[int, Meta(ge=1, le=64)]


class Save(_Order, frozen=True):
    """Writes a file. A take goes on until it is stopped."""

    what: Literal["model", "trials", "hand", "test", "take"]
    name: str
    replace: bool = False


class Write(_Order, frozen=True):
    """Writes the calibration to the board."""


Order = Arm | Spoil | Prompt | Rate | Stop | Force | Wake | Steady | Pose | Aim | Save | Write
