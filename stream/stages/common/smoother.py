"""Exponential smoothing over time."""

import math

import numpy as np
from numpy.typing import ArrayLike


def settling_time(time_constant: float) -> float:
    """Seconds until a step across the whole range has decayed to one level of 255."""
    return time_constant * math.log(255)


class Smoother:
    """An exponential average of a number or an array, timed in seconds so that frame rates do not matter."""

    def __init__(self) -> None:
        self.value: np.ndarray | None = None
        self._time = 0.0

    def update(self, sample: ArrayLike, time: float, seconds: float) -> np.ndarray:
        """Move towards `sample`, covering 63% of the way in `seconds`. The first sample is taken whole."""
        sample = np.asarray(sample, np.float32)
        if self.value is None or self.value.shape != sample.shape or seconds <= 0:
            self.value = sample
        else:
            self.value = self.value - math.expm1(-abs(time - self._time) / seconds) * (sample - self.value)
        self._time = time
        return self.value
