"""`--scale`: smaller frames, before any stage spends time on them."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from filters.planes.resize import resize
from stream.frames.frame import Frame
from stream.frames.photo_metadata import PhotoMetadata
from stream.frames.visibility import combined, filled, visible_region
from stream.media.stills.claims import reframed
from stream.media.stills.reframing import Reframing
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
    metadata = frame.metadata and _scaled_metadata(frame.metadata, frame, (height, width))
    picture, no_data = frame.picture.resized(height, width), frame.no_data
    if visible := visible_region(frame):  # Or hidden pixels would bleed into their neighbours.
        picture = combined(picture, filled(frame.picture, visible).resized(height, width), visible.restored)
    if no_data is not None:
        no_data = resize(no_data.astype(np.float32), (height, width)) > 1 - 1e-3
    return replace(frame, picture=picture, alpha=alpha, metadata=metadata, no_data=no_data)


def _scaled_metadata(metadata: PhotoMetadata, frame: Frame, shape: tuple[int, int]) -> PhotoMetadata:
    def sampled(plane: np.ndarray) -> np.ndarray:
        """A mean of a no-data value and a measurement would be neither."""
        rows, columns = (
            (np.arange(new) + 0.5) * old // new for old, new in zip(plane.shape, shape, strict=True)
        )
        return plane[np.ix_(rows.astype(int), columns.astype(int))]

    change = Reframing(shape[::-1], scale=(shape[1] / frame.width, shape[0] / frame.height))
    return replace(
        reframed(metadata, change, partial(log.warning, "left out %s")),
        bands=tuple(sampled(band) if metadata.stored else resize(band, shape) for band in metadata.bands),
        stored=tuple(map(sampled, metadata.stored)),
        mask=None if metadata.mask is None else sampled(metadata.mask),
    )


def miniature(frame: Frame) -> Frame:
    """The pictures and time alone, at a size that is ample for the stages' estimates and cheap to treat."""
    guide, mask = (other and miniature(other) for other in (frame.guide, frame.mask))
    bare = Frame(frame.picture, frame.timestamp, frame.duration, alpha=frame.alpha, no_data=frame.no_data)
    bare = replace(bare, guide=guide, mask=mask)
    return scaled(bare, MINIATURE / max(frame.height, frame.width))
