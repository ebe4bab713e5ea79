"""Which of the detector's shadows to remove. Each connected one goes whole, or not at all."""

import cv2
import numpy as np

from filters.learnt.network import sigmoid
from filters.planes.ramp import ramp
from filters.shadow.seed import part_at

CANDIDATE = 0.62  # The probability at which a shadow is outlined.
# A shadow's mean probability. Between these it is softened evenly, so that video does not pop.
UNSURE, SURE = 0.72, 0.78
POINTED_AT = 0.4, 0.2, 0.05  # A user's point is evidence too, so ever lower outlines are tried.


def sure_shadows(odds: np.ndarray) -> np.ndarray:
    """From the detector's log odds to the strength of removal at each pixel, 0 to 1."""
    return whole_regions(sigmoid(odds), CANDIDATE, UNSURE, SURE)


def whole_regions(chance: np.ndarray, outline: float, unsure: float, sure: float) -> np.ndarray:
    """For each connected region above `outline`, its mean on a ramp from `unsure` to `sure`."""
    labels = cv2.connectedComponents((chance > outline).view(np.uint8))[1]
    means = np.bincount(labels.ravel(), chance.ravel()) / np.bincount(labels.ravel()).clip(1)
    return ramp(means, unsure, sure).astype(np.float32)[labels]


def shadow_at(odds: np.ndarray, row: int, column: int) -> np.ndarray:
    """The boolean region of the shadow that holds a pixel. Empty if the detector rules one out."""
    chance = sigmoid(odds)
    least = next((least for least in POINTED_AT if chance[row, column] > least), 1)
    return part_at(chance > least, row, column)
