"""Shadows that pass a fixed camera. scripts/fitting/passing_shadows/ fits the network that finds them.

Such a camera has seen the ground lit, so the gain is known: it is the background over the frame. What is left
to judge is whether a place has darkened because something shades it, or because something hides it.
"""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from filters.learnt.network import interleaved, load_network, sigmoid
from filters.planes.ramp import ramp
from filters.shadow.maps import NEIGHBOURS, PEDESTAL, grey
from filters.shadow.tracking import share_allowed
from filters.smoothing.box import box_mean

SHIPPED = Path(__file__).with_name("passing.onnx")
FEATURES = 8
STRIDE = 16  # The network halves its input four times.
UNSURE, SURE = 0.3, 0.75  # The network's shares, between which a shadow is softened and not erased.
POSSIBLE, REACH = (0.08, 0.25), 16  # Those that are enough within so many pixels of a sure shadow.
EDGE = 0.3, 0.15  # Steps of log luma, from one that parts two things to one within a shadow.
FAINT, PLAIN = 0.02, 0.05  # Darkenings, as logarithms, between which noise passes into shadow.
NOTICED, FEWEST_PIXELS = 0.08, 8  # Until so many pixels have darkened by that much, nothing is passing.
COVERED = 0.1, 0.3  # Darkenings between which a place is surely under something new.


class Passing(NamedTuple):
    gain: np.ndarray  # (h, w, 3): the logarithm of what brings the frame up to the background.
    shadow: np.ndarray  # From 0 to 1: how far to apply it.
    covered: np.ndarray  # From 0 to 1: where a shadow or a dark thing lies over the background.

    def over(self, lift: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Another estimate's log gains and mask, which now hold only where the background is in view."""
        kept = lift * cv2.merge([1 - self.covered] * 3)
        lift = kept + cv2.merge([self.shadow] * 3) * np.maximum(self.gain - kept, 0)
        return lift, np.maximum(mask * (1 - self.covered), self.shadow)


def find_passing(image: np.ndarray, background: np.ndarray) -> Passing | None:
    """For float RGB of about 240 pixels, and the log of its background plus PEDESTAL."""
    logs = cv2.log(image + np.float32(PEDESTAL))
    darkening = background - logs
    depth = grey(darkening)
    if np.count_nonzero(box_mean(depth, 1) > NOTICED) < FEWEST_PIXELS:
        return None
    covered = ramp(depth, *COVERED)
    sure = _made_whole(shadow_share(logs, darkening), grey(logs), covered)
    allowed = share_allowed(np.abs(depth), box_mean(grey(image), 1))
    return Passing(darkening, sure * allowed * ramp(depth, FAINT, PLAIN), covered)


def _made_whole(share: np.ndarray, level: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """How sure each pixel is. Sureness spreads over doubt up to an edge, or holes would flicker."""
    sure, possible = ramp(share, UNSURE, SURE), ramp(share, *POSSIBLE)
    even = ramp(cv2.morphologyEx(level, cv2.MORPH_GRADIENT, NEIGHBOURS), *EDGE)
    passable, spread = covered * np.maximum(np.minimum(possible, even), sure), covered * sure
    for _ in range(REACH):
        spread = np.minimum(cv2.dilate(spread, NEIGHBOURS), passable)
    return np.maximum(sure, np.minimum(cv2.dilate(spread, NEIGHBOURS), possible))


def shadow_share(logs: np.ndarray, darkening: np.ndarray) -> np.ndarray:
    """From 0 to 1: how much of each pixel's darkening is shadow."""
    height, width = logs.shape[:2]
    border = (0, 0), (0, -height % STRIDE), (0, -width % STRIDE)
    maps = load_network(SHIPPED).maps(np.pad(features(logs, darkening), border, "edge"))
    return sigmoid(interleaved(maps)[:height, :width])


def features(logs: np.ndarray, darkening: np.ndarray) -> np.ndarray:
    """The network's input, from the log picture and how far it lies below the background, both (h, w, 3)."""
    red, green, blue = cv2.split(darkening)
    level, depth = grey(logs), grey(darkening)
    detail, new_detail = level - box_mean(level, 1), depth - box_mean(depth, 1)
    # A shadow keeps the ground's detail, whereas a thing brings its own.
    details = (x / (np.abs(x) + 0.04) * 2 for x in (detail, detail + new_detail, new_detail))
    warmth = logs[..., 0] - logs[..., 2]
    planes = (
        2 * depth,
        6 * (red - blue),
        6 * (2 * green - red - blue),
        1.5 * level + 1.3,
        2 * warmth,
        *details,
    )
    return np.stack(planes, dtype=np.float32)
