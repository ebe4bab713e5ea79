"""Spread a kernel's rows over the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import cv2

FEWEST_ROWS = 128  # A thinner band costs more to hand over than to work through.


def in_bands(kernel: Callable[..., None], height: int, *arguments: object, light: bool = False) -> None:
    """Call `kernel(*arguments, top, bottom)` on bands that cover the rows, each starting on a multiple of 4.

    There are no more bands than OpenCV has threads, so one setting limits both. A `light` kernel, which
    costs less than decoding does, leaves half of them to the decoder.
    """
    count = max(1, min(cv2.getNumThreads() // (2 if light else 1), height // FEWEST_ROWS))
    first, *others = pairwise([*(height * n // count & ~3 for n in range(count)), height])
    pending = [_pool(os.getpid()).submit(kernel, *arguments, *band) for band in others]
    kernel(*arguments, *first)
    for future in pending:
        future.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="band")
