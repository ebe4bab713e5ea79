"""Sparing pale ground. A path or a beach is as bright as fog, and clearing it would only turn it gritty."""

import cv2
import numpy as np

from filters.haze.curves import Curves
from filters.haze.features import CELLS
from filters.planes.resize import resize

CLEAR_ROUGHNESS = 0.025  # The median `_roughness` of clear photos.
LEAST_BOOST = 0.3
PALE, DARK = 0.1, 0.2  # A ramp on the depth below the airlight, over which a cell stops looking like fog.


def sparing_ground(curves: Curves, image: np.ndarray) -> Curves:
    """From the (h, w, 3) picture and its curves, which are (1, channels, CELLS, CELLS).

    Ground is pale, rough, and lower in the picture than something nearer. Each alone is common in fog. It is
    boosted as much as what lies above it, or until it is as rough as a clear picture.
    """
    luma, boost = cv2.cvtColor(resize(image, (8 * CELLS, 8 * CELLS)), cv2.COLOR_RGB2GRAY), curves.boost[0, 0]
    sky = cv2.cvtColor(cv2.merge(list(curves.airlight[0].astype(np.float32))), cv2.COLOR_RGB2GRAY)
    palest = cv2.dilate(resize(luma, (CELLS, CELLS)), np.ones((1, 3), np.uint8))  # A path's verges count too.
    paleness = np.interp(sky - palest, (PALE, DARK), (1, 0))
    nearest_above = np.minimum.accumulate(cv2.blur(boost, (3, 1)), axis=0)
    allowed = np.maximum(CLEAR_ROUGHNESS / (_roughness(luma) + 1e-5) - 1, nearest_above).clip(LEAST_BOOST)
    excess = paleness * (1 - allowed / np.maximum(boost, allowed))
    share = 1 - cv2.GaussianBlur(excess.astype(np.float32), (0, 0), 0.7)
    return curves._replace(boost=share * curves.boost, bend=share * curves.bend)


def _roughness(luma: np.ndarray) -> np.ndarray:
    """Fine detail in each cell. The median leaves out lone edges, such as a skyline."""
    detail = resize(np.abs(luma - cv2.GaussianBlur(luma, (0, 0), 2)), (2 * CELLS, 2 * CELLS))
    return resize(cv2.medianBlur(detail, 5), (CELLS, CELLS))
