"""What a fixed camera sees when nothing passes."""

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.planes.resize import resize
from filters.shadow.maps import PEDESTAL, blur, grey, slopes
from stream.stages.common.ticker import Ticker

INTERVAL, SAMPLES = 0.3, 19  # Seconds between samples, and how many of them are kept.
MEMORY = INTERVAL * (SAMPLES + 1)
RANK = 0.6  # Above the median, since most of what passes is dark.
FEWEST, SETTLING = 3, 0.3  # Samples for a first background, and the seconds over which it comes into use.
# Frames are compared on this grid. A tile is in place if its gradients correlate above ALIKE, and blank if
# their mean square is under FLAT.
TILES, ALIKE, FLAT = (15, 20), 0.6, 2e-6
# Thresholds on the share of tiles that are in place. Traffic over a plain road leaves a third, and a dash-cam
# a twentieth.
MOVED, LOOSE, FIXED = 0.08, 0.14, 0.24
# A ramp on the narrowest range of log luma that holds a quarter of a pixel's samples. Past it, the pixel has
# no background.
STEADY, RESTLESS = 0.02, 0.05


class Known(NamedTuple):
    logs: np.ndarray  # (h, w, 3): of the background plus PEDESTAL.
    trust: np.ndarray  # (h, w), from 0 to 1.


class _Sample(NamedTuple):
    time: float
    logs: np.ndarray


class Background:
    """From the last few seconds of one shot. It starts again whenever the camera moves."""

    def __init__(self) -> None:
        self._ticker = Ticker(INTERVAL)
        self._samples: deque[_Sample] = deque(maxlen=SAMPLES)
        self._known: Known | None = None

    def update(self, small: np.ndarray, time: float) -> Known | None:
        """Take the next small copy, and give the background at its exposure."""
        due = self._ticker.due(time, small.shape)
        if not (due or self._known):
            return None
        logs = cv2.log(small + np.float32(PEDESTAL))
        if due:
            self._add(_Sample(time, logs))
        if not self._known:
            return None
        age = time - self._samples[FEWEST - 1].time
        trust = min(age / SETTLING, 1) * float(ramp(_share_in_place(logs, self._known.logs), LOOSE, FIXED))
        return Known(_exposed_as(logs, self._known.logs), trust * self._known.trust) if trust > 0 else None

    def _add(self, sample: _Sample) -> None:
        last = self._samples[-1] if self._samples else None
        if last and (last.logs.shape != sample.logs.shape or _share_in_place(last.logs, sample.logs) < MOVED):
            self._samples.clear()
        elif last and last.time == sample.time:  # A pause.
            self._samples.pop()
        self._samples.append(sample)
        self._known = None
        if len(self._samples) >= FEWEST:
            self._known = _usual([_exposed_as(sample.logs, past.logs) for past in self._samples])


def _usual(samples: list[np.ndarray]) -> Known:
    """Each pixel's typical value, and how far to trust it. Smoke and water have none."""
    ranked, rank, quarter = np.sort(samples, axis=0), int(RANK * len(samples)), max(len(samples) // 4, 1)
    below, usual, above = (grey(ranked[rank + step]) for step in (-quarter, 0, quarter))
    unrest = blur(np.minimum(np.minimum(usual - below, above - usual), 2 * RESTLESS), 3)
    return Known(ranked[rank].copy(), ramp(unrest, RESTLESS, STEADY))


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
