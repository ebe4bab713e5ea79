"""The colour of the haze as a picture shows it: one for the whole, and how it drifts from place to place."""

from functools import lru_cache

import cv2
import numpy as np

from filters.planes.shrink import fit_within

FIELD_SIZE = 30  # Cells on the longer side. Light in haze changes only broadly.
FIELD_SIGMA = 3
BRIGHTEST = 1.08  # Anything brighter than this, relative to the airlight, is a lamp or a white object.
DIMMEST = 0.02
NEAREST, RAMP = 0.55, 0.4  # From this share of the airlight, and fully this much above it, a cell is sky.
PRIOR = 0.03  # The weight of the overall airlight in every cell.
SQUARE = np.ones((7, 7), np.uint8)


def seen_airlight(image: np.ndarray) -> np.ndarray:
    """The mean colour of the broad bright parts of an (h, w, 3) image, less the very brightest."""
    colours = image[::2, ::2].reshape(-1, 3)
    level = cv2.erode(cv2.transform(image, np.ones((1, 3))), SQUARE)[::2, ::2].ravel()
    ranked = np.sort(level)
    chosen = (level >= ranked[int(0.84 * level.size)]) & (level <= ranked[int(0.95 * level.size)])
    return np.maximum(colours[chosen].mean(0), DIMMEST)


def airlight_field(image: np.ndarray, airlight: np.ndarray) -> np.ndarray:
    """A coarse RGB map that follows the sky where there is one, and is `airlight` far from it.

    Contrast is raised about this map, so a sky keeps its own gradients and glows.
    """
    height, width = fit_within(image.shape[0], image.shape[1], FIELD_SIZE)
    coarse = cv2.resize(cv2.resize(image, (2 * width, 2 * height)), (width, height))
    # The upper envelope passes over distant objects, which would otherwise darken their own surroundings.
    envelope = cv2.erode(cv2.dilate(coarse, SQUARE), SQUARE[2:, 2:])
    relative = envelope.transpose(2, 0, 1) / airlight[:, None, None]
    weight = np.minimum(np.maximum(relative.min(0), NEAREST) - NEAREST, RAMP) ** 2 / RAMP**2
    red, green, blue = relative * (weight / np.maximum(relative[1] / BRIGHTEST, 1))
    down, across = _blurring(height), _blurring(width)
    sums = down @ np.array([red, green, blue, weight]) @ across.T + PRIOR
    return cv2.merge(list(sums[:3] / sums[3] * airlight[:, None, None]))


@lru_cache(maxsize=8)
def _blurring(length: int) -> np.ndarray:
    """A Gaussian blur as a matrix, which at this size is quicker than a filter."""
    return cv2.GaussianBlur(np.eye(length, dtype=np.float32), (1, 0), 0, sigmaY=FIELD_SIGMA)
