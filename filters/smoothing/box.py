"""The box mean that every windowed statistic is built on."""

import cv2
import numpy as np


def box_mean(image: np.ndarray, radius: int) -> np.ndarray:
    """Mean over the square of side 2·radius + 1 around each pixel, with the border mirrored.

    `image` is float, (h, w) or (h, w, channels). The result has its shape and type.
    """
    side = 2 * radius + 1
    return cv2.blur(image, (side, side), borderType=cv2.BORDER_REFLECT).reshape(image.shape)
