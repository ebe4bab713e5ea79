"""Our model of a shadow: a smooth gain per channel, fitted across its edge."""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.shadow.crossing import likeness, measure_crossings
from filters.shadow.maps import PEDESTAL, blur, grey, grown, ramp, spread
from filters.shadow.outline import Outline

MOST_GAIN = 2.2  # As a logarithm. Deeper shadows hold little but noise.
SAME_MATERIAL = 1.5  # The slack within which a difference is put down to uneven light.
INTERIOR_WEIGHT, STAY_WEIGHT = 0.3, 0.03  # Against 1 for the edge.
SAME_COLOUR = 0.6
MOST_DEEPENING = 0.7  # As a share of the gain at the edge.
GAP_WINDOW = 15  # Gaps of light narrower than about half this are found.


@dataclass(frozen=True)
class Lighting:
    """Smooth maps, defined outside the shadows too, so that they still hold when an edge moves."""

    gain: np.ndarray  # (h, w, 3): the logarithm of what undoes full shadow.
    width: np.ndarray  # (h, w): half the penumbra, in pixels.


def fit_lighting(image: np.ndarray, outline: Outline) -> Lighting:
    """For a non-empty outline in float RGB of about 240 pixels.

    The gain follows the pairs across the edge where they agree. Shadows deepen away from their edge,
    so inside it also follows the lit surroundings, wherever they look like the same material.
    """
    crossings = measure_crossings(image, outline)
    strays = crossings.step - crossings.usual
    steps = crossings.usual + strays * likeness(strays, SAME_MATERIAL)[:, None]
    edge = outline.painted(np.ones(len(steps)))
    *gains, width = cv2.split(spread(outline.painted(np.column_stack([steps, crossings.width])), edge, 3, 24))
    gain = cv2.merge(gains)
    umbra, light = outline.depth > width, outline.depth < -width
    if umbra.any() and light.any():
        signal = image + np.float32(PEDESTAL)
        shortfall = np.log(spread(signal, light, 2) / spread(signal, umbra, 2)) - gain
        # Deeper shadow changes the colour as the edge does. Any other change is another material.
        deeper = grey(shortfall) / np.maximum(grey(gain), 0.1)
        fits = likeness(shortfall - gain * cv2.merge([deeper] * 3), SAME_COLOUR)
        fits *= ramp(np.abs(deeper), MOST_DEEPENING, MOST_DEEPENING / 2)
        pull = INTERIOR_WEIGHT * fits * umbra
        weights = pull + np.float32(STAY_WEIGHT) * outline.region + edge
        gain += spread(shortfall * cv2.merge([pull / (weights + 1e-6)] * 3), weights, 4, 8)
    return Lighting(np.clip(gain, 0, MOST_GAIN), width)


def with_gaps(image: np.ndarray, outline: Outline, lighting: Lighting) -> Lighting:
    """Less gain where light gets through gaps too fine for the outline, as between two legs.

    Such a spot is brighter than the shadow around it, and warmer in the same proportion as the gain.
    Paint and leaves seldom are both.
    """
    gain = lighting.gain
    codes = cv2.convertScaleAbs(cv2.sqrt(image), alpha=255)
    around = np.square(cv2.medianBlur(codes, GAP_WINDOW) / np.float32(255))
    red, green, blue = cv2.split(
        np.log((blur(image, 0.7) + np.float32(PEDESTAL)) / (around + np.float32(PEDESTAL)))
    )
    warming = gain[..., 0] - gain[..., 2]
    by_level, by_colour = green / (gain[..., 1] + 0.01), (red - blue) / np.maximum(warming, 0.05)
    fits = ramp(np.abs(by_colour - by_level) / (np.abs(by_level) + 0.15), 0.7, 0.35) * ramp(
        warming, 0.05, 0.1
    )
    brighter = ramp(by_level, 0.06, 0.18)
    share = np.clip(by_level, 0, 1) * brighter * ramp(by_level, 1.5, 1.2)
    share *= ramp(blur(fits * brighter, 1), 0.2, 0.5) * ramp(outline.depth, 1, 3)
    return Lighting(gain * cv2.merge([1 - share] * 3), lighting.width)


def tightened(image: np.ndarray, region: np.ndarray) -> np.ndarray:
    """A loosely drawn boolean region, less the margin that looks just like the light around it."""
    light = ~grown(region, 2)
    if not (light.any() and region.any()):
        return region
    signal = blur(image, 0.8) + np.float32(PEDESTAL)
    lit = likeness(np.log(signal / spread(signal, light, 2)), 0.9) > 0.6
    _, labels = cv2.connectedComponents((lit | ~region).astype(np.uint8))
    outside = np.bincount(labels[~region], minlength=labels.max() + 1) > 0
    return ~outside[labels]
