"""A part of the picture to work on, while the rest is protected."""

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.planes.resize import resize

BLACK, WHITE = 0.1, 0.9  # A mask that has been through a codec reaches neither.
FEATHER = 0.015  # The width of the soft edge, as a share of the longer side.
FOLDS = 6
Shape = tuple[int, ...]


class Region:
    """From an (h, w) mask in 0..1, which is stretched over planes of any size. Black is protected."""

    def __init__(self, mask: np.ndarray) -> None:
        self._mask = ramp(mask, BLACK, WHITE)
        self._protected = (self._mask == 0).astype(np.float32)
        self._mirrors: dict[Shape, tuple[np.ndarray, np.ndarray]] = {}
        self._weights: dict[Shape, tuple[np.ndarray, np.ndarray]] = {}

    def filled(self, plane: np.ndarray) -> np.ndarray:
        """A copy in which the protected part mirrors the rest, and so has its tones, texture and noise."""
        shape = plane.shape[:2]
        if shape not in self._mirrors:
            self._mirrors[shape] = _mirror(self._protected_at(shape))
        targets, sources = self._mirrors[shape]
        filled = plane.copy()
        pixels = filled.reshape(-1, *plane.shape[2:])
        pixels[targets] = pixels.take(sources, axis=0)
        return filled

    def blended(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """`after` in the region. The soft edge lies within it, so the rest stays exactly `before`."""
        shape = before.shape[:2]
        if shape not in self._weights:
            depth = cv2.distanceTransform(np.uint8(~self._protected_at(shape)), cv2.DIST_L2, 5)
            edge = np.minimum(depth, FEATHER * max(shape)) / np.float32(FEATHER * max(shape))
            weight = resize(self._mask, shape) * edge * edge * (3 - 2 * edge)
            self._weights[shape] = weight, 1 - weight
        weight, rest = self._weights[shape]
        if before.dtype == np.uint8:
            return cv2.blendLinear(after, before, weight, rest)
        mixed = before + weight.reshape(shape + (1,) * (before.ndim - 2)) * (
            after - before.astype(np.float32)
        )
        return mixed if before.dtype.kind == "f" else np.rint(mixed).astype(before.dtype)

    def restored(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """`after` right up to the region's edge, and `before` in the samples that lie wholly outside it."""
        outside = resize(self._protected, before.shape) > 1 - 1e-3
        return np.where(outside.reshape(outside.shape + (1,) * (before.ndim - 2)), before, after)

    def _protected_at(self, shape: Shape) -> np.ndarray:
        return resize(self._protected, shape) > 1e-3


def _mirror(protected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of the protected pixels, and of free ones to stand in for them.

    Each is reflected in the nearest edge, or in the picture's border, until it lands on a free one.
    """
    free, targets = np.flatnonzero(~protected), np.flatnonzero(protected)
    if not (free.size and targets.size):
        return targets[:0], targets[:0]
    _, labels = cv2.distanceTransformWithLabels(
        np.uint8(protected), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    nearest, sources = free[labels.ravel() - 1], targets.copy()
    last = np.array(protected.shape)[:, None] - 1
    astray = np.arange(targets.size)
    for _ in range(FOLDS):
        here, edge = (
            np.array(np.divmod(x, protected.shape[1])) for x in (sources[astray], nearest[sources[astray]])
        )
        rows, columns = np.abs(last - np.abs(last - np.abs(2 * edge - here)))
        sources[astray] = rows * protected.shape[1] + columns
        astray = astray[protected.ravel()[sources[astray]]]
    return targets, nearest[sources]
