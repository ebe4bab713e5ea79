"""Making a relit shadow look like the lit ground around it, in colour and in contrast."""

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.shadow.maps import NEAR, disc, spread, wide_mean
from filters.smoothing.box import box_mean

PENUMBRA = 0.04, 0.16  # A ramp on the change of log gain within five pixels, which marks a penumbra.
ONE_COLOUR = 0.03  # Ground whose chromaticity deviates by less than this has one colour.
WIDEST_FRINGE = 0.08  # A chromaticity further than this from its surroundings belongs to a thing.
LEAST_CONTRAST = 0.55
QUIET = 1e-5  # A relative variance that nobody sees.


def surrounding_colour(colour: np.ndarray, log_gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The local mean of a relit chromaticity, (2, h, w), and the share by which it replaces each pixel's.

    A penumbra takes its colour from its two sides, since no matte is exact and chroma may be subsampled.
    Within a shadow, colour noise is brought back to its size before the gain.
    """
    penumbra = ramp(cv2.morphologyEx(log_gain, cv2.MORPH_GRADIENT, NEAR), *PENUMBRA)
    weight = 1.001 - penumbra
    total, weighted = wide_mean(weight), weight * colour
    mean = np.stack([wide_mean(plane) for plane in weighted]) / total
    variance = wide_mean(_dot(weighted, colour)) / total - _dot(mean, mean)
    deviation = colour - mean
    doubt = np.square(variance / ONE_COLOUR**2) + np.square(_dot(deviation, deviation) / WIDEST_FRINGE**2)
    return mean, np.maximum(penumbra, 1 - cv2.exp(-log_gain)) / (1 + doubt)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[0] * second[0] + first[1] * second[1]


def excess_contrast(
    luma: np.ndarray, grain: np.ndarray, matte: np.ndarray, log_gain: np.ndarray
) -> np.ndarray:
    """The share of fine detail that a relit shadow must lose, to have the variance of the lit ground nearby.

    `luma` includes the pedestal, and `grain` is the full-size picture's variance within each of its pixels.
    As in the filter of Lee (1980), only the typical excess is taken away, so real edges keep their contrast.
    """
    relit = luma * cv2.exp(matte * log_gain)
    variance = box_mean(grain / np.square(luma) + np.square(relit / box_mean(relit, 1) - 1), 1) + QUIET
    inside = ramp(cv2.erode(matte, NEAR), 0.7, 0.95)
    beside = ramp(cv2.dilate(matte, NEAR), 0.2, 0.05) * cv2.dilate(matte, disc(9))
    shaded, lit = (cv2.exp(spread(cv2.log(variance), side + 1e-4, 4, 25)) for side in (inside, beside))
    return 1 - np.sqrt(np.clip(1 - (shaded - lit) / variance, LEAST_CONTRAST**2, 1))
