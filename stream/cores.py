"""How many cores this process may keep busy. Batch workers on one machine each take a share."""

import cv2

_limit = 0


def limit_threads(count: int) -> None:
    global _limit
    _limit = count
    cv2.setNumThreads(count)


def thread_limit() -> int:
    """Zero when there is none, which is also how FFmpeg is told to choose for itself."""
    return _limit
