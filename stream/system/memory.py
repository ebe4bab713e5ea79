"""Keeping memory in bounds. The settings are glibc's, and do nothing with another C library."""

import ctypes
import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8


def keep_freed_memory() -> None:
    """glibc hands large blocks back to the system when they are freed, and every frame needs them again."""
    _call("mallopt", M_MMAP_THRESHOLD, 32 << 20)
    _call("mallopt", M_TRIM_THRESHOLD, 128 << 20)
    _call("mallopt", M_ARENA_MAX, 1)  # Or each thread would keep a heap of its own, at its largest.


@contextmanager
def trimming_heap(interval: float = 20.0) -> Iterator[None]:
    """Within this, free pages go back to the system every `interval` seconds.

    Each new decoder and encoder leaves reference cycles, and holes in the heap, which would grow like a leak.
    """
    done = threading.Event()

    def trim() -> None:
        while not done.wait(interval):
            gc.collect()
            _call("malloc_trim", 0)

    thread = threading.Thread(target=trim, name="trim heap", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _call(name: str, *arguments: int) -> None:
    with suppress(OSError, AttributeError, TypeError):
        getattr(ctypes.CDLL(None), name)(*arguments)
