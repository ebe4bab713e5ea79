"""Finlayson's illumination invariant (Finlayson, Drew and Lu 2004; Zucchelli 2014, 4.3.1).

Under Planckian light and narrow sensors, a change of light moves every surface's log-chromaticity the
same way. Projecting across that direction leaves a picture without shadows.
"""

import cv2
import numpy as np

from filters.shadow.maps import blur

# An orthonormal basis of the plane in which log(RGB / geometric mean) lies.
BASIS = np.array([np.array([1, -1, 0]) / np.sqrt(2), np.array([1, 1, -2]) / np.sqrt(6)], np.float32)
DARKEST = 1 / 255
MOST_SAMPLES = 6000


def log_chromaticity(image: np.ndarray) -> np.ndarray:
    """Two coordinates, (h, w, 2), for float32 RGB. They do not depend on brightness."""
    return cv2.transform(np.log(np.maximum(image, DARKEST)), BASIS)


def projection_entropy(values: np.ndarray, width: float) -> float:
    """Shannon's entropy, in bits, of the middle 90% of `values` in bins of this width."""
    ordered = np.sort(values)
    middle = ordered[len(ordered) // 20 : len(ordered) - len(ordered) // 20]
    counts = np.bincount(((middle - middle[0]) / width).astype(np.intp))
    shares = counts[counts > 0] / len(middle)
    return float(-(shares * np.log2(shares)).sum())


def invariant_angle(image: np.ndarray) -> float:
    """The direction, in radians from 0 to π, whose projection has the least entropy."""
    points = log_chromaticity(blur(image, 1)).reshape(-1, 2)
    angles = np.radians(np.arange(180))
    # Scott's rule, once for all angles. A width for each would favour the one that splits light from shade.
    width = 3.5 * np.sqrt(points.var(axis=0).mean()) * len(points) ** (-1 / 3) + 1e-6
    points = points[:: len(points) // MOST_SAMPLES + 1]
    entropies = [projection_entropy(points @ _direction(angle), width) for angle in angles]
    return float(angles[np.argmin(entropies)])


def grey_invariant(image: np.ndarray, angle: float) -> np.ndarray:
    """The projection, (h, w), as a logarithm."""
    return log_chromaticity(image) @ _direction(angle)


def colour_invariant(image: np.ndarray, angle: float) -> np.ndarray:
    """Shadowless chromaticity, (h, w, 3), summing to 1, under the light of the brightest 1% of pixels."""
    lighting = _direction(angle + np.pi / 2)
    brightness = image.sum(axis=2)
    light = np.median(log_chromaticity(image)[brightness >= np.percentile(brightness, 99)] @ lighting)
    colour = np.exp((grey_invariant(image, angle)[..., None] * _direction(angle) + light * lighting) @ BASIS)
    return colour / colour.sum(axis=2, keepdims=True)


def _direction(angle: float) -> np.ndarray:
    return np.array([np.cos(angle), np.sin(angle)], np.float32)
