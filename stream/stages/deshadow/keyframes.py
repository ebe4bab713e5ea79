"""When to solve in full, and how one solution hands over to the next."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import cv2
import numpy as np

from filters.shadow.lighting import tightened
from filters.shadow.maps import ramp
from filters.shadow.tracking import Shadows, follow
from stream.frames.frame import Frame
from stream.frames.motion import Motion
from stream.stages.common.smoother import Smoother
from stream.stages.common.ticker import slot
from stream.stages.deshadow.methods import Maps, Method

LOST = 0.75  # Tracking is lost when it sees this share of the edge that the keyframe saw.
LOST_MOTION = 0.03  # Or when motion explains the new frame no better than this, in mean luma.
SHORTEST_GAP = 0.1  # Seconds between keyframes that were not scheduled.
EXPLAINED, UNEXPLAINED = 0.05, 0.15  # The same error at one pixel, over which a fading solution is dropped.
FADED = 0.003


@dataclass(frozen=True)
class Shown:
    lift: np.ndarray | None  # None when the frame is to stay as it is.
    sharp: np.ndarray
    maps: Maps


@dataclass
class _Pending:
    """A live keyframe that another thread is solving."""

    solution: Future[tuple[Shadows | None, Maps]]
    origins: np.ndarray  # Where each pixel of the latest frame was in the keyframe.

    def carry(self, image: np.ndarray) -> np.ndarray:
        return cv2.remap(image, self.origins, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


class Keyframes:
    """The state of one shot.

    A solution depends on its own frame alone. The difference from what was being shown is added to
    it and fades, so nothing pops, and yet a moving edge does not trail as it would in an average.
    """

    def __init__(self) -> None:
        self._shadows: Shadows | None = None
        self._maps: Maps = {}
        self._remainder = Smoother()
        self._sharp = np.zeros((1, 1), np.float32)
        self._pending: _Pending | None = None
        self._occasion: tuple[object, ...] = ()
        self._solved_at = -math.inf
        self._seen = 0.0
        self._shape: tuple[int, ...] = ()

    def update(
        self,
        frame: Frame,
        small: np.ndarray,
        mask: np.ndarray | None,
        method: Method,
        interval: float,
        smoothing: float,
    ) -> Shown:
        """Take the next frame, with its small copy in 0..1 and the user's boolean mask at that size."""
        motion = frame.motion if self._shape == small.shape else None
        self._shape = small.shape
        if motion is None or motion.now.shape != small.shape[:2]:
            motion = None
            self._shadows = self._pending = self._remainder.value = None
        if mask is not None and method.method == "paired":
            mask = tightened(small, mask)
        lost = self._follow(motion, small, mask, frame.time, smoothing) if motion else False
        occasion = slot(frame.time, interval), method, None if mask is None else bool(mask.any())
        due = (
            not motion
            or occasion != self._occasion
            or (lost and frame.time - self._solved_at >= SHORTEST_GAP)
        )
        if self._pending and self._pending.solution.done():
            pending, self._pending = self._pending, None
            shadows, self._maps = pending.solution.result()
            self._hand_over(shadows and follow(shadows, small, pending.carry, mask), frame.time, smoothing)
        if due and not (self._pending and frame.live):
            self._occasion, self._solved_at = occasion, frame.time
            self._pending = _begin(method, small, mask) if frame.live else None
            if not frame.live:
                shadows, self._maps = method.solve(small, mask)
                self._hand_over(shadows, frame.time, smoothing if motion else 0)
        if self._shadows:
            self._sharp = self._shadows.sharp
        found = self._shadows.mask if self._shadows else np.zeros(small.shape[:2], np.float32)
        return Shown(self._lift(), self._sharp, {"mask": found, **self._maps})

    def _follow(
        self, motion: Motion, small: np.ndarray, mask: np.ndarray | None, time: float, smoothing: float
    ) -> bool:
        """Bring everything up to this frame, and say whether tracking is lost."""
        if self._pending:
            self._pending.origins = motion.carry(self._pending.origins)
        remainder = self._remainder
        if self._shadows is None and remainder.value is None:
            return False  # A frame with no shadow does not pay for optical flow.
        error = cv2.absdiff(motion.carry(motion.before), motion.now)
        if remainder.value is not None:
            remainder.value = motion.carry(remainder.value) * cv2.merge(
                [ramp(error, UNEXPLAINED, EXPLAINED)] * 3
            )
            if cv2.norm(remainder.update(np.zeros_like(small), time, smoothing), cv2.NORM_INF) < FADED:
                remainder.value = None
        if self._shadows is None:
            return False
        self._shadows = follow(self._shadows, small, motion.carry, mask)
        return self._shadows.seen < LOST * self._seen or float(error.mean()) > LOST_MOTION

    def _hand_over(self, shadows: Shadows | None, time: float, smoothing: float) -> None:
        before = self._lift()
        self._shadows, self._seen = shadows, shadows.seen if shadows else 0.0
        self._remainder.value = None
        if smoothing and (shadows or before is not None):
            difference = (0 if before is None else before) - (shadows.lift if shadows else 0)
            self._remainder.update(difference, time, smoothing)

    def _lift(self) -> np.ndarray | None:
        remainder = self._remainder.value
        if self._shadows is None:
            return remainder
        return self._shadows.lift if remainder is None else self._shadows.lift + remainder


def _begin(method: Method, small: np.ndarray, mask: np.ndarray | None) -> _Pending:
    worker = ThreadPoolExecutor(1, "keyframe")
    solution = worker.submit(method.solve, small, mask)
    worker.shutdown(wait=False)
    rows, columns = np.indices(small.shape[:2], np.float32)
    return _Pending(solution, cv2.merge([columns, rows]))
