"""What a fixed camera sees when nothing passes."""

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.planes.resize import resize
from filters.shadow.maps import PEDESTAL, grey, slopes
from stream.stages.common.ticker import Ticker

INTERVAL, SAMPLES = 0.3, 19  # Whatever stays for over half of them becomes background.
MEMORY = INTERVAL * (SAMPLES + 1)
FEWEST, SETTLING = 3, 0.3  # Samples for a first median, and the seconds over which it comes into use.
TILES, ALIKE, FLAT = (15, 20), 0.6, 2e-6
# Shares of tiles in place. Traffic over a plain road leaves a third, and a dash-cam a twentieth.
MOVED, LOOSE, FIXED = 0.08, 0.14, 0.24


class _Sample(NamedTuple):
    time: float
    logs: np.ndarray


class Background:
    """The median of the last few seconds of one shot. It starts again whenever the camera moves."""

    def __init__(self) -> None:
        self._ticker = Ticker(INTERVAL)
        self._samples: deque[_Sample] = deque(maxlen=SAMPLES)
        self._median: np.ndarray | None = None

    def update(self, small: np.ndarray, time: float) -> tuple[np.ndarray | None, float]:
        """Take the next small copy. Gives the log background at its exposure, and how far to trust that."""
        due = self._ticker.due(time, small.shape)
        if not due and self._median is None:
            return None, 0
        logs = cv2.log(small + np.float32(PEDESTAL))
        if due:
            self._add(_Sample(time, logs))
        if self._median is None:
            return None, 0
        age = time - self._samples[FEWEST - 1].time
        trust = min(age / SETTLING, 1) * float(ramp(_share_in_place(logs, self._median), LOOSE, FIXED))
        return _exposed_as(logs, self._median) if trust > 0 else None, trust

    def _add(self, sample: _Sample) -> None:
        last = self._samples[-1] if self._samples else sample
        if last.time == sample.time and self._samples:  # A pause.
            self._samples.pop()
        if last.logs.shape != sample.logs.shape or _share_in_place(last.logs, sample.logs) < MOVED:
            self._samples.clear()
        self._samples.append(sample)
        self._median = None
        if len(self._samples) >= FEWEST:
            ranked = np.sort([_exposed_as(sample.logs, past.logs) for past in self._samples], axis=0)
            self._median = ranked[len(ranked) // 2].copy()


def _share_in_place(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of tiles whose slopes match both across and down. A lane's line slides along itself, and fails one."""
    matches = [
        2 * resize(a * b, TILES) / (resize(a * a + b * b, TILES) + FLAT)
        for a, b in zip(slopes(grey(first)), slopes(grey(second)), strict=True)
    ]
    return np.mean(np.minimum(*matches) > ALIKE)


def _exposed_as(model: np.ndarray, logs: np.ndarray) -> np.ndarray:
    offset = np.median((model[::6, ::6] - logs[::6, ::6]).reshape(-1, 3), axis=0)
    return cv2.add(logs, (*offset.tolist(), 0))
