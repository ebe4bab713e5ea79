"""Follows a shot's haze: read a few times a second, carried along the motion between, and eased over time."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from filters.planes.resize import resize
from stream.frames.cuts import LONGEST_FLASH
from stream.frames.motion import Motion, looked_up, places
from stream.stages.common.smoother import Smoother
from stream.stages.common.ticker import Ticker, slot

INTERVAL = 0.3  # Seconds between readings.
TIME_CONSTANT = 0.75  # This and the times below are in units of the `smoothing` option.
GRID = (48, 48)
PLACES = places(GRID)
NO_BOOST = 2e-3
# For the log odds of haze and of deep fog: the range that is remembered, and how fast they may change.
LOWEST, HIGHEST, RISE, FALL = np.array([(-2.5, -2), (6, 3), (12, 12), (2, 0.45)])
MEMORY = 12  # Until the slowest of these has run its course, and the easing after it.
FLASH = 1.12  # Times the recent brightness.


class Haze(NamedTuple):
    """Maps on the grid. The first has four channels because OpenCV moves those as cheaply as one."""

    terms: np.ndarray  # The curves' boost, bend and exposure, and the share of the haze that is deep fog.
    airlight: np.ndarray  # RGB.

    def towards(self, other: "Haze", share: float) -> "Haze":
        return Haze(*(cv2.addWeighted(a, 1 - share, b, share, 0) for a, b in zip(self, other, strict=True)))

    @property
    def deep(self) -> float:
        return float(self.terms[0, 0, 3])

    @property
    def is_present(self) -> bool:
        return bool(self.terms[..., 0].max() > NO_BOOST)


class HazeTracker:
    """Maps stay where they were read, and each frame looks them up through the motion since.

    Moving them frame by frame instead would blur them a little each time.
    """

    def __init__(self) -> None:
        self._ticker, self._level = Ticker(INTERVAL), Smoother()
        self._ends: tuple[Haze, Haze] | None = None  # What was shown at the last reading, and that reading.
        self._luma, self._origins, self._read_at = np.empty(0), PLACES, 0.0
        self._odds: np.ndarray | None = None
        self._is_clear = True

    def is_due(self, luma: np.ndarray, time: float, smoothing: float, *settings: object) -> bool:
        """Whether to read this frame. A flash is waited out, since it would be remembered for a second."""
        level = cv2.mean(luma)[0] + 0.02
        is_flash = level > FLASH * self._level.update(level, time, LONGEST_FLASH)
        if is_flash and smoothing and 0 < time - self._read_at < INTERVAL + LONGEST_FLASH:
            return False
        return self._ticker.due(time, *settings) or smoothing == 0

    def is_offbeat(self, time: float) -> bool:
        """True of every other reading. It goes by the clock, so that a run which starts midway agrees."""
        return time > self._read_at and slot(time, INTERVAL) % 2 == 1

    def steadied(self, odds: np.ndarray, time: float, smoothing: float) -> np.ndarray:
        """The estimator's odds of haze and of deep fog, which rise fast and fall slowly.

        Something that crosses the lens can hide the signs of fog, but seldom forges them. And fog that is
        taken for even haze turns gloomy, whereas the opposite mistake only leaves some haze.
        """
        if self._odds is not None and smoothing:
            span = abs(time - self._read_at) / smoothing
            odds = np.clip(odds, self._odds - FALL * span, self._odds + RISE * span)
        self._odds = np.clip(odds, LOWEST, HIGHEST)
        return odds

    def follow(
        self, luma: np.ndarray, motion: Motion | None, time: float, smoothing: float, reading: Haze | None
    ) -> Haze | None:
        """The haze in the frame whose small copy has this `luma`, or None if there is none."""
        if self._is_clear and reading is None:
            return None
        luma = resize(luma, GRID) + np.float32(0.02)
        shown = (
            reading if self._ends is None or smoothing == 0 else self._carried(luma, motion, time, smoothing)
        )
        assert shown is not None
        if reading is not None:
            self._ends, self._luma, self._origins, self._read_at = (shown, reading), luma, PLACES, time
            self._is_clear = not (shown.is_present or reading.is_present)
        return None if self._is_clear else shown

    def _carried(self, luma: np.ndarray, motion: Motion | None, time: float, smoothing: float) -> Haze:
        assert self._ends is not None
        start, goal = self._ends
        eased = start.towards(goal, -math.expm1(-abs(time - self._read_at) / (TIME_CONSTANT * smoothing)))
        if motion is not None:
            step = PLACES + motion.flow_on(GRID)
            self._origins = step if self._origins is PLACES else looked_up(self._origins, step)
        terms, airlight, then = (looked_up(x, self._origins) for x in (*eased, self._luma))
        # The airlight follows the camera's exposure at once, or a flicker would be boosted like any contrast.
        ratios = np.sort((luma / then).ravel())
        return Haze(terms, airlight * cv2.mean(ratios[ratios.size * 3 // 10 : ratios.size * 7 // 10])[0])
