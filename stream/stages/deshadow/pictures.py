"""Between the full-size picture and the small copy on which the shadow methods work."""

from functools import partial

import numpy as np

from filters.planes.encoding import FLOAT_DEPTH
from filters.planes.resize import resize
from filters.planes.shrink import fit_within, shrink
from filters.shadow.maps import PEDESTAL, grey
from filters.shadow.relight import plan_relighting, relight
from stream.frames.picture import ANALYSIS_SIZE, Picture, point_sampled

GRAIN_SIDE = 3 * ANALYSIS_SIZE  # Nine samples to each pixel of the small copy.


def grain(picture: Picture) -> np.ndarray:
    """The variance of luma within each pixel of the small copy: fine texture and noise."""
    luma = grey(point_sampled(picture, fit_within(picture.height, picture.width, GRAIN_SIDE)))
    mean, mean_square = (shrink(x, picture.small_luma.shape) for x in (luma, luma * luma))
    return np.maximum(mean_square - mean * mean, 0)


def relit(picture: Picture, lift: np.ndarray) -> Picture:
    """The picture under a small lift."""
    plan = plan_relighting(np.maximum(picture.small, 0), lift, picture.colour)
    return picture.through(partial(relight, plan=plan))


def with_result(picture: Picture, image: np.ndarray, result: np.ndarray, strength: float) -> Picture:
    """The picture changed in the proportion by which a copy of it, `image`, became `result`."""
    ratio = ((np.maximum(result, 0) + PEDESTAL) / (image + PEDESTAL)) ** strength
    rgb = (picture.rgb + PEDESTAL) * resize(ratio, picture.rgb.shape) - PEDESTAL
    white = None if picture.colour.depth == FLOAT_DEPTH else 1
    return Picture(np.clip(rgb, 0, white, dtype=np.float32), picture.colour)
