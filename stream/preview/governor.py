"""Choosing a size at which the chain keeps up with the source."""

from collections import deque
from statistics import median

from stream.frames.frame import Frame

FACTORS = 1, 1 / 2, 1 / 3, 1 / 4, 1 / 6, 1 / 8
SMALLEST_SIDE = 480  # Below this the analysis is most of the cost, and that does not shrink.
FRAMES = 3  # Their median ignores a first frame's compiling.
TOO_SLOW, AMPLE = 2.0, 1.0  # The chain's time, in frames. Dropping every other one is better than blur.
SHORTEST_FRAME = 1 / 30  # Nobody needs a preview to be faster.


class Governor:
    def __init__(self) -> None:
        self.factor = 1.0
        self._seconds: deque[float] = deque(maxlen=FRAMES)

    def note(self, frame: Frame, seconds: float) -> None:
        """The chain took that long on this full-size frame, shrunk by `factor`."""
        self._seconds.append(seconds)
        if len(self._seconds) < FRAMES:
            return
        load = median(self._seconds) / max(float(frame.duration), SHORTEST_FRAME)
        allowed = [f for f in FACTORS if f == 1 or f * max(frame.width, frame.height) >= SMALLEST_SIDE]
        fitting = next((f for f in allowed if load * (f / self.factor) ** 2 <= AMPLE), allowed[-1])
        if fitting > self.factor or (load > TOO_SLOW and fitting < self.factor):
            self.factor = fitting
            self._seconds.clear()
