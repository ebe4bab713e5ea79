"""What can be shown in place of the result: a comparison, or one of the stages' maps."""

from dataclasses import replace

import cv2
import numpy as np

from stream.frames.colour import Colour
from stream.frames.display import as_sdr
from stream.frames.frame import Frame
from stream.frames.picture import Picture


def view(name: str, before: Frame, after: Frame) -> Frame:
    if name == "result":
        return after
    picture = _side_by_side(before.picture, after.picture) if name == "compare" else _map(after, name)
    return replace(after, picture=picture, alpha=None)


def _side_by_side(left: Picture, right: Picture) -> Picture:
    left = left.resized(right.height, right.width)
    if left.colour.curve != right.colour.curve:
        left, right = as_sdr(left), as_sdr(right)
    if left.colour == right.colour and left.width % left.colour.subsampling[0] == 0:
        return Picture(tuple(map(np.hstack, zip(left.planes, right.planes, strict=True))), right.colour)
    return Picture(np.hstack([left.rgb, right.rgb]), right.colour)


def _map(frame: Frame, name: str) -> Picture:
    """Black where a stage had nothing to estimate for this frame."""
    estimate = np.asarray(frame.maps.get(name, [[0]]), np.float32)
    codes = cv2.convertScaleAbs(cv2.resize(estimate.clip(0, 1), (frame.width, frame.height)), alpha=255)
    return Picture(tuple(cv2.split(codes)), Colour("grey" if codes.ndim == 2 else "rgb"))
