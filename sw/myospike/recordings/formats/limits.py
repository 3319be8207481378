"""What a file may unpack to. Past a limit it is refused, before the memory is spent."""

from myospike.base.errors import MyospikeError
from myospike.recordings.recording import FILE_LIMIT

MAX_DEPTH = 16


def check_size(name: str, size: int, limit: int = FILE_LIMIT, what: str = "bytes") -> None:
    """Refuses more bytes than the limit, or more of ``what`` else is counted."""
    if size > limit:
        raise MyospikeError(f"{name} has {size:,} {what} or more; the limit is {limit:,}.")


def check_depth(name: str, depth: int) -> None:
    """Refuses cells, structs, groups or lists that are too deep inside one another."""
    check_size(name, depth, MAX_DEPTH, "levels of nesting")
