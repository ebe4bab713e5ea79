"""The trilateral filter (Choudhury and Tumblin 2003): a bilateral filter tilted to follow ramps."""

import math

import cv2
import numpy as np

from filters.compiled import kernel
from filters.smoothing.bilateral import decay, fast_bilateral_filter, window

GRADIENT_SHARE = 0.15  # Of the spread of mean gradients: how far two may differ and lie on one ramp.


def trilateral_filter(image: np.ndarray, sigma_space: float, sigma_range: float) -> np.ndarray:
    """Smooth a grey picture, (h, w), towards ramps that meet at sharp steps and corners. Gives float32."""
    image = np.ascontiguousarray(image, np.float32)
    if min(image.shape) < 2:
        return image.copy()
    raw = cv2.merge([_slope(image, axis, sigma_range) for axis in (1, 0)])
    means = cv2.blur(raw, (2 * math.ceil(sigma_space) + 1,) * 2)
    sigma_gradient = max(GRADIENT_SHARE * math.hypot(*map(np.ptp, cv2.split(means))), 1e-6)
    # Texture makes single gradients differ far more than their means do, and must not count as a corner.
    sigma_gradient += 2 * float(np.median(np.abs(raw - means)))
    across, down = cv2.split(fast_bilateral_filter(raw, sigma_space, sigma_gradient))
    offsets, nearness = window(sigma_space, math.ceil(sigma_space / 2))
    out = np.empty_like(image)
    scales = np.float32(0.5 / sigma_range**2), np.float32(0.5 / sigma_gradient**2)
    _tilted(image, across, down, offsets, nearness, *scales, out)
    return out


def _slope(image: np.ndarray, axis: int, step: float) -> np.ndarray:
    """The mean of the differences on a pixel's two sides, or the smaller if the other is a `step`."""
    steps = np.moveaxis(np.diff(image, axis=axis), axis, 0)
    before, after = np.concatenate([steps[:1], steps]), np.concatenate([steps, steps[-1:]])
    gentler = np.where(np.abs(before) < np.abs(after), before, after)
    return np.moveaxis(np.where(np.abs(after - before) > step, gentler, (before + after) / 2), 0, axis)


@kernel
def _tilted(
    image: np.ndarray,
    across: np.ndarray,
    down: np.ndarray,
    offsets: np.ndarray,
    nearness: np.ndarray,
    range_scale: np.float32,
    gradient_scale: np.float32,
    out: np.ndarray,
) -> None:
    """Add to each pixel the weighted mean of how far its neighbours lie off its own plane."""
    height, width = image.shape
    sums, totals = np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(height):
        sums[:], totals[:] = 0, 0
        for i in range(offsets.size):
            row, dy = y + offsets[i], np.float32(offsets[i])
            if not 0 <= row < height:
                continue
            for j in range(offsets.size):
                here, there, dx = max(-offsets[j], 0), max(offsets[j], 0), np.float32(offsets[j])
                centre, tilt_x, tilt_y = image[y, here:], across[y, here:], down[y, here:]
                other, other_x, other_y = image[row, there:], across[row, there:], down[row, there:]
                near, summed, total = nearness[i] * nearness[j], sums[here:], totals[here:]
                for x in range(width - abs(offsets[j])):
                    off = other[x] - centre[x] - dx * tilt_x[x] - dy * tilt_y[x]
                    bend_x, bend_y = other_x[x] - tilt_x[x], other_y[x] - tilt_y[x]
                    bend = bend_x * bend_x + bend_y * bend_y
                    weight = near * decay(range_scale * off * off + gradient_scale * bend)
                    summed[x] += weight * off
                    total[x] += weight
        for x in range(width):
            out[y, x] = image[y, x] + sums[x] / totals[x]
