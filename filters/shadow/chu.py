"""Soft shadows removed in the gradient domain (Chu 2005, 3.4).

A penumbra is an edge at a coarse scale whose gradient is even at a finer one. Taking the local mean
out of the gradients there removes the ramp and keeps the texture on it.
"""

import cv2
import numpy as np

from filters.gradient.conjugate_gradient import solve_cg
from filters.gradient.dct import solve_dct
from filters.gradient.field import gradient
from filters.planes.resize import resize
from filters.shadow.maps import PEDESTAL, grey, grown, pixels_per_step
from filters.smoothing.box import box_mean
from filters.smoothing.pyramid import gaussian_pyramid, level_count

FLAT, EDGE, FUZZY = 0, 1, 2
COARSEST_SIDE, WINDOW_RADIUS = 32, 2
ALPHA, BETA = 0.1, 0.9  # Fattal's attenuation; alpha is a share of the mean gradient.
BAND = 8  # Pixels of the small copy on each side of a given outline.


def level_gradients(level: np.ndarray) -> list[np.ndarray]:
    """Central differences, (h, w, 2), per full-size pixel, of each level of a log picture's pyramid (3.1)."""
    pyramid = gaussian_pyramid(level, level_count(level.shape, COARSEST_SIDE))
    return [
        cv2.merge(
            [
                cv2.Sobel(image, cv2.CV_32F, *order, ksize=1, scale=0.5 ** (j + 1))
                for order in ((1, 0), (0, 1))
            ]
        )
        for j, image in enumerate(pyramid)
    ]


def classify_edges(gradients: list[np.ndarray], fuzziness: float) -> list[np.ndarray]:
    """FLAT, EDGE or FUZZY for each pixel of each level, finest first (Algorithm 3.1; `fuzziness` is τ₂)."""
    labels: list[np.ndarray] = []
    for field in reversed(gradients):
        size = np.linalg.norm(field, axis=2)
        label = np.where(size > size.mean() + 1e-6, EDGE, FLAT)
        if labels:
            coarser = labels[-1].repeat(2, axis=0).repeat(2, axis=1)[: size.shape[0], : size.shape[1]]
            mean = box_mean(size, WINDOW_RADIUS)
            even = box_mean(size * size, WINDOW_RADIUS) - mean * mean <= (fuzziness * mean) ** 2
            label[(coarser == FUZZY) | ((coarser == EDGE) & even)] = FUZZY
        labels.append(label)
    return labels[::-1]


def gradient_offset(gradients: list[np.ndarray], labels: list[np.ndarray]) -> np.ndarray:
    """The local mean gradient, averaged over the levels at which a pixel is fuzzy (Algorithm 3.2)."""
    total, count = np.zeros_like(gradients[-1]), np.zeros(labels[-1].shape, np.float32)
    for field, label in zip(gradients[::-1], labels[::-1], strict=True):
        fuzzy = label == FUZZY
        total = (resize(total, field.shape) + box_mean(field, WINDOW_RADIUS)) * fuzzy[..., None]
        count = (resize(count, field.shape) + 1) * fuzzy
    return total / np.maximum(count, 1)[..., None]


def attenuation(gradients: list[np.ndarray], offset: np.ndarray) -> np.ndarray:
    """Φ of (3.3) and (3.4), scaled so that the picture as a whole keeps its contrast."""
    factor = np.ones((1, 1), np.float32)
    for field, mean in zip(gradients[::-1], gaussian_pyramid(offset, len(gradients))[::-1], strict=True):
        size = np.linalg.norm(field - mean, axis=2) + 1e-9
        alpha = ALPHA * size.mean()
        factor = resize(factor, size.shape) * (np.maximum(size, alpha) / alpha) ** (BETA - 1)
    return factor * (size.sum() / (factor * size).sum())


def remove_fuzzy_edges(
    image: np.ndarray, fuzziness: float, region: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Float RGB without its soft shadows, and where the fuzzy edges were. A boolean `region` confines it."""
    signal = image + np.float32(PEDESTAL)
    level = np.log(grey(signal))
    gradients = level_gradients(level)
    labels = classify_edges(gradients, fuzziness)
    offset, fuzzy = gradient_offset(gradients, labels), labels[0] == FUZZY
    factor = attenuation(gradients, offset)
    across, down = ((part - offset[..., n]) * factor for n, part in enumerate(gradient(level)))  # (3.5)
    if region is None:
        change = solve_dct((across, down), level) - level
        change -= np.median(change[level >= np.median(level)])  # The lit half keeps its exposure.
    else:
        free = grown(region, round(BAND * pixels_per_step(image.shape)))
        change, fuzzy = solve_cg((across, down), level, free) - level, fuzzy & free
    return signal * np.exp(change)[..., None] - np.float32(PEDESTAL), fuzzy
