"""This process's claim on the cores: how many it keeps busy, and at what priority."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import cv2

from filters.planes.bands import limit_bands

_limit = 0


def limit_threads(count: int) -> None:
    """Batch workers on one machine each take a share."""
    global _limit
    _limit = count
    limit_bands(count)
    cv2.setNumThreads(count or -1)
    if cv2.getNumThreads() > count > 0:  # With Grand Central Dispatch it has every core, or else none.
        cv2.setNumThreads(0)


def thread_limit() -> int:
    """Zero when there is none, which is also how FFmpeg is told to choose for itself."""
    return _limit


@contextmanager
def keeping_priority() -> Iterator[None]:
    """Run as root, SVT-AV1 gives its threads and its caller real-time priority, which starves the rest."""
    policy = None
    with suppress(AttributeError, OSError):  # Other systems lack the calls; musl and sandboxes refuse them.
        policy, priority, before = os.sched_getscheduler(0), os.sched_getparam(0), _threads()
    if policy is None:
        yield
        return
    try:
        yield
    finally:
        for thread in {0, *(_threads() - before)}:
            with suppress(OSError):  # It has ended.
                os.sched_setscheduler(thread, policy, priority)


def _threads() -> set[int]:
    return {int(path.name) for path in Path("/proc/self/task").glob("*")}
