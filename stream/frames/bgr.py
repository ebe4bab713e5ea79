"""A picture in the form that OpenCV encodes."""

import cv2
import numpy as np

from filters.planes.buffers import borrow
from stream.frames.display import as_sdr
from stream.frames.picture import Picture


def to_bgr(picture: Picture, width: int, height: int) -> np.ndarray:
    """8-bit BGR at that size. Scaling the planes first and staying in integers is what makes it quick."""
    picture = as_sdr(picture)
    planes = [_scaled(plane, width, height) for plane in picture.planes]
    codes = cv2.merge(planes, borrow((height, width, len(planes)), planes[0].dtype))
    gain = 255 if codes.dtype != np.uint16 else 65535
    pixels = cv2.transform(
        codes, picture.colour.codes_to_rgb[::-1] * gain, borrow((height, width, 3), codes.dtype)
    )
    if pixels.dtype == np.uint8:
        return pixels
    return cv2.convertScaleAbs(pixels.clip(0, gain), alpha=255 / gain)


def _scaled(plane: np.ndarray, width: int, height: int) -> np.ndarray:
    # Averaging by area is slow except by halves, and bilinear scaling is clean within a factor of two.
    while plane.shape[1] >= 2 * width and plane.shape[0] >= 2 * height:
        plane = cv2.resize(plane, (plane.shape[1] // 2, plane.shape[0] // 2))
    if plane.shape == (height, width):
        return plane
    return cv2.resize(plane, (width, height), borrow((height, width), plane.dtype))
