"""Check a prediction against the noisy plane at every scale, and keep what either can vouch for.

From coarse to fine, each half octave of the plane is explained as a local multiple of the prediction's. A
guide that moved or casts a shadow gets a multiple near 0. What stays unexplained is kept in the proportion
that it exceeds the noise (Wiener's gain), so detail that the guide lacks survives as well.
"""

import numpy as np

from filters.fusion.refine import refine
from filters.planes.bands import in_bands
from filters.planes.rows import padded
from filters.smoothing.pyramid import reduce

# For each level's lower and upper half octave, the variance that counts as noise when its deviation is 1.
NOISE_SHARES = np.array([(0.095, 0.82), (0.012, 0.015), (0.0027, 0.0035), (0.0006, 0.0008)])
LEVELS = len(NOISE_SHARES)


def restore(
    plane: np.ndarray, prediction: np.ndarray, noise: np.ndarray, highest: int, out: np.ndarray
) -> None:
    """Fill contiguous `out` with the plane less its noise. A flat prediction leaves a plain Wiener filter.

    The arrays are (h, w) and of one type: integers up to `highest`, or float32 with `highest` 0. `noise`
    is as `estimate_noise` gives it.
    """
    planes, predictions = [plane], [prediction]
    for _ in range(LEVELS):
        for pyramid in planes, predictions:
            pyramid.append(reduce(pyramid[-1]).astype(np.float32, copy=False))
    clean = planes[-1]
    for level in reversed(range(LEVELS)):
        # Each half octave overlaps the next coarser, where real noise is often far stronger.
        fine, middle, coarse = noise.take(range(level, level + 3), mode="clip")
        variances = (NOISE_SHARES[level] * (middle * coarse, fine * middle) + 1e-14).astype(np.float32)
        finer, top = (np.empty_like(planes[level]), 0) if level else (out, highest)
        sources = padded(planes[level]), clean, padded(predictions[level]), predictions[level + 1]
        in_bands(refine, len(finer), *sources, variances, float(top), finer)
        clean = finer
