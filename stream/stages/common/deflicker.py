"""Steadying a picture's brightness, whose slight trembling grows with any gain in contrast."""

import numpy as np

from stream.stages.common.smoother import Smoother

SECONDS = 0.06
PEDESTAL = 0.02  # Keeps the ratio finite in the dark.
PEAK = 0.57  # The maximum of x / (1 + x⁴).


class Deflicker:
    def __init__(self, most: float) -> None:
        """`most` is the largest share by which the gain departs from 1. Greater changes are real."""
        self._most, self._usual = most, Smoother()

    def gain(self, brightness: float, time: float, smoothing: float = 1.0) -> float:
        """For a frame whose mean luma would be `brightness` without it."""
        usual = float(self._usual.update(brightness, time, SECONDS * smoothing))
        # The correction falls away for a large step, such as a white van's, which is then accepted at once.
        step = (usual - brightness) / (brightness + PEDESTAL)
        correction = step / (1 + (PEAK * step / self._most) ** 4)
        self._usual.value = np.array(brightness + correction * (brightness + PEDESTAL), np.float32)
        return 1 + correction
