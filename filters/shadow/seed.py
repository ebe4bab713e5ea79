"""A shadow's region from one point inside it (Shor and Lischinski 2008; Zucchelli 2014, 4.3.2)."""

import cv2
import numpy as np

from filters.shadow.maps import blur, grey, grown, otsu_threshold, without_specks
from filters.smoothing.matting import solve_matting

SEED_RADIUS, SEED_TOLERANCE = 8, 0.04
BINS, WIDEST_ANGLE = 64, 0.4  # Of the histogram of angles between colours, in radians.
NARROWEST_ANGLE = 0.16  # Skylight alone turns a surface's colour nearly this far.
GROWTH_STEPS = 16
UNKNOWN = 2  # Pixels on each side of the outline that matting decides.


def colour_distance(image: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """1 − |cos θ| between each pixel and `colour`, which a shadow hardly changes (4.18)."""
    image, colour = image + np.float32(1e-3), colour + 1e-3
    return 1 - np.abs(image @ colour) / (np.linalg.norm(image, axis=2) * np.linalg.norm(colour))


def same_surface(image: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """Pixels up to the valley after the second peak of distances: the surface in shadow, and then lit."""
    angles = np.arccos(np.clip(1 - colour_distance(image, colour), 0, 1))
    counts = np.histogram(angles, BINS, (0, WIDEST_ANGLE))[0].astype(np.float32)
    rising = np.diff(blur(counts[None], 1.5)[0], prepend=0) > 0
    peaks, valleys = np.flatnonzero(rising[:-1] & ~rising[1:]), np.flatnonzero(~rising[:-1] & rising[1:])
    after = valleys[valleys > peaks[:2].max(initial=0)].min(initial=BINS)
    return angles <= max(after * WIDEST_ANGLE / BINS, NARROWEST_ANGLE)


def grow_from_seed(image: np.ndarray, row: int, column: int) -> np.ndarray:
    """The boolean region of the shadow around one pixel of float RGB. Empty if that pixel is lit."""
    smooth = blur(image, 1)
    level = grey(smooth)
    rows, columns = np.ogrid[: level.shape[0], : level.shape[1]]
    near = np.hypot(rows - row, columns - column) <= SEED_RADIUS
    seed = part_at(near & (np.abs(level - level[row, column]) <= SEED_TOLERANCE), row, column)
    surface = same_surface(smooth, np.median(smooth[seed], axis=0)) | seed
    start, limit = float(np.median(level[seed])), otsu_threshold(level[surface])
    if start >= limit:
        return np.zeros_like(seed)
    shadow = seed
    for bound in np.linspace(start, limit, GROWTH_STEPS):
        wider = part_at(seed | (surface & (level <= bound)), row, column)
        lit = surface & ~wider
        if not lit.any() or level[wider].var() > level[lit].var():  # (4.19)
            break
        shadow = wider
    # Other materials that the shadow surrounds belong to it; lit patches of its own surface do not.
    enclosed = ~without_specks(~shadow, int(shadow.sum()) // 4)
    return _matted(image, enclosed & ~without_specks(surface & (level > limit), 20))


def part_at(region: np.ndarray, row: int, column: int) -> np.ndarray:
    """The connected part of a boolean region that holds a pixel. Empty if none does."""
    labels = cv2.connectedComponents(region.astype(np.uint8))[1]
    return region & (labels == labels[row, column])


def _matted(image: np.ndarray, region: np.ndarray) -> np.ndarray:
    inside, outside = grown(region, -UNKNOWN), ~grown(region, UNKNOWN)
    if not (inside.any() and outside.any()):
        return region
    return solve_matting(image, region.astype(np.float32), 100.0 * (inside | outside)) > 0.5
