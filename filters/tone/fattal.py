"""Gradient-domain compression (Fattal, Lischinski and Werman 2002; Chu 2005, 2.2 and 3.3)."""

import cv2
import numpy as np

from filters.gradient.dct import solve_dct
from filters.gradient.field import gradient
from filters.smoothing.pyramid import gaussian_pyramid, level_count

SMALLEST_SIDE = 32
MOST_GAIN = 3.0
FLAT = 1e-4  # Stops per pixel.


def attenuation(stops: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """Φ of Chu's (3.3): the factor for each pixel's gradient, from the edges of all scales through it.

    Gradients above `alpha` times their level's typical size shrink. The equation would magnify those below it
    without limit, and with them noise, so they are left as they are.
    """
    factor = np.ones((1, 1), np.float32)
    for level in reversed(gaussian_pyramid(stops, level_count(stops.shape, SMALLEST_SIDE))):
        across, down = (cv2.Sobel(level, -1, *order, ksize=1, scale=0.5) for order in ((1, 0), (0, 1)))
        size = np.sqrt(across * across + down * down)
        threshold = max(alpha * _typical(size), FLAT)
        factor = cv2.resize(factor, level.shape[::-1]) * np.maximum(size / threshold, 1) ** (beta - 1)
    return factor


def compress_gradients(stops: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """The picture whose gradients are nearest to the attenuated ones. As much is raised as is lowered."""
    # Scaled so that a typical gradient keeps its size, which gives a limit on the faintest a meaning.
    scale = alpha ** ((beta - 1) * level_count(stops.shape, SMALLEST_SIDE))
    factor = np.minimum(scale * attenuation(stops, alpha, beta), MOST_GAIN)
    # A forward difference lies between two pixels, so it takes the mean of their factors.
    steps = zip(gradient(stops), gradient(factor), strict=True)
    across, down = (difference * (factor + change / 2) for difference, change in steps)
    mapped = solve_dct((across, down), stops)
    return mapped - np.median((mapped - stops)[::2, ::2])


def _typical(size: np.ndarray) -> float:
    """The mean, with the largest tenth cut down to size, so that one lamp cannot set it."""
    return float(np.minimum(size, np.quantile(size[::2, ::2], 0.9)).mean())
