"""Motion between two frames, worked out once and only if a stage asks."""

from functools import cached_property

import cv2
import numpy as np

from filters.planes.resize import resize

SMALLEST_SIDE = 32  # OpenCV's DIS flow needs room for its pyramid.


class Motion:
    """From the previous frame of a shot to this one, at the size of the small copy."""

    def __init__(self, before: np.ndarray, now: np.ndarray) -> None:
        self.before, self.now = before, now  # The source's small luma, 0..1.

    @cached_property
    def flow(self) -> np.ndarray:
        """For each pixel, (dx, dy) to where it was in the previous frame."""
        if min(self.now.shape) < SMALLEST_SIDE:
            return np.zeros((*self.now.shape, 2), np.float32)
        now, before = (cv2.convertScaleAbs(luma, alpha=255) for luma in (self.now, self.before))
        return cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST).calc(now, before, None)

    def coarse_flow(self, shape: tuple[int, int]) -> np.ndarray:
        """The flow on a grid of `shape`, in cells."""
        return resize(self.flow, shape) * np.float32(np.divide(shape, self.now.shape)[::-1])

    @cached_property
    def origins(self) -> np.ndarray:
        """For each pixel, the (x, y) where it was in the previous frame."""
        rows, columns = np.indices(self.now.shape, np.float32)
        return cv2.merge([columns, rows]) + self.flow

    def carry(self, image: np.ndarray) -> np.ndarray:
        """Move a small map of the previous frame to where its content is now."""
        return cv2.remap(image, self.origins, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
