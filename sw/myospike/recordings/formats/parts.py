"""Choosing among the parts of a file or a folder, and telling of those that are passed over."""

import shlex
from collections.abc import Mapping, Sequence

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice

_SHOWN = 8
_SMALL = 0.05  # of the largest part. One that is smaller is a setting or a summary


def listed(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    return ", ".join(names[:_SHOWN]) + f" and {len(names) - _SHOWN:,} more" * (len(names) > _SHOWN)


def large(sizes: Mapping[str, int]) -> list[str]:
    """The parts that could be the signal, by their size."""
    least = _SMALL * max(sizes.values(), default=0)
    return [name for name, size in sizes.items() if size > least]


def unused(kind: str, names: Sequence[str], cure: str = "") -> tuple[Notice, ...]:
    """A notice of the variables, sheets or files that were not read, if there are any."""
    text = f"{len(names):,} {kind}(s) were passed over: {listed(names)}. {cure}".strip()
    return (Notice("left_out", text, passed_over=[*names]),) if names else ()


def unclear(name: str, kinds: str, names: Sequence[str]) -> MyospikeError:
    """The refusal of a file in which several parts could be the signal."""
    return MyospikeError(
        f"{name} has several {kinds} that could be the signal: {listed(names)}. "
        f"Choose one, as in --channels {shlex.quote(names[0])}."
    )
