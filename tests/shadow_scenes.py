"""Shadows with known truth, cast in linear light on scikit-image's bundled textures."""

from functools import cache

import cv2
import numpy as np
from skimage import data

from filters.colour.transfer import srgb_decode, srgb_encode

SKYLIGHT = np.array([0.2, 0.25, 0.33], np.float32)  # The share of the light that a shadow keeps.


@cache
def ground(height=160, width=240):
    """Sandy gravel, with a band of redder paving."""
    texture = cv2.resize(data.gravel(), None, fx=0.8, fy=0.8, interpolation=cv2.INTER_AREA) / np.float32(255)
    texture = np.pad(texture, ((0, height), (0, width)), "reflect")[:height, :width, None]
    colour = np.full((height, width, 3), (0.72, 0.64, 0.55), np.float32)
    colour[round(0.55 * height) : round(0.7 * height)] = 0.62, 0.48, 0.42
    return colour * (0.85 + 0.3 * texture)


def figure(shape, x=0.45, y=0.5, softness=1.0, size=1.0):
    """The cover, 0..1, of a body and a head. Softness is in 240ths of the width."""
    scale = shape[0] / 160 * size
    canvas, centre = np.zeros(shape[:2], np.uint8), np.array([x * shape[1], y * shape[0]])
    for offset, axes in (((0, 8), (30, 42)), ((14, -42), (14, 16))):
        at, radii = (np.int32(16 * v) for v in (centre + scale * np.array(offset), scale * np.array(axes)))
        cv2.ellipse(canvas, at, radii, 20, 0, 360, 255, -1, cv2.LINE_AA, shift=4)
    return cv2.GaussianBlur(canvas / np.float32(255), (0, 0), softness * shape[1] / 240)


def shaded(image, cover):
    return srgb_encode(srgb_decode(image) * (1 - cover[..., None] * (1 - SKYLIGHT))).astype(np.float32)


def scene(height=160, width=240, **options):
    """The picture, its truth and its cover."""
    truth = ground(height, width)
    cover = figure(truth.shape, **options)
    return shaded(truth, cover), truth, cover


def error(image, truth, where):
    """The mean difference in 8-bit levels."""
    return 255 * float(np.abs(image - truth)[where].mean())
