"""A frame's shadows, solved in full or followed from the frame before."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.shadow.detector import detect_shadows
from filters.shadow.maps import PEDESTAL, blur, disc, grey, grown, spread
from filters.shadow.matte import NEAR, corrected_gain, snapped_matte, softened_matte

Carry = Callable[[np.ndarray], np.ndarray]  # Moves a map to where its content is now.

SMALLEST_SIDE = 16  # Below this a picture shows too little to judge.
UNSURE, SURE = 0.63, 0.92  # The matte's peak nearby, between which a shadow is softened and not erased.
FAINTEST = 0.04  # Less of a matte than this is none.
SHALLOWEST = 0.07, 0.15  # Log gains between which a step passes from measuring error to shadow.
BLACK, DIM = 0.02, 0.2  # Between these lumas in shadow, the gain allowed rises from the least to the most.
LEAST_ALLOWED, MOST_ALLOWED = 0.25, 1.7
MASK_MARGIN = 6  # A penumbra may reach this far beyond a user's mask.


@dataclass(frozen=True)
class Shadows:
    """All maps have the small copy's size."""

    matte: np.ndarray  # 0 in the light, 1 in full shadow.
    gain: np.ndarray  # (h, w, 3): the logarithm of what undoes full shadow. It is smooth.
    amount: np.ndarray  # How far each shadow is relit, 0..1.

    def carried(self, carry: Carry) -> "Shadows":
        return Shadows(carry(self.matte), carry(self.gain), carry(self.amount))

    def lift(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log gain, (h, w, 3), that relights a frame whose log luma is `level`, and the mask to show."""
        mask = snapped_matte(level, self.matte, grey(self.gain)) * self.amount
        return cv2.merge([mask] * 3) * self.gain, mask


def log_luma(image: np.ndarray) -> np.ndarray:
    return cv2.log(grey(image) + np.float32(PEDESTAL))


def solve_shadows(image: np.ndarray, region: np.ndarray | None = None) -> Shadows | None:
    """Our method, for float RGB: every shadow, or those in a boolean `region`. None if there are none."""
    if min(image.shape[:2]) < SMALLEST_SIDE or (region is not None and not region.any()):
        return None
    odds, gain = detect_shadows(image, region)
    if region is not None:
        odds *= blur(grown(region, MASK_MARGIN).astype(np.float32), 1)
    # The detector's doubt lowers a whole shadow, whereas a penumbra lies beside something deeper.
    peak = blur(cv2.dilate(blur(odds, 0.7), disc(3)), 1.5)
    amount = ramp(peak, UNSURE, SURE)
    if not amount.any():
        return None
    matte = ramp(odds / np.maximum(peak, SURE), FAINTEST, 0.99)
    gain = spread(gain, matte**2 + 1e-4, 6)  # Light varies slowly, whatever it falls on.
    drawn, matte = matte, softened_matte(log_luma(image), matte, grey(gain))
    # Where that widened a penumbra, it is relit as far as its shadow is.
    beside = blur(amount * drawn**2, 4) / (blur(drawn**2, 4) + 1e-4)
    amount = np.maximum(amount, beside * ramp(matte - drawn, 0.01, 0.06))
    gain = corrected_gain(np.log(image + np.float32(PEDESTAL)), matte, gain)
    amount *= ramp(grey(gain), *SHALLOWEST)
    return Shadows(matte, gain, amount * share_allowed(grey(gain), spread(grey(image), matte**2, 3)))


def share_allowed(gain: np.ndarray, luma: np.ndarray) -> np.ndarray:
    """Of a log gain, in a shadow of that luma. Near black there is mostly noise to lift."""
    allowed = LEAST_ALLOWED + (MOST_ALLOWED - LEAST_ALLOWED) * ramp(luma, BLACK, DIM)
    return np.minimum(allowed / (gain + 1e-3), 1)


def shadows_from_result(image: np.ndarray, result: np.ndarray, region: np.ndarray, soft: bool) -> Shadows:
    """What another method did to `image`, in a form that can be followed. A `soft` one has no edge."""
    change = np.log((np.maximum(result, 0) + np.float32(PEDESTAL)) / (image + np.float32(PEDESTAL)))
    everywhere = np.ones(region.shape, np.float32)
    if soft:
        return Shadows(everywhere, change, everywhere)
    gain = spread(change, np.maximum(grown(region, -3), region * np.float32(0.01)), 1)
    return Shadows(blur(region.astype(np.float32), 1), np.maximum(gain, 0), everywhere)


def sharpness(lift: np.ndarray) -> np.ndarray:
    """From 0 to 1: where a lift's luma is so steep that only the full-size picture can shape its edge."""
    step, height = cv2.morphologyEx(lift, cv2.MORPH_GRADIENT, NEAR[2:, 2:]), np.abs(cv2.dilate(lift, NEAR))
    return ramp(cv2.dilate(step / (height + 0.05), NEAR), 0.3, 0.55)
