"""Hearing FFmpeg's log, where it says things that it reports in no other way."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import av

_lock = threading.Lock()
logging.getLogger("libav").addHandler(logging.NullHandler())  # For what other threads say meanwhile.


@contextmanager
def listening(level: int) -> Iterator[list[tuple[int, str, str]]]:
    """Yields this thread's lines, as level, source and text. Keep it brief: the setting is global."""
    with _lock:
        before = av.logging.get_level()
        av.logging.set_level(level)
        try:
            with av.logging.Capture() as lines:
                yield lines
        finally:
            av.logging.set_level(before)
