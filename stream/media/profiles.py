"""Converting a photo to sRGB, for an output that cannot hold its ICC profile."""

from dataclasses import replace
from functools import lru_cache

import cv2
import numpy as np

from filters.colour.transfer import srgb_decode
from stream.frames.display import displayable
from stream.frames.frame import Frame
from stream.frames.photo_metadata import PhotoMetadata
from stream.frames.picture import Picture
from stream.system.errors import log

PROBES = np.array([[[200, 40, 40], [40, 200, 40], [40, 40, 200], [60, 60, 60], [160, 160, 160]]], np.uint8)
# The x and y of red, green and blue.
WIDE_GAMUTS = {
    "smpte432": (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
    "bt2020": (0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
}
D65 = 0.3127, 0.3290
SRGB_POINTS, SRGB_POWER = (*D65, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06), 2.2


def profile_for(primaries: str) -> bytes:
    """For a picture that names its primaries by a number, as few formats can. Its curve is sRGB's."""
    import imagecodecs

    curve = srgb_decode(np.linspace(0, 1, 1024, dtype=np.float32))
    return imagecodecs.cms_profile(
        "rgb", whitepoint=D65, primaries=WIDE_GAMUTS[primaries], transferfunction=curve
    )


def power_law_profile(power: float | None, points: tuple[float, ...] | None, is_grey: bool) -> bytes | None:
    """From the x and y of white, red, green and blue. None for what is as good as sRGB, or makes no sense."""
    power, points = power or SRGB_POWER, points or SRGB_POINTS
    if abs(power - SRGB_POWER) < 0.05 and np.allclose(points, SRGB_POINTS, atol=0.005):
        return None
    import imagecodecs

    try:
        model = "gray" if is_grey else "rgb"
        return imagecodecs.cms_profile(model, whitepoint=points[:2], primaries=points[2:], gamma=power)
    except (RuntimeError, ValueError):
        return None


def in_srgb(frame: Frame, otherwise: PhotoMetadata) -> Picture:
    """The frame's picture, ready to show. `otherwise` serves if a stage has dropped the frame's metadata."""
    picture, profile = displayable(frame.picture), (frame.metadata or otherwise).icc_profile
    if not profile or picture.colour.model != "rgb" or _is_like_srgb(profile):
        return picture
    depth = 8 if picture.colour.depth == 8 else 16
    pixels = to_srgb(picture.as_rgb(depth), profile)
    colour = replace(picture.colour, depth=depth, primaries="bt709", transfer="iec61966-2-1")
    return Picture(tuple(cv2.split(pixels)), colour)


def to_srgb(pixels: np.ndarray, profile: bytes, model: str = "rgb") -> np.ndarray:
    import imagecodecs

    srgb = imagecodecs.cms_profile("srgb")
    return imagecodecs.cms_transform(pixels, profile, srgb, colorspace=model, outcolorspace="rgb")


@lru_cache(maxsize=4)
def _is_like_srgb(profile: bytes) -> bool:
    try:
        return bool(np.abs(to_srgb(PROBES, profile) - PROBES.astype(int)).max() <= 2)
    except (RuntimeError, ValueError):
        log.warning("a picture's colour profile is damaged, so its colours are taken as sRGB")
        return True
