"""What the haze network is shown, and the grid on which it answers."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from filters.planes.resize import resize
from filters.smoothing.box import box_mean

SIDE, CELLS = 96, 24  # It sees a square of this side, whatever the picture's shape, and maps these cells.
FEATURES = 16
AsArray = Callable[[np.ndarray], Any]  # From NumPy to the kind of array that the maps are.


class Features(NamedTuple):
    """Channels first."""

    planes: np.ndarray  # The network's input.
    cells: np.ndarray  # The mean colour of each cell.
    floors: np.ndarray  # The dark channel at three scales; the tints of the darkest and median colours.


def features(square: np.ndarray) -> Features:
    """From a (SIDE, SIDE, 3) picture in 0..1."""
    eroded = cv2.erode(square, np.ones((5, 5), np.uint8))
    cells = resize(eroded, (CELLS, CELLS))
    around = cv2.blur(cv2.erode(cells, np.ones((5, 5), np.uint8)), (5, 5)).min(2)
    ranked = np.sort(square[::2, ::2].reshape(-1, 3).T)
    darkest, brightest = ranked[:, ranked.shape[1] // 200], ranked[:, -ranked.shape[1] // 50]
    logs = np.log(np.stack([darkest, ranked[:, ranked.shape[1] // 2]]) + 0.1)
    tints = (logs - logs.mean(1, keepdims=True)).ravel()
    floors = np.broadcast_arrays(cv2.blur(cells, (3, 3)).min(2), around, darkest.min(), *tints)
    summary = 5 * darkest.mean() - 1.5, *(15 * (darkest[::2] - darkest[1])), 5 * brightest.mean() - 4
    planes = (
        *_local_planes(square),
        *cv2.split(5 * (eroded - darkest)),
        5 * resize(around, (SIDE, SIDE)) - 2,
        *(np.full((SIDE, SIDE), value) for value in summary),
    )
    means = resize(square, (CELLS, CELLS)).transpose(2, 0, 1)
    return Features(np.stack(planes, dtype=np.float32), means, np.stack(floors, dtype=np.float32))


def _local_planes(square: np.ndarray) -> tuple[np.ndarray, ...]:
    """Colour, log luma, dark channel, saturation and local contrast, each scaled to about unit variance."""
    red, green, blue = cv2.split(square)
    least, most = cv2.min(cv2.min(red, green), blue), cv2.max(cv2.max(red, green), blue)
    level = (red + green + blue) / 3
    near = box_mean(level, 1)
    detail = (level - near) / (near + 0.06)
    return (
        *(3 * (plane - 0.5) for plane in (red, green, blue)),
        np.log(level + 0.02) + 1,
        3 * cv2.erode(least, np.ones((3, 3), np.uint8)) / (box_mean(most, 6) + 0.04) - 1.5,
        3 * (most - least) / (most + 0.06) - 0.7,
        np.arcsinh(60 * detail) / 2,
        np.log(box_mean(np.abs(detail), 1) + 0.003) + 4,
    )


def blurred(maps: Any, sigma: float, as_array: AsArray) -> Any:
    """A Gaussian blur of maps of cells. As a product of matrices, it suits arrays and tensors alike."""
    matrix = as_array(_blurring(sigma))
    return matrix @ maps @ matrix.T


@cache
def _blurring(sigma: float) -> np.ndarray:
    places = np.arange(CELLS, dtype=np.float32)
    weights = np.exp(-0.5 * ((places[:, None] - places) / sigma) ** 2)
    return weights / weights.sum(1, keepdims=True)
