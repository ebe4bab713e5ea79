"""Hidden pixels, which are fully transparent or hold no data. What they store must not affect the rest."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from filters.planes.region import Region
from filters.planes.resize import resize
from stream.frames.display import as_sdr
from stream.frames.frame import Frame
from stream.frames.picture import Picture

Merge = Callable[[np.ndarray, np.ndarray], np.ndarray]  # A region's `blended` or `restored`.


def hidden_pixels(frame: Frame) -> np.ndarray | None:
    """None if there are none."""
    hidden = frame.no_data
    if frame.alpha is not None and frame.alpha.min() <= 0:
        hidden = frame.alpha <= 0 if hidden is None else hidden | (frame.alpha <= 0)
    return hidden


def visible_region(frame: Frame) -> Region | None:
    """None if that is all of the frame."""
    hidden = hidden_pixels(frame)
    return None if hidden is None else _region(np.packbits(hidden).tobytes(), hidden.shape)


@lru_cache(maxsize=2)
def _region(bits: bytes, shape: tuple[int, int]) -> Region:
    """Cached by content, since the frames of a clip mostly share one matte."""
    hidden = np.unpackbits(np.frombuffer(bits, np.uint8), count=shape[0] * shape[1])
    return Region(np.float32(1) - hidden.reshape(shape))


def without_hidden(frame: Frame, small: np.ndarray) -> np.ndarray:
    """A small copy of the frame, in which whatever a hidden pixel touches has the mean of the rest."""
    hidden = hidden_pixels(frame)
    if hidden is None:
        return small
    touched, small = resize(hidden.astype(np.float32), small.shape) > 0, small.copy()
    small[touched] = 0 if touched.all() else small[~touched].mean(0)
    return small


def filled(picture: Picture, region: Region) -> Picture:
    """With a mirror image of the region in place of the rest."""
    if picture.has_planes:
        return Picture(tuple(map(region.filled, picture.planes)), picture.colour)
    return Picture(region.filled(picture.rgb), picture.colour)


def combined(before: Picture, after: Picture, merge: Merge) -> Picture:
    if before.colour.curve != after.colour.curve:  # The untreated part must leave HDR or log with the rest.
        before = as_sdr(before)
    if after.has_planes and before.colour == after.colour:
        return Picture(tuple(map(merge, before.planes, after.planes)), after.colour)
    return Picture(merge(before.rgb, after.rgb), after.colour)
