"""A stage's map that costs nothing unless it is looked at."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np


class DeferredMap(Mapping[str, np.ndarray]):
    """Stands for `Frame.maps`: the `others`, and one more that `make` gives when it is first read."""

    def __init__(self, others: Mapping[str, np.ndarray], name: str, make: Callable[[], np.ndarray]) -> None:
        self._others, self._name, self._make = others, name, make
        self._made: np.ndarray | None = None

    def __getitem__(self, name: str) -> np.ndarray:
        if name != self._name:
            return self._others[name]
        if self._made is None:
            self._made = self._make()
        return self._made

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._others, self._name]))

    def __len__(self) -> int:
        return len({*self._others, self._name})
