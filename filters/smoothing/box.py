"""The box mean that every windowed statistic is built on."""

import cv2
import numpy as np

DIRECT = 4  # Up to this radius a convolution in float32 is quicker than OpenCV's running sums in float64.


def box_mean(image: np.ndarray, radius: int) -> np.ndarray:
    """Mean over the square of side 2·radius + 1 around each pixel, with the border mirrored.

    `image` is float, (h, w) or (h, w, channels). The result has its shape and type.
    """
    side = 2 * radius + 1
    if radius <= DIRECT and image.dtype == np.float32:
        return separable(image, np.full(side, 1 / side, np.float32))
    return cv2.blur(image, (side, side), borderType=cv2.BORDER_REFLECT).reshape(image.shape)


def separable(image: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """The image convolved with `taps` across and down, with the border mirrored."""
    return cv2.sepFilter2D(image, -1, taps, taps, borderType=cv2.BORDER_REFLECT).reshape(image.shape)
