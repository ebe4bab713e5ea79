"""Poisson's equation inside a mask, by conjugate gradients (Pérez, Gangnet and Blake 2003)."""

import cv2
import numpy as np

from filters.gradient.dct import invert_laplacian, solve_dct
from filters.gradient.field import Field, divergence, gradient

TOLERANCE = 1e-5  # Of the first residual. It leaves errors well under a grey level.


def solve_cg(field: Field, anchor: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
    """A `Solver` that leaves the anchor exactly as it is outside the mask, which may touch the border."""
    if mask is None or mask.all():
        return solve_dct(field, anchor)
    out = np.array(anchor, np.float32)
    if not mask.any():
        return out
    left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
    box = np.s_[max(top - 1, 0) : top + height + 1, max(left - 1, 0) : left + width + 1]
    # The unknown is the change to the anchor, which is 0 all around the mask.
    missing = divergence((field[0][box], field[1][box])) - divergence(gradient(out[box]))
    region, missing = np.atleast_3d(out[box], missing)
    for channel in range(region.shape[2]):
        region[..., channel] += _change(missing[..., channel], mask[box])
    return out


def _change(laplacian: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The picture that has this Laplacian inside the mask and is 0 outside."""
    from scipy.fft import next_fast_len
    from scipy.sparse.linalg import LinearOperator, cg

    inside = mask.astype(np.float64)
    height, width = mask.shape
    roomy = np.zeros((next_fast_len(height, real=True), next_fast_len(width, real=True)), np.float32)
    # Screening over the mask's mean thickness stands in for the boundary, which the transform cannot see.
    rim = sum(np.abs(difference).sum() for difference in gradient(inside))
    screening = float(rim / inside.sum()) ** 2

    def apply(x: np.ndarray) -> np.ndarray:
        return inside * cv2.Laplacian(x.reshape(mask.shape), -1, scale=-1, borderType=cv2.BORDER_REPLICATE)

    def precondition(residual: np.ndarray) -> np.ndarray:
        roomy[:height, :width] = residual.reshape(mask.shape)
        return inside * -invert_laplacian(roomy, screening)[:height, :width]

    system, inverse = (LinearOperator((mask.size,) * 2, f, dtype=np.float64) for f in (apply, precondition))
    change, _ = cg(system, -(inside * laplacian).ravel(), rtol=TOLERANCE, atol=1e-7, M=inverse)
    return change.reshape(mask.shape)
