"""Work on a long recording, shared among the cores. numpy and pandas let threads run at once."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_WORKERS = min(os.cpu_count() or 1, 4)  # each holds a piece in memory


def ahead(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Like ``map``, but works on the next few items while the caller uses a result."""
    with ThreadPoolExecutor(_WORKERS) as pool:
        started: deque[Future[_Result]] = deque()
        for item in items:
            started.append(pool.submit(function, item))
            if len(started) > _WORKERS:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
