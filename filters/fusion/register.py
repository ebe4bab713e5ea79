"""Line a guide up with a picture that was lit differently or taken at another wavelength.

Both are (h, w) float32 luma of one size. A result says, for each pixel, how far (dx, dy) its match lies.
"""

from contextlib import suppress

import cv2
import numpy as np

from filters.planes.encoding import Planes
from filters.planes.resize import resize
from filters.planes.rows import bilinear_taps
from filters.smoothing.pyramid import gaussian_pyramid

SMALLEST_SIDE = 32
LARGE, STRIP = 9_000_000, 64  # Pixels, and rows.
ZOOMS = 1.06 ** np.arange(-6, 7)  # Two lenses on one rig rarely see the same field.
LEAST_CORRELATION = 0.25  # Unrelated scenes reach less than this.


def global_shifts(luma: np.ndarray, guide: np.ndarray) -> np.ndarray | None:
    """By one affine map between their edges (Evangelidis and Psarakis 2008), or None if nothing fits."""
    if min(luma.shape) < SMALLEST_SIDE:
        return None
    levels = 3 if min(luma.shape) >= 4 * SMALLEST_SIDE else 1
    pyramids = ([_edges(level) for level in gaussian_pyramid(x, levels)[::-1]] for x in (luma, guide))
    (edges, guides), *finer = zip(*pyramids, strict=True)
    starts = np.eye(2, 3, dtype=np.float32), _zoom_and_shift(edges, guides)
    correlation, warp = max((_polish(edges, guides, start, 30) for start in starts), key=lambda fit: fit[0])
    if correlation < LEAST_CORRELATION:
        return None
    for edges, guides in finer:
        _, warp = _polish(edges, guides, warp * np.array([1, 1, 2], np.float32), 6)
    rows, columns = np.indices(luma.shape, np.float32)
    return cv2.transform(cv2.merge([columns, rows]), warp - np.eye(2, 3))


def local_shifts(luma: np.ndarray, guide: np.ndarray) -> np.ndarray | None:
    """By dense optical flow (Kroeger et al. 2016), which needs the two to have the same polarity."""
    if min(luma.shape) < SMALLEST_SIDE:
        return None
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    flow.setFinestScale(0)
    return flow.calc(_texture(luma), _texture(guide), None)


def warped(planes: Planes, shifts: np.ndarray) -> Planes:
    """Planes of one size, moved by a small map of shifts in fractions of their width and height."""
    height, width = planes[0].shape[:2]
    in_pixels = shifts * np.array((width, height), np.float32)
    if height * width <= LARGE:
        full = resize(in_pixels, (height, width), smooth=True)
        flags = cv2.INTER_LINEAR | cv2.WARP_RELATIVE_MAP
        return tuple(cv2.remap(p, full, None, flags, borderMode=cv2.BORDER_REPLICATE) for p in planes)
    # At full size the map would take eight bytes a pixel, so it is made in strips.
    wide = resize(in_pixels, (len(shifts), width), smooth=True)
    upper, lower, blend = bilinear_taps(len(shifts), height)
    out = tuple(map(np.empty_like, planes))
    for top in range(0, height, STRIP):
        rows = slice(top, top + STRIP)
        places = wide[upper[rows]] + blend[rows, None, None] * (wide[lower[rows]] - wide[upper[rows]])
        places[..., 0] += np.arange(width)
        places[..., 1] += np.arange(height)[rows, None]
        for plane, target in zip(planes, out, strict=True):
            target[rows] = cv2.remap(plane, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return out


def _texture(luma: np.ndarray) -> np.ndarray:
    """Local contrast as bytes, with the lighting taken out."""
    detail = luma - cv2.GaussianBlur(luma, (0, 0), 4)
    spread = np.sqrt(cv2.GaussianBlur(detail * detail, (0, 0), 6))
    return np.clip(128 + 50 * detail / (spread + 0.5 * spread.mean() + 1e-6), 0, 255).astype(np.uint8)


def _edges(luma: np.ndarray) -> np.ndarray:
    """Edge strength against its surroundings, which neither polarity nor exposure changes."""
    strength = np.hypot(cv2.Sobel(luma, -1, 1, 0), cv2.Sobel(luma, -1, 0, 1))
    around = cv2.GaussianBlur(strength, (0, 0), 4)
    return (strength - around) / (around + 0.5 * around.mean() + 1e-6)


def _zoom_and_shift(edges: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """The zoom and shift under which the middle of the picture is most like the guide."""
    height, width = edges.shape
    top, left = height // 6, width // 6
    fits = []
    for zoom in ZOOMS:
        warp = cv2.getRotationMatrix2D((width / 2, height / 2), 0, zoom)
        zoomed = cv2.warpAffine(guide, warp, (width, height), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        scores = cv2.matchTemplate(zoomed, edges[top:-top, left:-left], cv2.TM_CCORR)
        _, score, _, (x, y) = cv2.minMaxLoc(scores)
        warp[:, 2] += zoom * (x - left), zoom * (y - top)
        fits.append((score, warp.astype(np.float32)))
    return max(fits, key=lambda fit: fit[0])[1]


def _polish(edges: np.ndarray, guide: np.ndarray, warp: np.ndarray, rounds: int) -> tuple[float, np.ndarray]:
    criteria = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, rounds, 1e-4
    with suppress(cv2.error):  # That is how OpenCV says that it did not converge.
        correlation, found = cv2.findTransformECC(
            edges, guide, warp.copy(), cv2.MOTION_AFFINE, criteria, None, 3
        )
        if np.isfinite(found).all() and np.abs(found - warp)[:, :2].max() < 0.2:
            return correlation, found
    return 0.0, warp
