"""When to solve in full, and how one solution hands over to the next."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.shadow.maps import NEIGHBOURS, grey, scaled
from filters.shadow.solver import log_luma
from stream.frames.frame import Frame
from stream.frames.motion import Motion
from stream.frames.picture import Picture
from stream.stages.common.carried_map import CarriedMap, Trail
from stream.stages.common.ticker import slot
from stream.stages.deshadow.methods import Maps, Method, Prior, Solution, View
from stream.stages.deshadow.pictures import grain

# A keyframe is stale once log luma has moved by CHANGED in over MOST_CHANGED of the picture.
CHANGED, MOST_CHANGED = 0.2, 0.002
PRIOR_SECONDS = 1.5  # The time constant with which the detector's log odds are averaged.
SHORTEST_GAP = 0.3  # Seconds between keyframes that were not scheduled.
# A ramp on the flow's error, over which the old solution is dropped and not faded.
EXPLAINED, UNEXPLAINED = 0.05, 0.15
BRIGHTER = 0.02  # How much brighter than in its keyframe a place may be made.
MISPLACED = 0.08  # And how much more beside a brighter place, since the flow is not exact.


@dataclass(frozen=True)
class Shown:
    lift: np.ndarray | None  # None when the frame is to stay as it is.
    maps: Maps


class _Keyframe:
    """One frame's solution, which later frames look up through the motion since."""

    def __init__(self, small: np.ndarray, solution: Solution) -> None:
        self.shadows, self.maps, self.odds = solution
        self.level = log_luma(small)
        self.relit = self.level + grey(self.shadows.lift(self.level)[0]) if self.shadows else self.level

    def is_stale(self, level: np.ndarray, trail: Trail) -> bool:
        """Whether something has come or gone that motion does not account for. Thin lines do not count."""
        change = cv2.erode(cv2.absdiff(trail.carry(self.level), level), NEIGHBOURS)
        return bool(np.count_nonzero(change > CHANGED) > MOST_CHANGED * level.size)

    def prior(self, level: np.ndarray, trail: Trail, age: float) -> Prior | None:
        """Its evidence fades with age, and counts only where the picture still looks as it did."""
        if self.odds is None:
            return None
        alike = ramp(cv2.absdiff(trail.carry(self.level), level), UNEXPLAINED, EXPLAINED)
        return Prior(trail.carry(self.odds), math.exp(-age / PRIOR_SECONDS) * cv2.erode(alike, NEIGHBOURS))

    def lift(self, level: np.ndarray, trail: Trail) -> tuple[np.ndarray | None, np.ndarray]:
        if self.shadows is None:
            return None, np.zeros_like(level)
        lift, mask = self.shadows.carried(trail.carry).lift(level)
        # When the sun goes in, or the shadow has left, its gain must not stay behind as a bright patch.
        room = trail.carry(self.relit) - level
        room = np.minimum(cv2.dilate(room, NEIGHBOURS), room + MISPLACED) + BRIGHTER
        share = np.clip(room / (np.abs(grey(lift)) + 1e-6), 0, 1)
        return scaled(lift, share), mask * share


@dataclass
class _Pending:
    """A live keyframe that another thread is solving."""

    keyframe: Future[_Keyframe]
    trail: Trail


class Keyframes:
    """The state of one shot."""

    def __init__(self) -> None:
        self._keyframe: _Keyframe | None = None
        self._pending: _Pending | None = None
        self._shape: tuple[int, ...] = ()
        self._lift = CarriedMap(self._shape)
        self._occasion: tuple[object, ...] = ()
        self._solved_at = -math.inf

    def update(
        self,
        frame: Frame,
        picture: Picture,
        mask: np.ndarray | None,
        method: Method,
        interval: float,
        smoothing: float,
    ) -> Shown:
        """Take the next frame, its picture in the working signal, and the user's small boolean mask."""
        small = np.clip(picture.small, 0, 1)
        level, motion = log_luma(small), frame.motion
        if motion is None or self._shape != small.shape or motion.now.shape != level.shape:
            motion = self._keyframe = self._pending = None
            self._shape, self._lift = small.shape, CarriedMap(small.shape)
        if motion:
            self._follow(motion, frame.time, smoothing)
        occasion = slot(frame.time, interval), method, None if mask is None else mask.tobytes()
        rested = frame.time - self._solved_at >= SHORTEST_GAP - 1e-6
        due = not motion or occasion != self._occasion
        due = due or (
            rested and self._keyframe is not None and self._keyframe.is_stale(level, self._lift.trail)
        )
        fresh, trail = None, None
        if self._pending and self._pending.keyframe.done():
            fresh, trail, self._pending = self._pending.keyframe.result(), self._pending.trail, None
        if due and not (self._pending and frame.live):
            age, last = frame.time - self._solved_at, self._keyframe
            prior = last.prior(level, self._lift.trail, age) if last and age > 0 else None
            view = View(small, partial(grain, picture), mask, prior)
            self._occasion, self._solved_at = occasion, frame.time
            self._pending = _begin(method, view) if frame.live else None
            if not frame.live:
                fresh, trail = _Keyframe(small, method.solve(view)), None
        lift, found = (
            self._keyframe.lift(level, self._lift.trail) if self._keyframe else (None, np.zeros_like(level))
        )
        if fresh:
            shown, self._keyframe = self._lift.faded(lift), fresh
            lift, found = fresh.lift(level, trail or Trail(small.shape))
            self._lift.hand_over(shown if motion and smoothing else lift, lift, frame.time, trail)
        maps = self._keyframe.maps if self._keyframe else {}
        return Shown(self._lift.faded(lift), {"mask": found, **maps})

    def _follow(self, motion: Motion, time: float, smoothing: float) -> None:
        """Bring everything up to this frame. One with no shadow does not pay for optical flow."""
        if self._pending:
            self._pending.trail.follow(motion)
        if self._lift.is_fading:
            explained = ramp(cv2.absdiff(motion.carry(motion.before), motion.now), UNEXPLAINED, EXPLAINED)
            self._lift.follow(motion, time, smoothing, explained)
        elif self._keyframe and self._keyframe.shadows:
            self._lift.follow(motion, time, smoothing)


def _begin(method: Method, view: View) -> _Pending:
    worker = ThreadPoolExecutor(1, "keyframe")
    keyframe = worker.submit(lambda: _Keyframe(view.small, method.solve(view)))
    worker.shutdown(wait=False)
    return _Pending(keyframe, Trail(view.small.shape))
