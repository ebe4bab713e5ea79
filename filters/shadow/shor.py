"""Relighting by an affine model per Laplacian level (Shor and Lischinski 2008; Zucchelli 2014, 4.3.2)."""

import numpy as np

from filters.gradient.field import gradient
from filters.gradient.solver import Solver
from filters.planes.resize import resize
from filters.shadow.maps import grey, grown, pixels_per_step, spread
from filters.shadow.outline import Outline
from filters.shadow.seed import same_surface
from filters.smoothing.pyramid import collapse, gaussian_pyramid, laplacian_pyramid, level_count

BAND, SURROUND, STRIP = 3, 20, 4  # In pixels of the small copy.
LEVELS = 4
MOST_CONTRAST = 4.0
FEWEST_PIXELS = 4


def relight_by_pyramid(image: np.ndarray, region: np.ndarray, solve: Solver) -> np.ndarray:
    """Give a boolean region of float RGB the statistics of the same surface in the light around it."""
    step = pixels_per_step(image.shape)
    depth = Outline(region).depth / step
    shaded, lit = depth > min(BAND, depth.max() / 2), (depth < -BAND) & (depth > -SURROUND)
    if not ((shaded & region).any() and lit.any()):
        return image
    surface = same_surface(image, np.median(image[shaded], axis=0))
    samples = [side & surface if (side & surface).sum() > side.sum() / 10 else side for side in (shaded, lit)]
    levels = min(LEVELS, level_count(image.shape))
    # Each side is extended over the other, so that the shadow's own edge is in neither pyramid.
    bands, lit_bands = (
        laplacian_pyramid(spread(image, side, firmness=1), levels) for side in (shaded, depth < -BAND)
    )
    shares, lit_shares = (gaussian_pyramid(side.astype(np.float32), levels) for side in samples)
    restored = [_matched(*level) for level in zip(bands, shares, lit_bands, lit_shares, strict=True)]
    restored[-1] = _evened(
        restored[-1], shares[-1], _mean(lit_bands[-1], lit_shares[-1]), resize(depth, shares[-1].shape)
    )
    joined = np.where(region[..., None], collapse(restored), image)
    return _healed(image, joined, grown(region, round(BAND * step)) & ~shaded, lit, solve)


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.tensordot(weights, values, 2) / (weights.sum() + 1e-9)


def _matched(band: np.ndarray, share: np.ndarray, lit_band: np.ndarray, lit_share: np.ndarray) -> np.ndarray:
    """One contrast for all channels, and an offset for each (4.25 to 4.27)."""
    shaded, lit = (
        np.sqrt(_mean((level - _mean(level, weights)) ** 2, weights)) + 1e-4
        for level, weights in ((grey(band), share), (grey(lit_band), lit_share))
    )
    return _mean(lit_band, lit_share) + min(lit / shaded, MOST_CONTRAST) * (band - _mean(band, share))


def _evened(base: np.ndarray, share: np.ndarray, lit: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Shadows deepen inwards, so each strip of the coarsest level gets its own offset."""
    strips = (np.maximum(depth, 0) // STRIP).astype(int)
    known = [n for n in np.unique(strips) if share[strips == n].sum() >= FEWEST_PIXELS]
    if not known:
        return base
    offsets = np.array([lit - _mean(base, share * (strips == n)) for n in known])
    middles = (np.array(known) + 0.5) * STRIP
    return base + np.dstack([np.interp(depth, middles, channel) for channel in offsets.T]).astype(np.float32)


def _healed(
    image: np.ndarray, joined: np.ndarray, border: np.ndarray, lit: np.ndarray, solve: Solver
) -> np.ndarray:
    """Lay the original's texture over the border (4.28), less any slope steeper than texture has."""
    across, down = (
        np.where((np.abs(grey(part)) > np.percentile(np.abs(grey(part))[lit], 90))[..., None], 0, part)
        for part in gradient(image)
    )
    return solve((across, down), joined, border)
