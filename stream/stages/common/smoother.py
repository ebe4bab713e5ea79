"""The one way to smooth over time."""

import math

import numpy as np
from numpy.typing import ArrayLike


class Smoother:
    """An exponential average of a number or an array, timed in seconds so that frame rates do not matter."""

    def __init__(self) -> None:
        self.value: np.ndarray | None = None
        self._time = 0.0

    def update(
        self, sample: ArrayLike, time: float, seconds: float, max_step: float | None = None
    ) -> np.ndarray:
        """Move towards `sample`, covering 63% of the way in `seconds`. The first sample is taken whole.

        A sample further off than `max_step` pulls no harder than one at that distance, so that a
        flash or a passing object barely registers while a lasting change still gets through.
        """
        sample = np.asarray(sample, np.float32)
        if self.value is None or self.value.shape != sample.shape or seconds <= 0:
            self.value = sample
        else:
            step = sample - self.value
            if max_step is not None:
                step = np.clip(step, -max_step, max_step)
            self.value = self.value - math.expm1(-abs(time - self._time) / seconds) * step
        self._time = time
        return self.value
