"""Checking curves against the frame that they are about to be applied to.

`sky` is the luma of the curves' airlight, and `luma` a small copy of the frame, of any size. This runs on
every frame, where a kernel costs a fifth of what the same arithmetic does in NumPy's many small calls.
"""

import cv2
import numpy as np

from filters.compiled import inlined, kernel
from filters.haze.curves import GLARE_DEEP, KEPT_IN_FOG, KEPT_OF_DARKS, SPARED, Curves

SLACK = 0.02
NEIGHBOURS = np.ones((3, 3), np.uint8)


def held_back(curves: Curves, sky: np.ndarray, luma: np.ndarray, deep: float) -> Curves:
    """Weakened around anything that they would crush, such as a car that came after they were estimated.

    Even haze may hide true black, so the floor depends on the share of the haze that is `deep` fog.
    """
    darkest = cv2.resize(cv2.erode(luma, NEIGHBOURS), sky.shape[::-1])
    share = _share_allowed(curves.boost, curves.bend, curves.exposure, sky, darkest, float(deep))
    share = cv2.GaussianBlur(cv2.erode(share, NEIGHBOURS), (7, 7), 0)
    return Curves(share * curves.boost, share * curves.bend, curves.exposure, curves.airlight)


def effect(curves: Curves, sky: np.ndarray, luma: np.ndarray) -> tuple[np.ndarray, float]:
    """The transmission that would darken each pixel as the curves do, and the mean luma that they leave."""
    return _effect(cv2.resize(cv2.merge([*curves[:3], sky]), luma.shape[::-1]), luma)


@kernel
def _share_allowed(
    boost: np.ndarray, bend: np.ndarray, exposure: np.ndarray, sky: np.ndarray, luma: np.ndarray, deep: float
) -> np.ndarray:
    share = np.empty_like(luma)
    for y in range(luma.shape[0]):
        for x in range(luma.shape[1]):
            darkest = luma[y, x]
            floor = deep * (KEPT_IN_FOG * darkest + min(KEPT_OF_DARKS * darkest, SPARED)) - (1 - deep) * SLACK
            allowed = darkest - floor / exposure[y, x] + SLACK
            share[y, x] = allowed / max(_darkening(sky[y, x] - darkest, boost[y, x], bend[y, x]), allowed)
    return share


@kernel
def _effect(terms: np.ndarray, luma: np.ndarray) -> tuple[np.ndarray, float]:
    transmission, total = np.empty_like(luma), 0.0
    for y in range(luma.shape[0]):
        for x in range(luma.shape[1]):
            boost, depth = terms[y, x, 0], terms[y, x, 3] - luma[y, x]
            taken = _darkening(depth, boost, terms[y, x, 1])
            total += terms[y, x, 2] * max(luma[y, x] - taken, 0)
            # Above the airlight nothing is taken, and the boost itself says how thick the haze is.
            transmission[y, x] = 1 / (1 + (taken / depth if depth > 1e-3 else boost))
    return transmission, total / luma.size


@inlined
def _darkening(depth: float, boost: float, bend: float) -> float:
    """`filters.haze.curves.darkening` for one pixel."""
    depth = min(max(depth, -GLARE_DEEP), boost / max(2 * bend, 1e-6), 1.0)
    return depth * (boost - bend * max(depth, 0.0))
