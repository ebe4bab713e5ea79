"""The ways of fitting a blocky transmission map to the picture's edges (Pavić 2017, 2.2.4)."""

from typing import Literal

import numpy as np

from filters.smoothing.guided import guided_filter

Refinement = Literal["guided", "bilateral", "matting", "none"]

MATTING_WEIGHT = 1e-4  # The thesis's λ.
BILATERAL_RANGE = 0.1


def refined(
    rough: np.ndarray, image: np.ndarray, how: Refinement, patch_radius: int, eps: float
) -> np.ndarray:
    """`rough`, (h, w), guided by the RGB `image`. The filters reach well past the patch that blurred it."""
    if how == "guided":
        return guided_filter(rough, image, 4 * patch_radius, eps, subsample=max(1, patch_radius // 4))
    if how == "bilateral":
        from filters.smoothing.bilateral import fast_bilateral_filter

        return fast_bilateral_filter(rough, 2 * patch_radius, BILATERAL_RANGE, guide=image)
    if how == "matting":
        from filters.smoothing.matting import solve_matting

        return solve_matting(image, rough, MATTING_WEIGHT)
    return rough
