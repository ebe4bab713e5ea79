"""How real fog should come out. It has no truth, so the network is taught a model-chosen look."""

import cv2
import numpy as np

from filters.haze.curves import DIMMEST
from filters.haze.features import CELLS
from scripts.fitting.augmentation import LUMA

THICKEST = 0.77  # The most veil that is removed.
BRIGHTEST = 1.08  # Anything brighter than this, relative to the sky, is a lamp or a white object.


def wanted_look(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a square picture: its airlight in each cell, and at half its size the gain in contrast."""
    half = cv2.resize(picture, (2 * CELLS,) * 2)
    cells = cv2.resize(half, (CELLS,) * 2)
    # The upper envelope passes over distant objects, which would otherwise darken their own surroundings.
    envelope = cv2.erode(cv2.dilate(cells, _square(5)), _square(3))
    sky = _sky(cells, envelope)
    # Far from a lamp, or under trees, the fog is lit less than the sky is.
    nearby = cv2.GaussianBlur(envelope @ LUMA, (0, 0), 1.5)
    airlight = np.maximum(sky * np.minimum(nearby / (sky @ LUMA), 1.3)[..., None] ** 0.5, DIMMEST)
    red, green, blue = cv2.split((half + 0.03) / (cv2.resize(airlight, half.shape[:2]) + 0.03))
    # An opening, unlike the dark channel's minimum, does not spread past a near object.
    dark = cv2.morphologyEx(np.minimum(np.minimum(red, green), blue), cv2.MORPH_OPEN, _square(3))
    return airlight, 1 / (1 - np.minimum(0.95 * dark**1.45, THICKEST))


def _sky(cells: np.ndarray, envelope: np.ndarray) -> np.ndarray:
    """A map that follows the broad bright parts where there are some, and is their mean far from them."""
    level = cv2.erode(cells @ LUMA, _square(2)).ravel()
    bright = np.argsort(level)[int(0.84 * level.size) : int(0.95 * level.size)]
    overall = np.maximum(cells.reshape(-1, 3)[bright].mean(0), DIMMEST)
    relative = envelope / overall
    weight = ((relative.min(2, keepdims=True) - 0.55) / 0.4).clip(0, 1) ** 2
    sums = np.dstack([relative * weight / np.maximum(relative[..., 1:2] / BRIGHTEST, 1), weight])
    sums = cv2.GaussianBlur(sums, (0, 0), 2.2) + 0.03
    return overall * sums[..., :3] / sums[..., 3:]


def _square(side: int) -> np.ndarray:
    return np.ones((side, side), np.uint8)
