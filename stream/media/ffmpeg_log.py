"""Hearing FFmpeg's log, where it says things that it reports in no other way."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import av

from stream.system.errors import reason

_lock = threading.Lock()
logging.getLogger("libav").addHandler(logging.NullHandler())  # For what other threads say meanwhile.
# PyAV 19 reports each option that a protocol or an encoder had no use for. We name those that the user gave.
warnings.filterwarnings("ignore", "The .* did not use these options", module=r"stream\.media\.")


@contextmanager
def listening(level: int) -> Iterator[list[tuple[int, str, str]]]:
    """Yields this thread's lines, as level, source and text. Keep it brief: the setting is global."""
    with _lock:
        before = av.logging.get_level()
        av.logging.set_level(level)
        av.logging.set_skip_repeated(False)  # Or a second file with the same fault would be told nothing.
        try:
            with av.logging.Capture() as lines:
                yield lines
        finally:
            av.logging.set_level(before)


def complaint(lines: list[tuple[int, str, str]]) -> str:
    """The first thing that FFmpeg said, which is the cause. Its error code is mostly "invalid argument"."""
    return reason(Exception(" ".join(lines[0][2].split()).rstrip(".!")))
