"""Bring an infrared picture's contrast into visible luma, by choosing between Laplacian pyramids.

Pictures are (h, w) float32 in 0..1.
"""

import math

import cv2
import numpy as np

from filters.smoothing.box import box_mean
from filters.smoothing.pyramid import expand, reduce

COARSEST = 11  # The length in pixels of the coarsest level, which keeps the visible picture's tones.
INHERITED = 4.0  # The weight of finer levels in each choice, so that one source draws the whole of an edge.
FAINTEST = 5e-7  # Energy that is too low to choose by.
WARMTH = 0.5  # How far a region is lifted towards a thermal picture that is brighter there.


def merge_thermal(luma: np.ndarray, thermal: np.ndarray) -> np.ndarray:
    """At every place and scale, whichever shows more. What is warm stays bright."""
    return _with_headroom(_merge(luma, thermal, _levels(luma), None, None))


def merge_near_infrared(luma: np.ndarray, infrared: np.ndarray, haze: np.ndarray) -> np.ndarray:
    """Likewise, but only as far as the small map `haze` says, and with the visible picture's polarity."""
    return _with_headroom(_merge(luma, infrared, _levels(luma), None, haze))


def haziness(rgb: np.ndarray) -> np.ndarray:
    """From 0 to 1. Haze scatters blue most, so it leaves no dark blue in a neighbourhood."""
    blue = np.ascontiguousarray(rgb[..., 2])
    veil = cv2.erode(blue, np.ones((7, 7), np.uint8)) / (float(np.percentile(blue, 95)) + 0.05)
    return box_mean(np.clip(3 * veil - 0.3, 0, 1), 3)


def _levels(luma: np.ndarray) -> int:
    return max(1, round(math.log2(max(luma.shape) / COARSEST)))


def _merge(
    luma: np.ndarray, other: np.ndarray, levels: int, finer: list[np.ndarray] | None, haze: np.ndarray | None
) -> np.ndarray:
    if not levels:
        return luma + WARMTH * np.maximum(other - luma, 0) if haze is None else luma
    small, small_other = reduce(luma), reduce(other)
    band, other_band = expand(small, luma.shape), expand(small_other, luma.shape)
    np.subtract(luma, band, out=band)
    np.subtract(other, other_band, out=other_band)
    scratch = np.empty_like(band)
    pairs = [(band, band), (other_band, other_band), (band, other_band)][: 2 if haze is None else 3]
    energies = [reduce(np.multiply(a, b, out=scratch)) for a, b in pairs]
    for energy, inherited in zip(energies, finer or (), strict=False):
        energy += INHERITED * reduce(inherited)
    own, others = energies[0] + FAINTEST, energies[1] + FAINTEST
    ratio = np.minimum(own / others, 1e3)
    share = 1 / (1 + np.square(np.square(ratio)))
    if haze is not None:
        share *= cv2.resize(haze, share.shape[::-1])
        agreement = box_mean(energies[2] / np.sqrt(own * others), 3)
        other_band *= expand(np.clip(1 + 5 * agreement, -1, 1), luma.shape)
    other_band -= band
    other_band *= cv2.pyrUp(share, scratch, luma.shape[::-1])
    band += other_band
    band += cv2.pyrUp(_merge(small, small_other, levels - 1, energies, haze), scratch, luma.shape[::-1])
    return band


def _with_headroom(luma: np.ndarray) -> np.ndarray:
    """Ease the surroundings away from white or black wherever new detail would be clipped."""
    height, width = luma.shape
    step = max(1, max(height, width) // 256)
    samples, shift = np.ascontiguousarray(luma[::step, ::step]), np.float32(0)
    for excess, sign in (samples - 1, -1), (-samples, 1):
        cells = reduce(reduce(cv2.dilate(np.maximum(excess, 0), np.ones((3, 3), np.uint8))))
        shift = shift + sign * cv2.GaussianBlur(cv2.dilate(cells, np.ones((9, 9), np.uint8)), (0, 0), 3.5)
    luma += cv2.resize(shift, (width, height))
    return luma
