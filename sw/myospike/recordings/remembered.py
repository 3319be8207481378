"""Reading files or lines as those of a model were read, as long as that still fits."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.base.options import LAYOUT
from myospike.recordings.query import Query
from myospike.recordings.recording import Recording

_Read = TypeVar("_Read")


def as_remembered(
    query: Query,
    read: Callable[[Query, Notify], _Read],
    recordings: Callable[[_Read], Sequence[Recording]],
    notify: Notify,
    keys: Iterable[str],
) -> _Read:
    """Reads with those of the model's own options that the user left out, where they still fit.

    They fit if they lead to the model's channels by name. If they only lead to as many, a reading
    without them that does so too is the safer one.
    """
    kept = query.remembered.given()
    kept = {key: kept[key] for key in keys if key in kept and key not in query.given()}
    layout = {key: kept[key] for key in LAYOUT if key in kept}

    def attempt(added: dict[str, Any]) -> tuple[int, _Read, list[Notice]]:
        notices: list[Notice] = []
        result = read(replace(query, **added), notices.append)
        found, known = recordings(result), query.known_channels
        if added:
            used = ", ".join(f"--{key}" for key in added)
            text = f"Read with the {used} that the model remembers."
            notices.append(Notice("remembered", text, **added))
        kinds = {note.kind for recording in found for note in recording.reading.notes}
        if "channels" in added and "clock_as_channel" in kinds:
            return 0, result, notices  # the columns have moved
        named = not layout or all(r.channels == known for r in found)
        return named + all(len(r.channels) == len(known) for r in found), result, notices

    tried = []
    for added in filter(None, (kept, layout if layout != kept else {})):
        with suppress(MyospikeError):
            tried = [attempt(added)]
            break
    if not tried or tried[0][0] < 2:
        try:
            tried.insert(0, attempt({}))
        except MyospikeError:
            if not (tried and tried[0][0]):
                raise
    _, result, notices = max(tried, key=lambda each: each[0])
    for notice in notices:
        notify(notice)
    return result
