"""Gaussian and Laplacian pyramids (Burt and Adelson 1983) of float pictures of any size, finest first."""

from itertools import pairwise

import cv2
import numpy as np


def reduce(image: np.ndarray) -> np.ndarray:
    """Blur and halve (h, w) or (h, w, channels). Odd sides round up."""
    half = cv2.pyrDown(image)
    return half.reshape(half.shape[:2] + image.shape[2:])


def expand(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Interpolate a level back to the height and width, `shape[:2]`, that it was reduced from."""
    return cv2.pyrUp(image, dstsize=(shape[1], shape[0])).reshape(shape[:2] + image.shape[2:])


def level_count(shape: tuple[int, ...], smallest_side: int = 1) -> int:
    """How many levels there are, counting the picture, before the shorter side is under `smallest_side`."""
    count, side = 1, min(shape[:2])
    while side > 1 and (side := (side + 1) // 2) >= smallest_side:
        count += 1
    return count


def gaussian_pyramid(image: np.ndarray, levels: int | None = None) -> list[np.ndarray]:
    """The picture and its reductions: `levels` in all, or down to a side of one pixel."""
    pyramid = [image]
    for _ in range((levels or level_count(image.shape)) - 1):
        pyramid.append(reduce(pyramid[-1]))
    return pyramid


def laplacian_pyramid(image: np.ndarray, levels: int | None = None) -> list[np.ndarray]:
    """What each level adds to the next, and last of all the coarsest level itself."""
    pyramid = gaussian_pyramid(image, levels)
    return [fine - expand(coarse, fine.shape) for fine, coarse in pairwise(pyramid)] + pyramid[-1:]


def collapse(pyramid: list[np.ndarray]) -> np.ndarray:
    """The picture whose Laplacian pyramid this is."""
    image = pyramid[-1]
    for band in reversed(pyramid[:-1]):
        image = expand(image, band.shape) + band
    return image
