"""A map that is read now and then, carried along the motion between readings, and cross-faded."""

import math

import cv2
import numpy as np

from stream.frames.motion import Motion, looked_up

FADED = 0.001  # A remainder whose largest value is below this is dropped.


class Trail:
    """Where each place of the latest frame was in an earlier one.

    A map stays as it was read, and is looked up through this. Warping it on every frame would blur it.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape[:2]
        self._origins: np.ndarray | None = None

    def follow(self, motion: Motion) -> None:
        step = motion.origins_on(self._shape)
        self._origins = step if self._origins is None else looked_up(self._origins, step)

    def carry(self, image: np.ndarray) -> np.ndarray:
        """A map of the earlier frame, moved to where its content is now."""
        return image if self._origins is None else looked_up(image, self._origins)


class CarriedMap:
    """Hides the step at each new reading, by adding the difference from the last one and fading it out.

    Unlike an average of readings, this leaves no trail behind a moving edge. None stands for a map of zeros.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self.trail = self._since_hand_over = Trail(shape)  # The first leads back to the frame that was read.
        self._remainder: np.ndarray | None = None
        self._peak = self._share = self._time = 0.0
        self._trust: np.ndarray | None = None

    @property
    def is_fading(self) -> bool:
        return self._remainder is not None

    def follow(
        self, motion: Motion | None, time: float, seconds: float, trust: np.ndarray | None = None
    ) -> None:
        """Go on to the next frame. The fade has a time constant of `seconds`, and ends where `trust` is 0."""
        self._share *= math.exp(-abs(time - self._time) / seconds) if seconds else 0
        self._time = time
        if self._share * self._peak < FADED:
            self._remainder = None
        if motion is None:
            return
        self.trail.follow(motion)
        if self.is_fading and self._since_hand_over is not self.trail:
            self._since_hand_over.follow(motion)
        if self.is_fading and trust is not None:
            self._trust = trust if self._trust is None else motion.carry(self._trust) * trust

    def faded(self, carried: np.ndarray | None) -> np.ndarray | None:
        """What to show, given the latest reading as carried to this frame."""
        if self._remainder is None:
            return carried
        remainder = self._since_hand_over.carry(self._remainder)
        if self._trust is not None:
            remainder = remainder * cv2.merge([self._trust] * remainder.shape[2])
        return self._share * remainder if carried is None else cv2.scaleAdd(remainder, self._share, carried)

    def hand_over(
        self, shown: np.ndarray | None, fresh: np.ndarray | None, time: float, trail: Trail | None = None
    ) -> None:
        """Fade from what was `shown` to a `fresh` reading. If that is some frames old, give its `trail`."""
        self._since_hand_over = Trail(self._shape)
        self.trail = trail or self._since_hand_over
        self._remainder = shown if fresh is None else -fresh if shown is None else shown - fresh
        self._peak = 0.0 if self._remainder is None else cv2.norm(self._remainder, cv2.NORM_INF)
        self._share, self._time, self._trust = 1.0, time, None
        if self._peak < FADED:
            self._remainder = None
