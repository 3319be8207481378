"""Sharing a batch among the processor's cores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

Map = Callable[..., Iterator[Any]]


def shards(count: int, size: int) -> list[slice]:
    """Cuts a batch by a fixed size, so that the result does not depend on the number of cores."""
    return [slice(start, start + size) for start in range(0, count, size)]


@contextmanager
def workers() -> Iterator[Map]:
    """Gives a parallel ``map``. A shard is too small for BLAS's own threads to help."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with threadpool_limits(1), ThreadPoolExecutor(max((cores or 1) - 1, 1)) as pool:

        def parallel(function: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
            # The caller works too, from the other end: handing over costs as much as a small shard.
            calls = list(zip(*arguments, strict=True))
            futures = [pool.submit(function, *call) for call in calls[:-1]]
            own = [function(*call) for call in calls[-1:]]
            while futures and futures[-1].cancel():
                futures.pop()
                own.insert(0, function(*calls[len(futures)]))
            return iter([future.result() for future in futures] + own)

        yield map if cores == 1 else parallel
