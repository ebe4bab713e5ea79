"""Checking curves against the frame that they are about to be applied to.

`sky` is the luma of the curves' airlight, and `luma` a small copy of the frame, of any size.
"""

import cv2
import numpy as np

from filters.haze.curves import Curves, darkening, darkest_allowed

SLACK = 0.02
NEIGHBOURS = np.ones((3, 3), np.uint8)


def held_back(curves: Curves, sky: np.ndarray, luma: np.ndarray, deep: float) -> Curves:
    """Weakened around anything that they would crush, such as a car that came after they were estimated.

    Even haze may hide true black, so the floor depends on the share of the haze that is `deep` fog.
    """
    darkest = cv2.resize(cv2.erode(luma, NEIGHBOURS), sky.shape[::-1])
    floor = deep * darkest_allowed(darkest) - (1 - deep) * SLACK
    allowed = darkest - floor / curves.exposure + SLACK
    share = allowed / np.maximum(darkening(sky - darkest, curves.boost, curves.bend), allowed)
    share = cv2.GaussianBlur(cv2.erode(share, NEIGHBOURS), (7, 7), 0)
    return curves._replace(boost=share * curves.boost, bend=share * curves.bend)


def effect(curves: Curves, sky: np.ndarray, luma: np.ndarray) -> tuple[np.ndarray, float]:
    """The transmission that would darken each pixel as the curves do, and the mean luma that they leave."""
    boost, bend, exposure, sky = (cv2.resize(x, luma.shape[::-1]) for x in (*curves[:3], sky))
    depth = sky - luma
    taken = darkening(depth, boost, bend)
    mean = float(np.vdot(exposure, np.maximum(luma - taken, 0))) / luma.size
    # Above the airlight nothing is taken, and the boost itself says how thick the haze is.
    return 1 / (1 + np.where(depth > 1e-3, taken / np.maximum(depth, 1e-3), boost)), mean
