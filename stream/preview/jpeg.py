"""Pictures for the browser."""

from fractions import Fraction

import cv2
import numpy as np

from filters.planes.buffers import borrow
from stream.frames.picture import Picture
from stream.pipeline.views import view
from stream.preview.engine import Rendered

QUALITY = 88


def jpeg(rendered: Rendered, name: str, width: int, pixel_aspect: Fraction) -> bytes:
    """The "original", the "result" or a map, no wider than `width`. All three have the result's shape."""
    before, after = rendered.capture.frame, rendered.after
    shown_width = max(1, round(after.width * pixel_aspect))
    width = min(width, shown_width)
    if (name, width) not in rendered.jpegs:
        picture = (before if name == "original" else view(name, before, after)).picture
        pixels = to_bgr(picture, width, max(1, round(after.height * width / shown_width)))
        rendered.jpegs[name, width] = cv2.imencode(".jpg", pixels, (cv2.IMWRITE_JPEG_QUALITY, QUALITY))[
            1
        ].tobytes()
    return rendered.jpegs[name, width]


def to_bgr(picture: Picture, width: int, height: int) -> np.ndarray:
    """8-bit BGR at that size. Scaling the planes first and staying in integers is what makes it quick."""
    picture = picture.sdr()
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
