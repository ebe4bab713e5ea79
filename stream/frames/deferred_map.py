"""A stage's map that costs nothing unless it is looked at."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from filters.lazy import cached_property


class DeferredMap(Mapping[str, np.ndarray]):
    """One entry to lay over `Frame.maps`, which `make` gives when it is first read. Frames may share it."""

    def __init__(self, name: str, make: Callable[[], np.ndarray]) -> None:
        self._name, self._make = name, make

    @cached_property
    def _made(self) -> np.ndarray:
        return self._make()

    def __getitem__(self, name: str) -> np.ndarray:
        if name != self._name:
            raise KeyError(name)
        return self._made

    def __iter__(self) -> Iterator[str]:
        yield self._name

    def __len__(self) -> int:
        return 1
