"""Counts the frames done, for one progress bar over a whole job, however many files and segments it has."""

import threading
from collections.abc import Hashable

from stream.pipeline.report import OnProgress, Progress


class FrameCounter:
    def __init__(self, progress: OnProgress | None, total: int | None = None) -> None:
        self.total = total
        self._progress, self._lock = progress, threading.Lock()
        self._counts: dict[Hashable, int] = {}
        self._sum = 0

    def count(self, input: str, part: Hashable, frames: int) -> None:
        """`frames` is all that this part of the input has done so far."""
        with self._lock:
            self._sum += frames - self._counts.get((input, part), 0)
            self._counts[input, part] = frames
            if self._progress:
                self._progress(Progress(input, self._sum, self.total))
