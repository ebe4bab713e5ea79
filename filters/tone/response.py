"""A camera's response, and radiance from a bracket (Debevec and Malik 1997; Chu 2005, 2.1).

A response is (3, 256): for red, green and blue, the light that gives each of 256 levels.
"""

from collections.abc import Iterable, Sequence
from itertools import product

import cv2
import numpy as np

from filters.colour.transfer import DISPLAY_GAMMA, srgb_decode

LEVELS, MIDDLE = 256, 128
HAT = np.minimum(np.arange(LEVELS), np.arange(LEVELS)[::-1]).astype(np.float64)
SMOOTHNESS = 300.0  # λ, for each observation per level.
SAMPLES = 50_000
DARKEST = 1e-6


def fit_log_response(codes: np.ndarray, log_times: np.ndarray, smoothness: float) -> np.ndarray:
    """The g that minimises Chu's (2.7), with g(128) = 0. `codes` is (pixels, exposures), from 0 to 255.

    Each pixel's best irradiance is a weighted mean, so it is substituted. That leaves 256 unknowns
    however many pixels there are.
    """
    weights = HAT[codes] ** 2
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    surplus = weights * (log_times - (shares @ log_times)[:, None])
    right = np.bincount(codes.ravel(), surplus.ravel(), LEVELS)
    normal = np.diag(np.bincount(codes.ravel(), weights.ravel(), LEVELS)).astype(np.float64)
    for j, k in product(range(codes.shape[1]), repeat=2):
        pairs = codes[:, j].astype(np.intp) * LEVELS + codes[:, k]
        normal -= np.bincount(pairs, weights[:, j] * shares[:, k], LEVELS**2).reshape(normal.shape)
    bend = HAT[1:-1, None] * np.diff(np.eye(LEVELS), 2, axis=0)
    normal += smoothness * bend.T @ bend
    normal[MIDDLE, MIDDLE] += normal.max()
    return np.linalg.lstsq(normal, right)[0]


def recover_response(images: Sequence[np.ndarray], times: Sequence[float]) -> np.ndarray:
    """From aligned pictures, (h, w, 3) of uint8 or uint16. Mid-grey gives the light that it does in sRGB."""
    where = _calm_pixels(images[int(np.argsort(times)[len(times) // 2])])
    samples = np.stack([image[where] for image in images], axis=2)
    codes = np.rint(samples * (255 / np.iinfo(samples.dtype).max)).astype(np.uint8)
    curves = [
        fit_log_response(channel, np.log(times), SMOOTHNESS * (1 + np.count_nonzero(HAT[channel])) / LEVELS)
        for channel in codes.transpose(1, 0, 2)
    ]
    response = np.exp(np.maximum.accumulate(curves, axis=1).clip(-30, 30)) * srgb_decode(
        np.array(MIDDLE / 255)
    )
    response[:, 0] = 0
    return response


def merge_exposures(images: Iterable[np.ndarray], times: Sequence[float], response: np.ndarray) -> np.ndarray:
    """Chu's (2.8): float32 radiance from aligned pictures, as light per unit of `times`."""
    trust = _trust(response)
    sums = totals = np.zeros((), np.float32)
    for image, time in zip(images, times, strict=True):
        # Where every picture is clipped, the shortest is nearest the truth; where all are black, the longest.
        trust[:, -1], trust[:, 0] = 1e-3 * (time == min(times)), 1e-6 * time / max(times)
        weights = look_up(image, trust)
        sums = sums + weights * np.log(np.maximum(look_up(image, response), DARKEST) / np.float32(time))
        totals = totals + weights
    return np.exp(sums / np.maximum(totals, 1e-30))


def look_up(image: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Float32 values of (3, 256) `curves`, such as a response, at uint8 or uint16 RGB."""
    codes = np.linspace(0, LEVELS - 1, np.iinfo(image.dtype).max + 1)
    tables = [np.interp(codes, np.arange(LEVELS), curve).astype(np.float32) for curve in curves]
    return cv2.merge([table.take(plane) for table, plane in zip(tables, cv2.split(image), strict=True)])


def _trust(response: np.ndarray) -> np.ndarray:
    """The hat, lowered where one level spans more light than on a gamma curve.

    There lies the camera's black floor, whose noise in short exposures would otherwise fog the shadows.
    """
    per_level = np.gradient(np.log(np.maximum(response, DARKEST)), axis=1)
    return HAT / np.maximum(per_level * np.arange(LEVELS) / DISPLAY_GAMMA, 1) ** 2


def _calm_pixels(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places all over the picture, less the half at the strongest edges, where a small shift misleads."""
    stride = max(1, round(np.sqrt(image[..., 0].size / SAMPLES / 2)))
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    spread = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))[::stride, ::stride]
    edges = spread / (grey[::stride, ::stride] + np.iinfo(image.dtype).max / 16)
    rows, columns = np.nonzero(edges <= np.median(edges))
    return stride * rows, stride * columns
