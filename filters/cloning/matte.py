"""Cutting an object out with a soft edge (Levin, Lischinski and Weiss 2008), and laying it on top."""

import cv2
import numpy as np

from filters.cloning import Paste
from filters.smoothing.box import box_mean
from filters.smoothing.matting import solve_matting

SURE = 0.05  # Mask values this near black or white are known; greys between them are to be found.
KNOWN_WEIGHT = 100.0


def matte_band(region: tuple[int, ...]) -> int:
    """How many pixels a mask's outline is trusted to, either way."""
    return max(2, round(0.04 * min(region)))


def matte(source: np.ndarray, mask: np.ndarray, band: int) -> Paste:
    """The mask is a trimap. Its outline is in doubt too, for `band` pixels on each side."""
    alpha = find_alpha(source, mask, band)[..., None]
    foreground = source
    background = source
    for radius in (8 * band, band):
        foreground, background = _separate(source, foreground, background, alpha, radius)
    layer = alpha * foreground
    return lambda target: layer + (1 - alpha) * target


def find_alpha(source: np.ndarray, mask: np.ndarray, band: int) -> np.ndarray:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * band + 1,) * 2)
    white, black = mask >= 1 - SURE, mask <= SURE
    inside = white & (cv2.dilate(black.astype(np.uint8), disc) == 0)
    outside = black & (cv2.dilate(white.astype(np.uint8), disc) == 0)
    inside, outside = inside if inside.any() else white, outside if outside.any() else black
    known = inside | outside
    alpha = solve_matting(source, np.where(known, inside, mask), KNOWN_WEIGHT * known)
    return np.where(known, inside, alpha.clip(0, 1)).astype(np.float32)


def _separate(
    image: np.ndarray, foreground: np.ndarray, background: np.ndarray, alpha: np.ndarray, radius: int
) -> tuple[np.ndarray, np.ndarray]:
    """The colours nearest their local means that mix to the image, so that no old background comes along."""
    cover = box_mean(alpha, radius)
    front = box_mean(foreground * alpha, radius) / (cover + 1e-4)
    back = box_mean(background * (1 - alpha), radius) / (1 - cover + 1e-4)
    unexplained = (image - alpha * front - (1 - alpha) * back) / (alpha**2 + (1 - alpha) ** 2)
    return front + alpha * unexplained, back + (1 - alpha) * unexplained
