"""What the haze networks are shown, and the grid on which they answer."""

from collections.abc import Callable
from functools import cache
from typing import Any

import cv2
import numpy as np

from filters.smoothing.box import box_mean

SIDE, CELLS = 96, 24  # They see a square of this side, whatever the picture's shape, and map these cells.
FEATURES = 8
AsArray = Callable[[np.ndarray], Any]  # From NumPy to the kind of array that the maps are.


def features(square: np.ndarray) -> np.ndarray:
    """Colour, and what haze takes from a picture, which is darkness and detail. (FEATURES, SIDE, SIDE)."""
    red, green, blue = cv2.split(square)
    least, most = cv2.min(cv2.min(red, green), blue), cv2.max(cv2.max(red, green), blue)
    level = (red + green + blue) / 3
    near = box_mean(level, 1)
    detail = (level - near) / (near + 0.06)
    planes = (
        *(3 * (plane - 0.5) for plane in (red, green, blue)),
        np.log(level + 0.02) + 1,
        3 * cv2.erode(least, np.ones((3, 3), np.uint8)) / (box_mean(most, 6) + 0.04) - 1.5,
        3 * (most - least) / (most + 0.06) - 0.7,
        np.arcsinh(60 * detail) / 2,
        np.log(box_mean(np.abs(detail), 1) + 0.003) + 4,
    )
    return np.stack(planes, dtype=np.float32)


def blurred(maps: Any, sigma: float, as_array: AsArray) -> Any:
    """A Gaussian blur of maps of cells. As a product of matrices, it suits arrays and tensors alike."""
    matrix = as_array(_blurring(sigma))
    return matrix @ maps @ matrix.T


@cache
def _blurring(sigma: float) -> np.ndarray:
    places = np.arange(CELLS, dtype=np.float32)
    weights = np.exp(-0.5 * ((places[:, None] - places) / sigma) ** 2)
    return weights / weights.sum(1, keepdims=True)
