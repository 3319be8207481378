"""What a user can say about how to read recordings."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

LAYOUT = "channels", "time", "packed", "where"  # the options that say where the samples are
TRUTH = "label", "targets", "repetition", "pattern", "rest", "ignore", "trim"  # and what they mean


@dataclass(frozen=True)
class ReadOptions:
    """A column is a heading, a number from 1 or a range like ``2-9``; ``none`` turns a role off."""

    rate_hz: float | None = None
    channels: tuple[str, ...] = ()
    label: str | None = None  # or a file of labels
    targets: tuple[str, ...] = ()  # or a file of them
    repetition: str | None = None
    time: str | None = None
    pattern: str | None = None  # of file names, such as "D{day}M{label}T{repetition}.csv"
    _: KW_ONLY
    rest: str | None = None  # the class that is rest
    ignore: tuple[str, ...] = ()  # labels whose rows are neither learned nor scored
    trim: bool = False  # whether a trial keeps its label only where the muscles are active
    packed: int | None = None  # samples on each row of a table
    where: str | None = None  # the rows to read, such as "device=1"
    encoding: str | None = None  # of text, where the guess is wrong

    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        own = ((field, getattr(self, field.name)) for field in fields(ReadOptions))
        return {field.name: value for field, value in own if value != field.default}
