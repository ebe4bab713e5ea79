"""Steadying a picture's brightness, whose slight trembling grows with any gain in contrast."""

import math

from stream.stages.common.smoother import Smoother

SECONDS = 0.06
PEDESTAL = 0.02  # Keeps the ratio finite in the dark.


class Deflicker:
    def __init__(self, most: float) -> None:
        """`most` is the largest share by which the gain departs from 1. Greater changes are real."""
        self._most, self._usual = most, Smoother()

    def gain(self, brightness: float, time: float, smoothing: float = 1.0) -> float:
        """For a frame whose mean luma would be `brightness` without it."""
        usual = float(self._usual.update(brightness, time, SECONDS * smoothing))
        return 1 + self._most * math.tanh((usual - brightness) / (brightness + PEDESTAL) / self._most)
