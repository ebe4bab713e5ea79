"""Second-order smoothing over time, which a blinking light does not get through."""

import numpy as np
from numpy.typing import ArrayLike

from stream.stages.common.smoother import Smoother


class DoubleSmoother:
    """Two `Smoother`s in a row. They settle as soon as one would, and pass far less of a quick rhythm."""

    def __init__(self) -> None:
        self._first, self._second = Smoother(), Smoother()

    def update(self, sample: ArrayLike, time: float, seconds: float) -> np.ndarray:
        return self._second.update(self._first.update(sample, time, seconds / 2), time, seconds / 2)
