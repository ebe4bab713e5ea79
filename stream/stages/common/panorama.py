"""Treating a full panorama so that its left and right sides still join."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps

import cv2
import numpy as np

from stream.frames.frame import Frame
from stream.frames.motion import Motion
from stream.frames.picture import Picture
from stream.stages.common.confinement import Confinable, Process

OVERHANG = 1 / 12  # Of the width, at each side.


def wrapping(process: Process[Confinable]) -> Process[Confinable]:
    """For a stage's `process`.

    The stage is given the picture continued round at both sides. What lies near the join is therefore
    treated twice, and the two results are cross-faded.
    """

    @wraps(process)
    def wrapped(stage: Confinable, frame: Frame) -> Frame:
        margin = 2 * int(frame.width * OVERHANG / 2)  # Even, for subsampled chroma.
        if not (frame.wraps and margin) or frame.width % frame.colour.subsampling[0]:
            return process(stage, frame)
        wide = _unwrapped(frame, margin / frame.width)
        treated, rejoin = process(stage, wide), partial(_rejoined, overhang=wide.overhang)
        maps = {name: rejoin(x) for name, x in treated.maps.items() if x is not frame.maps.get(name)}
        picture = frame.picture if treated.picture is wide.picture else _each_plane(treated.picture, rejoin)
        return replace(frame, picture=picture).with_maps(**maps)

    return wrapped


def _unwrapped(frame: Frame, share: float) -> Frame:
    def continued(plane: np.ndarray) -> np.ndarray:
        margin = round(share * plane.shape[1])
        return cv2.copyMakeBorder(plane, 0, 0, margin, margin, cv2.BORDER_WRAP)

    guide, mask = (
        x and replace(x, picture=_each_plane(x.picture, continued)) for x in (frame.guide, frame.mask)
    )
    picture, motion = _each_plane(frame.picture, continued), frame.motion
    if motion:
        size = picture.small_luma.shape[::-1]
        motion = Motion(*(cv2.resize(continued(luma), size) for luma in (motion.before, motion.now)))
    wide = replace(frame, picture=picture, alpha=None, guide=guide, mask=mask, motion=motion)
    return replace(wide, wraps=False, overhang=share / (1 + 2 * share))


def _rejoined(plane: np.ndarray, overhang: float) -> np.ndarray:
    margin = round(overhang * plane.shape[1])
    if not margin:
        return plane
    share = np.linspace(0, 1, 2 * margin, dtype=np.float32).reshape(1, -1, *(1,) * (plane.ndim - 2))
    # Both ends show the same columns. Each is trusted less towards its own edge.
    left, right = plane[:, : 2 * margin], plane[:, -2 * margin :].astype(np.float32)
    join = right + share * share * (3 - 2 * share) * (left - right)
    join = (join if plane.dtype.kind == "f" else np.rint(join)).astype(plane.dtype)
    return np.hstack([join[:, margin:], plane[:, 2 * margin : -2 * margin], join[:, :margin]])


def _each_plane(picture: Picture, change: Callable[[np.ndarray], np.ndarray]) -> Picture:
    return Picture(
        tuple(map(change, picture.planes)) if picture.has_planes else change(picture.rgb), picture.colour
    )
