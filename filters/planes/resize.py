"""Resizing a plane, a picture or a map."""

import cv2
import numpy as np


def resize(
    image: np.ndarray, shape: tuple[int, ...], out: np.ndarray | None = None, smooth: bool = False
) -> np.ndarray:
    """`image`, (h, w) or (h, w, channels), at the height and width that `shape` begins with.

    It is averaged on the way down and bilinear on the way up; at its own size it is returned as it is.
    `smooth` lets an exact doubling use a Gaussian instead, at a third of the cost.
    """
    height, width = image.shape[:2]
    if (height, width) == shape[:2]:
        return image
    if smooth and (2 * height, 2 * width) == shape[:2]:
        return cv2.pyrUp(image, out)
    method = cv2.INTER_AREA if shape[0] * shape[1] < height * width else cv2.INTER_LINEAR
    return cv2.resize(image, (shape[1], shape[0]), out, interpolation=method)
