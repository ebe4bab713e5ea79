"""What a runner of tasks offers, and the one that runs them in this process."""

import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Protocol, TypeVar

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")
# A task says how many frames it has done so far, and ends early when the event is set.
Task = Callable[[Callable[[int], object], threading.Event], Outcome]


class Runner(Protocol):
    slots: int  # How many tasks run at once.
    stop: threading.Event

    def run(
        self, tasks: Mapping[Key, Task[Outcome]], count: Callable[[Key, int], object]
    ) -> Iterator[tuple[Key, Outcome]]:
        """Yield each outcome as its task ends. Several threads may call this at once."""

    def close(self) -> None: ...


class InProcess:
    slots = 1

    def __init__(self, stop: threading.Event) -> None:
        self.stop = stop

    def run(
        self, tasks: Mapping[Key, Task[Outcome]], count: Callable[[Key, int], object]
    ) -> Iterator[tuple[Key, Outcome]]:
        for key, task in tasks.items():
            yield key, task(partial(count, key), self.stop)

    def close(self) -> None:
        """There is nothing to shut down."""
