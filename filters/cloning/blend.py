"""Multi-scale blending (Burt and Adelson 1983)."""

import numpy as np

from filters.cloning import Paste
from filters.smoothing.pyramid import collapse, gaussian_pyramid, laplacian_pyramid, level_count

COARSEST_SIDE = 8  # Of the masked region. Any coarser, and the target's colour would reach its middle.


def blend_levels(region: tuple[int, ...]) -> int:
    return level_count(region, COARSEST_SIDE)


def blend_reach(levels: int) -> int:
    """How many pixels beyond the mask the blend can change."""
    return 2 ** (levels + 1)


def blend(source: np.ndarray, mask: np.ndarray, levels: int) -> Paste:
    """Cross from target to source in each band of detail over about one of that band's wavelengths."""
    weights = gaussian_pyramid(mask[..., None], levels)

    def paste(target: np.ndarray) -> np.ndarray:
        bands = laplacian_pyramid(source - target, levels)
        return target + collapse([weight * band for weight, band in zip(weights, bands, strict=True)])

    return paste
