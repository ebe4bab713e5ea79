"""The log's latest lines, kept for the page."""

import logging
from collections import deque
from itertools import count
from time import monotonic
from typing import Any

from stream.preview.outcomes import is_collecting
from stream.system.errors import redact

SHOWN_SECONDS = 8


class Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._ids = count(1)
        self._recent: deque[tuple[float, dict[str, Any]]] = deque(maxlen=4)

    def emit(self, record: logging.LogRecord) -> None:
        if is_collecting():  # It will be in the list of outcomes.
            return
        notice = {
            "id": next(self._ids),
            "level": record.levelname.lower(),
            "text": redact(record.getMessage()),
        }
        self._recent.append((monotonic(), notice))

    def current(self) -> list[dict[str, Any]]:
        return [notice for moment, notice in self._recent.copy() if monotonic() - moment < SHOWN_SECONDS]


class NoRepeats(logging.Filter):
    """A file that loops meets the same oddities on every pass."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[object] = set()

    def forget(self) -> None:
        self._said.clear()

    def filter(self, record: logging.LogRecord) -> bool:
        thread = record.threadName or ""
        if thread.startswith("thumbnail"):  # They are said when the file is opened.
            return False
        if thread != "feed":
            return True
        new = record.msg not in self._said
        self._said.add(record.msg)
        return new
