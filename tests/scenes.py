"""Pictures with known truth, from scikit-image's bundled samples."""

from functools import cache

import cv2
import numpy as np
from skimage import data


@cache
def hazy_pair(width=480, density=1.2, airlight=(0.82, 0.84, 0.88)):
    """Middlebury's motorcycle in haze that follows its measured depth, and without. Float RGB."""
    clear, _, disparity = data.stereo_motorcycle()
    known = np.isfinite(disparity)
    disparity = cv2.inpaint(
        np.where(known, disparity, 0).astype(np.uint8), np.uint8(~known), 3, cv2.INPAINT_TELEA
    )
    depth = 1 / np.maximum(disparity, np.percentile(disparity, 2))
    transmission = np.exp(-density * (0.3 + depth / depth.max()))[..., None]
    hazy = clear / 255 * transmission + np.array(airlight) * (1 - transmission)
    size = width, 2 * round(width / 3)
    method = cv2.INTER_AREA if width < clear.shape[1] else cv2.INTER_CUBIC
    return tuple(
        cv2.resize(np.float32(x), size, interpolation=method).clip(0, 1) for x in (hazy, clear / 255)
    )


def psnr(a, b):
    """For pictures in 0..1."""
    return -10 * np.log10(np.mean((np.float64(a) - b) ** 2) + 1e-12)


@cache
def dive_pair(width=320, water=(0.03, 0.42, 0.55), reds=0.22):
    """A reef under open water, and the same reef in air. The top quarter is open water. Float RGB."""
    hazy, clear = hazy_pair(width, 0.5, water)
    light = np.float32([reds, 1, 0.95 * min(water[2] / water[1], 1)])
    dive = hazy * light + np.float32(water) * (1 - light) * 0.3
    depth = np.linspace(0, 1, len(dive), dtype=np.float32)[:, None, None]
    open_water = ((0.4 - depth) / 0.15).clip(0, 1)
    return dive + open_water * (np.float32(water) * (1.25 - depth) - dive), clear
