"""A real shadow's matte and gain, from its mask or from a view without it."""

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.shadow.maps import PEDESTAL, blur, grey, grown, spread

MOST_GAIN = 2.55  # As a logarithm; it is stored in 8 bits.


def labels_from_mask(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The gain is the step across the outline, averaged broadly."""
    logs, inside = np.log(picture / np.float32(255) + PEDESTAL), mask[..., 0] > 127
    within, beyond = inside & grown(~inside, 5) & grown(inside, -1), grown(inside, 6) & ~grown(inside, 2)
    gain = spread(logs, beyond, 4) - spread(logs, within if within.any() else inside, 4)
    level = grey(gain)[..., None]
    return _stored(mask[..., 0] / np.float32(255), np.maximum(level, 0.2) + 0.7 * (gain - level))


def labels_from_truth(picture: np.ndarray, truth: np.ndarray) -> np.ndarray:
    shaded, lit = (np.log(blur(x / np.float32(255), 0.6) + PEDESTAL) for x in (picture, truth))
    lift = lit - shaded
    lift -= np.median(lift[grey(lift) <= np.percentile(grey(lift), 50)], axis=0)  # Exposure drifts.
    level = grey(lift)
    smooth = blur(level, 1.5)
    deepest = cv2.dilate(smooth, np.ones((17, 17), np.uint8))
    umbra = (smooth > 0.8 * deepest) & (smooth > max(0.45 * np.percentile(smooth, 99.5), 0.1))
    gain = spread(lift, umbra, 1)
    return _stored(level / np.maximum(grey(gain), 0.1) * ramp(smooth, 0.03, 0.09), gain)


def _stored(matte: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return (255 * np.dstack([matte, gain / MOST_GAIN]).clip(0, 1) + 0.5).astype(np.uint8)
