"""What became of each export and recording. The list lasts until it is cleared."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from stream.system.errors import log, redact

MOST_OUTCOMES = 5000
State = Literal["done", "warning", "failed", "cancelled"]
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@dataclass(frozen=True)
class Outcome:
    source: str
    output: str | None  # Where it went.
    state: State
    notes: Sequence[str] = ()  # Its error and warnings.


class Outcomes:
    def __init__(self) -> None:
        self.all: tuple[Outcome, ...] = ()  # It is replaced at each change.
        self._adding = threading.Lock()

    def add(self, outcome: Outcome) -> None:
        with self._adding:
            self.all = (*self.all, outcome)[-MOST_OUTCOMES:]

    def clear(self) -> None:
        self.all = ()


def is_collecting() -> bool:
    return _collected.get() is not None


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Those of this thread, and of the threads that it starts with `in_thread`."""
    handler = _Collector()
    token = _collected.set(handler.lines)
    log.addHandler(handler)
    try:
        yield handler.lines
    finally:
        log.removeHandler(handler)
        _collected.reset(token)


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if _collected.get() is self.lines and (text := redact(record.getMessage())) not in self.lines:
            self.lines.append(text)
