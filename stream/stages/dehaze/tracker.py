"""Follows a shot's haze maps: read a few times a second, carried along the motion, and cross-faded."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.haze.curves import Curves
from filters.planes.resize import resize
from stream.frames.cuts import LONGEST_FLASH
from stream.frames.motion import Motion
from stream.stages.common.carried_map import CarriedMap
from stream.stages.common.smoother import Smoother, settling_time
from stream.stages.common.ticker import Ticker

INTERVAL = 0.3  # Seconds between readings.
TIME_CONSTANT = 0.95  # Of the cross-fade, in units of the `smoothing` option.
GRID = (48, 48)
NO_BOOST = 2e-3
FLASH = 1.12  # Times the recent brightness.
PEDESTAL = np.float32(0.02)  # Keeps ratios of dark pixels finite.
BOOST, BEND, EXPOSURE, DEEP, RED, GREEN, BLUE, LUMA = range(8)  # The channels of the carried map.


class Haze(NamedTuple):
    curves: Curves  # On the grid.
    deep: float  # The share of the haze that is deep fog.


class HazeTracker:
    def __init__(self) -> None:
        self._ticker, self._level = Ticker(INTERVAL), Smoother()
        self._map = CarriedMap(GRID)
        self._reading: np.ndarray | None = None
        self._read_at = 0.0
        self._is_clear = True

    @staticmethod
    def memory(smoothing: float) -> float:
        return INTERVAL + settling_time(TIME_CONSTANT * smoothing) if smoothing else 0.0

    def is_due(self, luma: np.ndarray, time: float, smoothing: float, *settings: object) -> bool:
        """Whether to read this frame. A flash is waited out, since it would be remembered for a second."""
        level = cv2.mean(luma)[0] + float(PEDESTAL)
        is_flash = level > FLASH * self._level.update(level, time, LONGEST_FLASH)
        if is_flash and smoothing and 0 < time - self._read_at < INTERVAL + LONGEST_FLASH:
            return False
        return self._ticker.due(time, *settings) or smoothing == 0

    def follow(
        self, luma: np.ndarray, motion: Motion | None, time: float, smoothing: float, reading: Haze | None
    ) -> Haze | None:
        """The haze in the frame whose small copy has this `luma`, or None if there is none."""
        if self._is_clear and reading is None:
            return None
        luma = resize(luma, GRID) + PEDESTAL
        fresh = None if reading is None else _packed(reading, luma)
        shown = (
            self._carried(luma, motion, time, smoothing) if self._reading is not None and smoothing else fresh
        )
        assert shown is not None
        if fresh is not None:
            self._map.hand_over(shown, fresh, time)
            self._reading, self._read_at = fresh, time
            self._is_clear = max(shown[..., BOOST].max(), fresh[..., BOOST].max()) <= NO_BOOST
        return None if self._is_clear else _unpacked(shown)

    def _carried(self, luma: np.ndarray, motion: Motion | None, time: float, smoothing: float) -> np.ndarray:
        assert self._reading is not None
        self._map.follow(motion, time, TIME_CONSTANT * smoothing)
        maps = self._map.faded(self._map.trail.carry(self._reading))
        assert maps is not None
        # The airlight follows the camera's exposure at once, or a flicker would be boosted like any contrast.
        ratios = np.sort((luma / maps[..., LUMA]).ravel())
        gain = cv2.mean(ratios[ratios.size * 3 // 10 : ratios.size * 7 // 10])[0]
        maps = maps * np.array([1, 1, 1, 1, gain, gain, gain, 1], np.float32)
        maps[..., LUMA] = luma
        return maps


def _packed(haze: Haze, luma: np.ndarray) -> np.ndarray:
    """As one array, since OpenCV moves eight channels nearly as cheaply as one."""
    return np.dstack([*haze.curves[:3], np.full_like(luma, haze.deep), haze.curves.airlight, luma])


def _unpacked(maps: np.ndarray) -> Haze:
    planes = cv2.split(maps)
    curves = Curves(planes[BOOST], planes[BEND], planes[EXPOSURE], cv2.merge(planes[RED:LUMA]))
    return Haze(curves, float(planes[DEEP][0, 0]))
