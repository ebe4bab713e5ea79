"""`--scale`: smaller frames, before any stage spends time on them."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np

from filters.planes.resize import resize
from stream.frames.frame import Frame
from stream.frames.visibility import combined, filled, visible_region
from stream.media.source import Item, Source
from stream.media.stills.geo import rescaled_place
from stream.system.errors import log

MINIATURE = 480  # Pixels on the longer side.


def scale_factor(scale: str, frame: Frame, pixel_aspect: Fraction) -> float:
    """For `1080p`, which is the shorter side; `1920x1080`, a box to fit in; or `50%`."""
    height, width = frame.height, float(frame.width * pixel_aspect)
    if scale.endswith("%"):
        return float(scale[:-1]) / 100
    if scale.endswith("p"):
        return int(scale[:-1]) / min(height, width)
    across, down = map(int, scale.split("x"))
    return min(across / width, down / height)


def scaled(frame: Frame, factor: float) -> Frame:
    """Never larger. Video gets even sides, which most codecs need."""
    if factor >= 1:
        return frame
    step = 1 if frame.is_still else 2
    height, width = (
        min(step * max(round(side * factor / step), 1), side) for side in (frame.height, frame.width)
    )
    alpha = None if frame.alpha is None else resize(frame.alpha, (height, width))
    metadata = frame.metadata and replace(
        frame.metadata,
        bands=tuple(resize(band, (height, width)) for band in frame.metadata.bands),
        tiff_tags=rescaled_place(frame.metadata.tiff_tags, frame.width / width, frame.height / height),
    )
    picture, no_data = frame.picture.resized(height, width), frame.no_data
    if visible := visible_region(frame):  # Or hidden pixels would bleed into their neighbours.
        picture = combined(picture, filled(frame.picture, visible).resized(height, width), visible.restored)
    if no_data is not None:
        no_data = resize(no_data.astype(np.float32), (height, width)) > 1 - 1e-3
    return replace(frame, picture=picture, alpha=alpha, metadata=metadata, no_data=no_data)


def miniature(frame: Frame) -> Frame:
    """The pictures and time alone, at a size that is ample for the stages' estimates and cheap to treat."""
    guide, mask = (other and miniature(other) for other in (frame.guide, frame.mask))
    bare = Frame(frame.picture, frame.timestamp, frame.duration, alpha=frame.alpha, no_data=frame.no_data)
    bare = replace(bare, guide=guide, mask=mask)
    return scaled(bare, MINIATURE / max(frame.height, frame.width))


def scaled_items(source: Source, scale: str | None) -> Generator[Item, None, None]:
    explained = False
    with closing(source.items()) as items:
        for item in items:
            if scale and isinstance(item, Frame):
                factor = scale_factor(scale, item, source.pixel_aspect)
                if factor > 1 and not explained:
                    explained = True
                    log.info("%s is smaller than %s, and keeps its size", source.name, scale)
                yield scaled(item, factor)
            else:
                yield item
