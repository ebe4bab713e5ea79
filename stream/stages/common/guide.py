"""The guide, stretched and warped to lie on the frame."""

import math
from dataclasses import replace
from typing import Literal

import cv2
import numpy as np

from filters.fusion.register import global_shifts, local_shifts, warped
from filters.planes.buffers import borrow
from filters.planes.encoding import Planes
from filters.planes.resize import resize
from stream.frames.display import displayable
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.stages.common.layers import rescaled, rgb_at
from stream.stages.common.smoother import Smoother, settling_time
from stream.stages.common.ticker import Ticker

Align = Literal["off", "global", "local"]
ALIGN_HELP = (
    "Register the guide: global for two cameras on one rig, local for things that moved between shots"
)

REGISTRATION_SIZE = 480
INTERVAL = 0.25  # Seconds between global registrations.
HOLD = 4.0  # Seconds for which the last one serves while no new one is found, as in smoke.


class FittedGuide:
    """Each size is made on demand, and kept for as long as the guide and its warp stay the same."""

    def __init__(self, source: Picture, shifts: np.ndarray | None = None) -> None:
        self.source, self.shifts = source, shifts  # Shifts are fractions of the width and height.
        self._picture = _without_empty_chroma(displayable(source))
        self.to_rgb = self._picture.colour.codes_to_rgb
        self._planes: dict[tuple[int, ...], Planes] = {}

    def planes(self, shape: tuple[int, ...]) -> Planes:
        """All of them at one size, still in the guide's own codes."""
        if shape not in self._planes:
            self._planes[shape] = self._fit(self._picture.planes, shape)
        return self._planes[shape]

    def rgb(self, shape: tuple[int, ...]) -> np.ndarray:
        return self._fit((rgb_at(self._picture, shape),), shape)[0]

    def luma(self, shape: tuple[int, ...]) -> np.ndarray:
        colour = self._picture.colour
        if colour.model == "rgb":
            return self._fit((cv2.transform(self._picture.rgb, colour.rgb_to_ycbcr[:1]),), shape)[0]
        zero, span = (level[0] for level in colour.levels)
        return self._fit((rescaled(self._picture.planes[0], 1 / span, -zero / span),), shape)[0]

    def _fit(self, planes: Planes, shape: tuple[int, ...]) -> Planes:
        planes = tuple(p if p.shape[:2] == shape[:2] else _stretched(p, shape) for p in planes)
        return planes if self.shifts is None else warped(planes, self.shifts)


def _stretched(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return resize(plane, shape, borrow((*shape[:2], *plane.shape[2:]), plane.dtype), smooth=True)


class GuideFitter:
    """Registers each frame's guide, and remembers what it can reuse."""

    def __init__(self) -> None:
        self._fitted: FittedGuide | None = None
        self._shifts = Smoother()
        self._found: np.ndarray | None = None
        self._found_at = -math.inf
        self._ticker = Ticker(INTERVAL)

    @staticmethod
    def memory(align: Align, smoothing: float) -> float:
        return INTERVAL + HOLD + settling_time(smoothing) if align == "global" else 0.0

    def fit(
        self, frame: Frame, guide: Frame, align: Align, smoothing: float, found: np.ndarray | None = None
    ) -> FittedGuide:
        """`found` is this frame's global registration, if that is known."""
        if self._fitted is None or self._fitted.source is not guide.picture:
            self._fitted = FittedGuide(guide.picture)
        if align == "off":
            return self._fitted
        if align == "local":
            return FittedGuide(guide.picture, registration(frame, guide, align))
        if self._ticker.due(frame.time) and found is None:
            found = registration(frame, guide, align)
        if found is not None:
            self._found, self._found_at = found, frame.time
        if self._found is None or abs(frame.time - self._found_at) > HOLD:
            self._shifts = Smoother()
            return self._fitted
        return FittedGuide(guide.picture, self._shifts.update(self._found, frame.time, smoothing))


def _without_empty_chroma(picture: Picture) -> Picture:
    """Infrared cameras mostly record in a colour format. As one plane their pictures cost far less."""
    if picture.colour.model != "yuv" or any(plane.min() != plane.max() for plane in picture.planes[1:]):
        return picture
    return Picture(picture.planes[:1], replace(picture.colour, model="grey", subsampling=(1, 1)))


def registration(
    frame: Frame, guide: Frame, align: Align, size: int = REGISTRATION_SIZE
) -> np.ndarray | None:
    """Where each place of the frame lies in the guide, as `FittedGuide` takes it, or None if nothing fits."""
    luma, other = (
        cv2.cvtColor(displayable(each.picture).shrunk(size), cv2.COLOR_RGB2GRAY) for each in (frame, guide)
    )
    shifts = (global_shifts if align == "global" else local_shifts)(
        luma, resize(other, luma.shape, smooth=True)
    )
    return None if shifts is None else shifts / np.array(luma.shape[::-1], np.float32)
