"""Pictures for the browser."""

from fractions import Fraction

import cv2
import numpy as np

from stream.frames.bgr import to_bgr
from stream.frames.frame import Frame
from stream.frames.photo_metadata import PhotoMetadata
from stream.frames.picture import Picture
from stream.media.profiles import in_srgb
from stream.pipeline.views import view
from stream.preview.engine import Rendered

Window = tuple[float, float, float, float]  # Left, top, width and height, as shares of the picture.
WHOLE = 0, 0, 1, 1
FITTED = ".jpg", (cv2.IMWRITE_JPEG_QUALITY, 88)
# A window is for judging pixels, so it is lossless whenever there is time.
PASSING = (
    ".jpg",
    (cv2.IMWRITE_JPEG_QUALITY, 96, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444),
)
HELD = ".png", ()
MOST_KEPT = 16  # Of one frame, over which a viewer may pan for ever.


def encoded(
    rendered: Rendered, name: str, width: int, window: Window | None, pixel_aspect: Fraction
) -> bytes:
    """The "original", the "result" or a map, no wider than `width`. All three have the result's shape."""
    before, after = rendered.before, rendered.after
    rows, columns = _spans(after.picture, window or WHOLE)
    shown_width = max(1, round((columns.stop - columns.start) * pixel_aspect))
    width = min(width, shown_width)
    key = name, width, window
    image = rendered.images.get(key)
    if image is None:
        picture = (before if name == "original" else view(name, before, after)).picture
        height = max(1, round((rows.stop - rows.start) * width / shown_width))
        is_map = name not in ("original", "result")
        shown = _cropped(picture, window) if window else picture
        pixels = on_screen(shown, None if is_map else before.metadata, width, height)
        kind, options = FITTED if window is None else PASSING if before.live else HELD
        if len(rendered.images) > MOST_KEPT:
            rendered.images.clear()
        image = rendered.images[key] = cv2.imencode(kind, pixels, options)[1].tobytes()
    return image


def on_screen(picture: Picture, metadata: PhotoMetadata | None, width: int, height: int) -> np.ndarray:
    """8-bit BGR in sRGB, which is what a browser takes it for. A photo may have another profile."""
    pixels = to_bgr(picture, width, height)
    if not (metadata and metadata.icc_profile and picture.colour.model == "rgb") or picture.colour.decoder:
        return pixels
    return cv2.merge(in_srgb(Frame.from_array(pixels, bgr=True), metadata).planes[::-1])


def _spans(picture: Picture, window: Window) -> tuple[slice, slice]:
    """The window's rows and columns, beginning on a sample of colour."""

    def span(start: float, length: float, side: int, step: int) -> slice:
        first = min(round(start * side), side - 1) // step * step
        return slice(first, min(first + max(round(length * side), 1), side))

    (left, top, width, height), (across, down) = window, picture.colour.subsampling
    return span(top, height, picture.height, down), span(left, width, picture.width, across)


def _cropped(picture: Picture, window: Window) -> Picture:
    (rows, columns), (across, down) = _spans(picture, window), picture.colour.subsampling
    if not picture.has_planes:
        return Picture(picture.rgb[rows, columns], picture.colour)
    chroma = np.s_[
        rows.start // down : -(-rows.stop // down), columns.start // across : -(-columns.stop // across)
    ]
    luma, *others = picture.planes
    return Picture((luma[rows, columns].copy(), *(plane[chroma].copy() for plane in others)), picture.colour)
