"""The few numbers that describe a shot's haze, read several times a second and followed smoothly."""

from collections import deque
from typing import NamedTuple

import numpy as np

from filters.haze.airlight import seen_airlight
from filters.haze.estimator import estimate_haze, shipped_weights
from filters.haze.evidence import evidence, without_white_objects
from filters.haze.veil import Haze, exposure, local_haze
from stream.stages.common.smoother import Smoother
from stream.stages.common.ticker import Ticker

INTERVAL = 0.3  # Seconds between readings.
VOTES = 3  # The median of this many readings is followed, so that a flash is outvoted.
TIME_CONSTANT = 0.75  # In units of the `smoothing` option.


class HazeReading(NamedTuple):
    haze: Haze
    seen: np.ndarray  # The airlight as the sky shows it.
    exposure: float
    grain: float


class HazeTracker:
    def __init__(self) -> None:
        self._readings: deque[np.ndarray] = deque(maxlen=VOTES)
        self._ticker = Ticker(INTERVAL)
        self._voted = np.empty(0)
        self._smoother = Smoother()

    def is_due(self, time: float, smoothing: float) -> bool:
        return self._ticker.due(time) or smoothing == 0

    def read(self, image: np.ndarray, grain: float, smoothing: float) -> None:
        """Take a reading from a `map_copy` of the frame."""
        image = without_white_objects(image)
        seen = seen_airlight(image)
        haze = estimate_haze(evidence(image, seen), shipped_weights())
        field, veil = local_haze(image, haze, seen)
        sky, level = field.mean(), (image[..., 0] + image[..., 1] + image[..., 2]) / 3
        clear = np.maximum(sky + (level - sky) / (1 - veil), 0)
        gain = exposure(level.mean(), clear.mean(), haze.colour(seen), haze)
        if smoothing == 0:
            self._readings.clear()
        self._readings.append(
            np.array([*haze.airlight, *seen, haze.floor, haze.depth, haze.openness, gain, grain])
        )
        self._voted = np.median(self._readings, axis=0)

    def now(self, time: float, smoothing: float) -> HazeReading:
        values = self._smoother.update(self._voted, time, TIME_CONSTANT * smoothing)
        floor, depth, openness, gain, grain = values[6:]
        return HazeReading(Haze(values[:3], floor, depth, openness), values[3:6], float(gain), float(grain))
