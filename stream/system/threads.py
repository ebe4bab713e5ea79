"""Producers and consumers, joined by bounded queues."""

import os
import queue
import threading
from collections.abc import Generator, Iterable
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass
from typing import TypeVar

from stream.system.errors import AirlightError

Item = TypeVar("Item")

QUEUE_LENGTH = 6
POLL_SECONDS = 0.1
JOIN_SECONDS = 2.0  # A producer stuck in a read of a silent pipe is left behind.


@dataclass(frozen=True)
class _End:
    error: BaseException | None = None


class NestedEvent(threading.Event):
    """For polling: it also counts as set while its parent is."""

    def __init__(self, parent: threading.Event | None) -> None:
        super().__init__()
        self._parent = parent

    def is_set(self) -> bool:
        return super().is_set() or bool(self._parent and self._parent.is_set())


def in_thread(
    items: Iterable[Item], name: str, stop: threading.Event | None = None, length: int = QUEUE_LENGTH
) -> Generator[Item, None, None]:
    """Yield `items`, made a few ahead by a thread of their own.

    The producer's error is raised here. Closing this generator, or setting `stop`, ends the producer
    and closes `items`, so a fault anywhere in a line of these stops every thread.
    """
    channel: queue.Queue[Item | _End] = queue.Queue(length)
    abandoned = threading.Event()
    task = _produce, items, channel, abandoned
    producer = threading.Thread(target=copy_context().run, args=task, name=name, daemon=True)
    producer.start()
    owner = os.getpid()
    try:
        while not (stop and stop.is_set()):
            if os.getpid() != owner:
                raise AirlightError(
                    "these frames were begun before a fork; call frames() in the child instead"
                )
            try:
                item = channel.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if not isinstance(item, _End):
                yield item
            elif item.error:
                raise item.error
            else:
                return
    finally:
        if os.getpid() == owner:  # A child has no producer, and the locks that it inherited may be held.
            abandoned.set()
            with suppress(queue.Empty):
                while True:
                    channel.get_nowait()
            producer.join(JOIN_SECONDS)


def _produce(items: Iterable[Item], channel: "queue.Queue[Item | _End]", abandoned: threading.Event) -> None:
    end = _End()
    try:
        try:
            for item in items:
                channel.put(item)
                if abandoned.is_set():
                    break
        finally:
            if isinstance(items, Generator):
                items.close()
    except BaseException as error:
        end = _End(error)
    channel.put(end)
