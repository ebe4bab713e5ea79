"""Shadows that pass a fixed camera.

Such a camera has seen the ground lit, so the gain is known: it is the background over the frame. What is left
to judge is whether a place has darkened because something shades it, or because something hides it.
"""

from typing import NamedTuple

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.shadow.maps import NEIGHBOURS, PEDESTAL, as_lift, grey, scaled
from filters.shadow.matte_network import shadow_share
from filters.shadow.regions import whole_regions
from filters.shadow.solver import share_allowed
from filters.smoothing.box import box_mean

POSSIBLE = 0.12, 0.3  # A ramp on the network's output, over which a pixel joins a shadow.
UNSURE, SURE = 0.35, 0.48  # A shadow's mean share. Between these it is softened evenly.
# A ramp on any channel's log darkening. Past it, a dark coat is likelier than a shadow.
DEEP, TOO_DEEP = 0.85, 1.05
FAINT, PLAIN = 0.02, 0.05  # A ramp on log darkening, from noise to shadow.
NOTICED, FEWEST_PIXELS = 0.08, 8  # The network runs only once FEWEST_PIXELS have darkened by NOTICED.
COVERED = 0.1, 0.3  # A ramp on log darkening, over which the background counts as hidden.


class Passing(NamedTuple):
    gain: np.ndarray  # (h, w, 3): the logarithm of what brings the frame up to the background.
    shadow: np.ndarray  # From 0 to 1: how far to apply it.
    covered: np.ndarray  # From 0 to 1: where a shadow or a dark thing lies over the background.

    def over(self, lift: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Another estimate's lift and mask, which now hold only where the background is in view."""
        kept = scaled(lift, 1 - self.covered)
        lift = kept + scaled(np.maximum(as_lift(self.gain) - kept, 0), self.shadow)
        return lift, np.maximum(mask * (1 - self.covered), self.shadow)


def find_passing(image: np.ndarray, background: np.ndarray) -> Passing | None:
    """For small float RGB, and the log of its background plus PEDESTAL."""
    darkening = background - cv2.log(image + np.float32(PEDESTAL))
    depth = grey(darkening)
    if np.count_nonzero(box_mean(depth, 1) > NOTICED) < FEWEST_PIXELS:
        return None
    deepest = cv2.dilate(np.maximum.reduce(cv2.split(darkening)), NEIGHBOURS)
    share = shadow_share(image, darkening) * ramp(deepest, TOO_DEEP, DEEP)
    sure = whole_regions(share, POSSIBLE[0], UNSURE, SURE) * ramp(share, *POSSIBLE)
    allowed = share_allowed(np.abs(depth), box_mean(grey(image), 1))
    return Passing(darkening, sure * allowed * ramp(depth, FAINT, PLAIN), ramp(depth, *COVERED))
