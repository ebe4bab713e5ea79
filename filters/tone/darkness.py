"""Darkness with nothing in it: a night sky, a backdrop, a sensor's noise. To lift it would only grey it."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.tone.stops import BLACK, DARK, STEP

SCALES = 1.0, 2.5  # In pixels of the small picture. Noise is finer than these, and lighting broader.
BLANK = 0.03, 0.07  # A ramp on local contrast in stops, from featureless to textured.
REACH = np.ones((9, 9), np.uint8)  # How far the edge of a lit thing spills structure over its surroundings.
FADE = 1.5  # The stops over which dark passes into lit.


class Void(NamedTuple):
    """The part of a picture that is both dark and blank. Both figures can be averaged over time."""

    share: float = 0.0
    depth: float = 0.0  # Its mean distance under the limit of darkness, in stops, times its share.

    @property
    def night(self) -> float:
        """From 0 to 1, how much the picture looks like a lit subject in the dark."""
        return float(np.interp(self.share, (0.15, 0.45), (0, 1)))

    def spared(self, levels: np.ndarray) -> np.ndarray:
        """For each SDR level, 1 near the level of the empty darkness, and 0 well above it."""
        above = levels - (DARK - self.depth / max(self.share, 1e-6))
        return np.interp(self.share, (0.03, 0.15), (0, 1)) * np.interp(above, (1, 4), (1, 0))


def measure_void(stops: np.ndarray, dark: float = DARK, black: float = BLACK) -> Void:
    """For a small picture, in which `dark` is the limit of darkness. Black bars are no part of it."""
    seen = stops > black + STEP
    weight = seen * ramp(stops, dark + FADE, dark)
    if not weight.any():
        return Void()
    fine, broad = (cv2.GaussianBlur(stops.clip(black), (0, 0), scale) for scale in SCALES)
    structure = cv2.erode(cv2.blur(np.abs(fine - broad), (7, 7)), REACH)
    weight *= 1 - ramp(structure, *BLANK)
    return Void(*(float(x.sum() / seen.sum()) for x in (weight, weight * (dark - stops))))
