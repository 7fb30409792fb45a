"""Timing on one core."""

import os
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def one_core() -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def seconds(task: Callable[[int], object], repeats: int = 5) -> float:
    """The median CPU time after one warm-up call. The task gets the call's number, so that it can defeat caches."""
    times = []
    for call in range(repeats + 1):
        start = time.process_time()
        task(call)
        times.append(time.process_time() - start)
    return statistics.median(times[1:])
