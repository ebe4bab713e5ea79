"""The dark channel prior (He, Sun and Tang 2011; Pavić 2017, ch. 2)."""

import cv2
import numpy as np


def dark_channel(image: np.ndarray, radius: int) -> np.ndarray:
    """The least value over the colours of an (h, w, 3) image and a square patch around each pixel."""
    red, green, blue = cv2.split(image)
    return cv2.erode(np.minimum(np.minimum(red, green), blue), np.ones((2 * radius + 1,) * 2, np.uint8))


def estimate_airlight(image: np.ndarray, haziness: np.ndarray) -> np.ndarray:
    """The mean colour of the brighter half of the haziest 0.1% of the pixels."""
    count = max(1, haziness.size // 1000)
    colours = image.reshape(-1, 3)[np.argpartition(haziness, -count, axis=None)[-count:]]
    return colours[np.argsort(colours.sum(1))[count // 2 :]].mean(0)


def dark_channel_transmission(
    image: np.ndarray, airlight: np.ndarray, radius: int, omega: float
) -> np.ndarray:
    """Transmission that removes the share `omega` of the veil."""
    return 1 - omega * dark_channel(cv2.transform(image, np.diag(1 / np.maximum(airlight, 1e-3))), radius)
