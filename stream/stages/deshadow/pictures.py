"""Applying what the shadow methods found on a small copy to the full-size picture."""

from functools import partial

import numpy as np

from filters.planes.encoding import FLOAT_DEPTH
from filters.planes.resize import resize
from filters.shadow.maps import PEDESTAL, grey
from filters.shadow.relight import plan_relighting, relight
from filters.shadow.tracking import sharpness
from stream.frames.picture import Picture


def relit(picture: Picture, lift: np.ndarray) -> Picture:
    """The picture under a small map of log gains."""
    plan = plan_relighting(np.maximum(picture.small, 0), lift, sharpness(grey(lift)), picture.colour)
    return picture.through(partial(relight, plan=plan))


def with_result(picture: Picture, image: np.ndarray, result: np.ndarray, strength: float) -> Picture:
    """The picture changed in the proportion by which a copy of it, `image`, became `result`."""
    ratio = ((np.maximum(result, 0) + PEDESTAL) / (image + PEDESTAL)) ** strength
    rgb = (picture.rgb + PEDESTAL) * resize(ratio, picture.rgb.shape) - PEDESTAL
    white = None if picture.colour.depth == FLOAT_DEPTH else 1
    return Picture(np.clip(rgb, 0, white, dtype=np.float32), picture.colour)
