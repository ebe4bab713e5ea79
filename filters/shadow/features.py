"""What the shadow networks see of a picture."""

import cv2
import numpy as np

from filters.shadow.maps import PEDESTAL, grey
from filters.smoothing.box import box_mean

PLANES = 7


def picture_features(image: np.ndarray) -> np.ndarray:
    """Planes from float RGB. Most are logarithms, in which a shadow is a step and leaves texture alone."""
    logs = cv2.log(image + np.float32(PEDESTAL))
    red, green, blue = cv2.split(logs)
    level = grey(logs)
    warmth, greenness = red - blue, 2 * green - red - blue
    detail = level - box_mean(level, 1)
    planes = (
        2 * (level - level.mean()),
        3 * grey(image) - 1.3,
        5 * (warmth - warmth.mean()),
        5 * (greenness - greenness.mean()),
        2 * warmth,
        np.arcsinh(30 * detail) / 2,
        np.log(box_mean(np.abs(detail), 1) + 0.004) + 3.5,
    )
    return np.stack(planes, dtype=np.float32)
