"""Local colour transforms that turn a guide into the picture (Zucchelli 2014, 1.2 and 3).

A model is (3, 4, h, w): for every window, the matrix A with the offset b as its last column.
"""

import numpy as np

from filters.fusion.eigen import symmetric_eigen
from filters.fusion.windows import Windows
from filters.smoothing.box import box_mean

INVERTED = -0.3  # A correlation below this is taken for inverted contrast rather than for motion.


def least_squares_model(windows: Windows, eps: float) -> np.ndarray:
    """The guided filter (1.1), which is the weighted one if the windows are."""
    variances, axes = windows.guide_axes
    return _from_axes(windows, np.einsum("ij...,jk...->ik...", windows.cross, axes) / (variances + eps))


def covariance_model(windows: Windows, eps: float, noise_variance: float = 0.0) -> np.ndarray:
    """Give the guide the picture's covariance (3.7), with the corrections of 3.2. Pixels need not correspond.

    A grey guide has spread along its first axis alone, so it needs no form of its own.
    """
    guide_variances, guide_axes = windows.guide_axes
    variances, axes = symmetric_eigen(windows.covariance)
    ratios = np.sqrt(np.maximum(variances - noise_variance, 0) / (guide_variances + eps))
    # A ratio of 1, as in the thesis, would tint a window that has no contrast.
    ratios[1] = np.minimum(ratios[0], 1)
    ratios[2] = np.minimum(ratios[2], ratios[1])
    signs = np.copysign(np.float32(1), np.einsum("ik...,ik...->k...", axes, guide_axes))
    signs[0] *= _polarity(windows)
    return _from_axes(windows, axes * (ratios * signs))


def averaged(model: np.ndarray, radius: int) -> np.ndarray:
    """For each pixel, the mean of the models of the windows that hold it (3.10)."""
    return np.array([[box_mean(term, radius) for term in row] for row in model])


def _polarity(windows: Windows) -> np.ndarray:
    """−1 where the guide darkens as the picture brightens, as infrared may, and 1 elsewhere."""
    cross, own, guide = (
        m.sum(axis=(0, 1)) for m in (windows.cross, windows.covariance, windows.guide_covariance)
    )
    correlation = box_mean(cross / np.sqrt(np.abs(own * guide) + 1e-10), 3)
    return np.clip(10 * (correlation - INVERTED), -1, 1)


def _from_axes(windows: Windows, images: np.ndarray) -> np.ndarray:
    """The model that takes the guide's principal axes to the columns of `images`, and mean to mean."""
    model = np.empty((3, 4, *images.shape[2:]), np.float32)
    np.einsum("ik...,jk...->ij...", images, windows.guide_axes[1], out=model[:, :3])
    model[:, 3] = windows.mean - np.einsum("ij...,j...->i...", model[:, :3], windows.guide_mean)
    return model
