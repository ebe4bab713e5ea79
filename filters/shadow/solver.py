"""From an outline of a frame's shadows to the maps that remove them, and that later frames can follow.

A lift, (h, w, 4), is what is applied to a frame: a log gain for each of red, green and blue, and then the
share of fine detail to take away.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.shadow.finish import excess_contrast
from filters.shadow.maps import PEDESTAL, as_lift, blur, grey, grown, scaled, spread
from filters.shadow.matte import corrected_gain, snapped_matte, softened_matte
from filters.shadow.matte_network import matte_within

Carry = Callable[[np.ndarray], np.ndarray]  # Moves a map to where its content is now.

FAINTEST, FULL = 0.04, 0.95  # The network's matte never quite reaches 0 or 1.
SHALLOWEST = 0.07, 0.15  # A ramp on log gain, from measuring error to shadow.
BLACK, DIM = 0.02, 0.2  # Between these lumas in shadow, the gain allowed rises from the least to the most.
LEAST_ALLOWED, MOST_ALLOWED = 0.25, 1.7


@dataclass(frozen=True)
class Shadows:
    """All maps have the small copy's size."""

    matte: np.ndarray  # 0 in the light, 1 in full shadow.
    full_lift: np.ndarray  # The lift that undoes full shadow.
    amount: np.ndarray  # How far each shadow is relit, 0..1.

    def carried(self, carry: Carry) -> "Shadows":
        return Shadows(carry(self.matte), carry(self.full_lift), carry(self.amount))

    def lift(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lift for a frame whose log luma is `level`, and the mask to show."""
        mask = snapped_matte(level, self.matte, grey(self.full_lift)) * self.amount
        return scaled(self.full_lift, mask), mask


def log_luma(image: np.ndarray) -> np.ndarray:
    return cv2.log(grey(image) + np.float32(PEDESTAL))


def solve_shadows(image: np.ndarray, grain: np.ndarray, wanted: np.ndarray) -> Shadows | None:
    """Our method, for small float RGB. `wanted` outlines the shadows, and says how far each is to go.

    `grain` is the variance of the full-size luma within each pixel.
    """
    region = wanted > 0
    if not region.any():
        return None
    matte, gain = matte_within(image, region)
    matte = ramp(matte, FAINTEST, FULL)
    gain = spread(gain, matte**2 + 1e-4, 5)  # Light varies slowly, whatever it falls on.
    matte = softened_matte(log_luma(image), matte, grey(gain))
    gain = corrected_gain(np.log(image + np.float32(PEDESTAL)), matte, gain)
    depth, luma = grey(gain), grey(image)
    amount = (
        spread(wanted, region) * ramp(depth, *SHALLOWEST) * share_allowed(depth, spread(luma, matte**2, 3))
    )
    flattening = excess_contrast(luma + np.float32(PEDESTAL), grain, matte, depth)
    return Shadows(matte, np.dstack([gain, flattening]), amount)


def share_allowed(gain: np.ndarray, luma: np.ndarray) -> np.ndarray:
    """Of a log gain, in a shadow of that luma. Near black there is mostly noise to lift."""
    allowed = LEAST_ALLOWED + (MOST_ALLOWED - LEAST_ALLOWED) * ramp(luma, BLACK, DIM)
    return np.minimum(allowed / (gain + 1e-3), 1)


def shadows_from_result(image: np.ndarray, result: np.ndarray, region: np.ndarray, soft: bool) -> Shadows:
    """What another method did to `image`, in a form that can be followed. A `soft` one has no edge."""
    change = np.log((np.maximum(result, 0) + np.float32(PEDESTAL)) / (image + np.float32(PEDESTAL)))
    everywhere = np.ones(region.shape, np.float32)
    if soft:
        return Shadows(everywhere, as_lift(change), everywhere)
    gain = spread(change, np.maximum(grown(region, -3), region * np.float32(0.01)), 1)
    return Shadows(blur(region.astype(np.float32), 1), as_lift(np.maximum(gain, 0)), everywhere)
