"""The colour attenuation prior (Zhu, Mai and Shao 2015; Pavić 2017, ch. 3)."""

import cv2
import numpy as np

Coefficients = tuple[float, float, float]  # The constant, and the weights of value and of saturation.
PUBLISHED: Coefficients = (0.121779, 0.959710, -0.780245)


def value_and_saturation(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """HSV's, for an (h, w, 3) image."""
    red, green, blue = cv2.split(image)
    value = np.maximum(np.maximum(red, green), blue)
    return value, (value - np.minimum(np.minimum(red, green), blue)) / np.maximum(value, 1e-6)


def attenuation_depth(image: np.ndarray, radius: int, coefficients: Coefficients = PUBLISHED) -> np.ndarray:
    """Depth by the linear model (22), at its least over a patch so that white objects stay near (31)."""
    value, saturation = value_and_saturation(image)
    depth = coefficients[0] + coefficients[1] * value + coefficients[2] * saturation
    return cv2.erode(depth, np.ones((2 * radius + 1,) * 2, np.uint8))
