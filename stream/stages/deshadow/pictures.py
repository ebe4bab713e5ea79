"""Getting any kind of picture into the form that the shadow methods expect, and their result onto it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from filters.planes.encoding import FLOAT_DEPTH
from filters.planes.resize import resize
from filters.shadow.maps import PEDESTAL, grey
from filters.shadow.relight import plan_relighting, relight
from filters.shadow.tracking import sharpness
from stream.frames.frame import Frame
from stream.frames.picture import Picture

GAMMA, MIDDLE_GREY = 2.2, 0.18


def as_signal(picture: Picture) -> tuple[Picture, Callable[[Frame, Picture], Frame]]:
    """The picture with a camera's curve if it is linear light, and how to put a result back on its frame."""
    if picture.colour.transfer != "linear":
        return picture, lambda frame, result: replace(frame, picture=result)
    white = max(float(np.median(picture.small_luma)), 1e-6) / MIDDLE_GREY
    signal = (np.maximum(picture.rgb, 0) / white) ** (1 / GAMMA)
    unbounded = replace(picture.colour, model="rgb", depth=FLOAT_DEPTH, subsampling=(1, 1))
    return Picture(signal, unbounded), lambda frame, result: frame.with_rgb(white * result.rgb**GAMMA)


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
