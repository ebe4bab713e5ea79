"""Where tasks run: in this process, or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Protocol, TypeVar

from stream.errors import AirlightError
from stream.settings import Settings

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


def open_runner(settings: Settings, stop: threading.Event) -> Runner:
    if settings.workers is None and settings.scheduler is None:
        return InProcess(stop)
    try:
        from stream.batch.cluster import Cluster
    except ModuleNotFoundError as error:
        raise AirlightError("workers need Dask; install it with: pip install 'dask[distributed]'") from error
    return Cluster(settings, stop)
