"""Spread work over the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any

import cv2

FEWEST_ROWS = 128  # A thinner band costs more to hand over than to work through.

_limit = 0


def limit_bands(count: int) -> None:
    """Zero lifts the limit."""
    global _limit
    _limit = count


def thread_count() -> int:
    """Our own limit comes first: on macOS, OpenCV counts every core whatever it was told."""
    return _limit or cv2.getNumThreads()


def in_bands(kernel: Callable[..., None], height: int, *arguments: object, light: bool = False) -> None:
    """Call `kernel(*arguments, top, bottom)` on bands that cover the rows, each starting on a multiple of 4.

    There are no more bands than `thread_count`. A `light` kernel, which costs less than decoding does,
    leaves half of them to the decoder.
    """
    count = max(1, min(thread_count() // (2 if light else 1), height // FEWEST_ROWS))
    edges = [*(height * n // count & ~3 for n in range(count)), height]
    side_by_side([partial(kernel, *arguments, *band) for band in pairwise(edges)])


def side_by_side(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    """The results of independent tasks. Put the longest first: this thread begins with it.

    It then takes back any that no other has begun, so it never waits for a busy core, and tasks may nest.
    """
    if thread_count() == 1:
        return [task() for task in tasks]
    futures = {n: _pool(os.getpid()).submit(tasks[n]) for n in range(1, len(tasks))}
    results = {n: tasks[n]() for n in (0, *reversed(futures)) if not n or futures[n].cancel()}
    return [results[n] if n in results else futures[n].result() for n in range(len(tasks))]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="band")
