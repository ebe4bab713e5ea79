"""Motion between two frames, worked out once and only if a stage asks."""

from functools import lru_cache

import cv2
import numpy as np

from filters.lazy import cached_property
from filters.planes.shrink import shrink

STEP = 4  # Pixels of the small copy to one vector of flow.
SMALLEST_SIDE = 16  # OpenCV's DIS flow needs room for its patches.


class Motion:
    """From the previous frame of a shot to this one, at the size of the small copy."""

    def __init__(self, before: np.ndarray, now: np.ndarray) -> None:
        self.before, self.now = before, now  # The source's small luma, 0..1.
        self._origins: dict[tuple[int, ...], np.ndarray] = {}

    def flow_on(self, shape: tuple[int, ...]) -> np.ndarray:
        """For each cell of a grid of `shape`, (dx, dy) to where it was in the previous frame."""
        rows, columns = self._vectors.shape[:2]
        scaled = cv2.multiply(self._vectors, (shape[1] / columns, shape[0] / rows, 0, 0))
        return cv2.resize(scaled, (shape[1], shape[0]))

    @cached_property
    def _vectors(self) -> np.ndarray:
        step = min(STEP, min(self.now.shape) // SMALLEST_SIDE)
        if step < 2:
            return np.zeros((*self.now.shape, 2), np.float32)
        shape = self.now.shape[0] // step, self.now.shape[1] // step
        now, before = (cv2.convertScaleAbs(shrink(x, shape), alpha=255) for x in (self.now, self.before))
        search = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        search.setFinestScale(0)
        return search.calc(now, before, None)

    def origins_on(self, shape: tuple[int, ...]) -> np.ndarray:
        """For each cell of a grid of `shape`, the (x, y) where it was in the previous frame."""
        if shape not in self._origins:
            self._origins[shape] = places(shape) + self.flow_on(shape)
        return self._origins[shape]

    def carry(self, image: np.ndarray) -> np.ndarray:
        """Move a small map of the previous frame to where its content is now."""
        return looked_up(image, self.origins_on(image.shape[:2]))


@lru_cache(maxsize=8)
def places(shape: tuple[int, int]) -> np.ndarray:
    """Each pixel's own (x, y)."""
    return cv2.merge(list(np.indices(shape, np.float32)[::-1]))


def looked_up(image: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The image interpolated at a map of (x, y)."""
    return cv2.remap(image, origins, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
