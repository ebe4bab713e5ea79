"""The one way from a frame to the signal that stages work on, and back."""

from dataclasses import replace
from typing import Self

import numpy as np

from filters.colour.light import to_light
from filters.colour.shown import shown_of_pq
from filters.colour.transfer import PQ
from filters.lazy import cached_property
from filters.planes.borders import Box, content_box
from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.shown_log import ShownLog

GAMMA, MIDDLE_GREY = 2.2, 0.18
OVERSHOOT = 1.5  # Untagged floats above this are light: no filter takes a signal so far past white.
HUGE = 1e30  # Averaging floats larger than this can overflow.


class Signal:
    """A frame's picture, encoded with a camera-like curve.

    SDR, PQ and HLG already have such a curve, and are used as they are, with no copy. Linear light is
    gamma-encoded, with `white` at 1 and nothing clipped, and `restore` decodes a stage's result again. Log
    becomes the BT.709 that it will be shown as, and `restore` takes the result back to log.
    """

    def __init__(self, frame: Frame, white: float = 1.0) -> None:
        self._frame, self._white = frame, white
        self._is_linear = frame.colour.transfer == "linear"
        self.is_pq = frame.colour.transfer == PQ

    @classmethod
    def exposed(cls, frame: Frame) -> Self:
        """With linear light, which may come in any unit, scaled to put its median at middle grey."""
        if frame.colour.transfer != "linear":
            return cls(frame)
        return cls(frame, max(float(np.median(frame.small_luma)), 1e-6) / MIDDLE_GREY)

    @cached_property
    def picture(self) -> Picture:
        if self._frame.colour.log:
            return ShownLog(self._frame.picture)
        if not self._is_linear:
            return self._frame.picture
        unbounded = replace(self._frame.colour, model="rgb", depth=FLOAT_DEPTH, subsampling=(1, 1))
        return Picture(self.encoded(self._frame.rgb), unbounded)

    def restore(self, picture: Picture) -> Frame:
        """The frame, showing a changed `picture` in its original encoding."""
        if picture is self.picture:
            return self._frame
        if isinstance(self.picture, ShownLog):
            return replace(self._frame, picture=self.picture.in_log(picture))
        if self._is_linear:
            return self._frame.with_rgb(self._white * np.maximum(picture.rgb, 0) ** GAMMA)
        return replace(self._frame, picture=picture)

    def encoded(self, samples: np.ndarray) -> np.ndarray:
        """Float samples of the frame, such as its small copy, as this signal has them."""
        if log := self._frame.colour.log:
            return log.to_shown(samples)
        return (np.maximum(samples, 0) / self._white) ** (1 / GAMMA) if self._is_linear else samples

    def shown(self, samples: np.ndarray) -> np.ndarray:
        """Float samples of the signal as an SDR screen would show them, from 0 to 1."""
        if self.is_pq:
            return shown_of_pq(samples)
        return (
            np.clip(samples, 0, 1) if self._is_linear or self._frame.colour.depth == FLOAT_DEPTH else samples
        )

    @cached_property
    def box(self) -> Box:
        """The part of the small copy that lies within any black bars."""
        return content_box(self.picture.small_luma)

    @property
    def content(self) -> np.ndarray:
        """That part, as `shown`."""
        return self.shown(self.picture.small[self.box])

    @cached_property
    def is_radiance(self) -> bool:
        """Whether the frame holds scene light that was never graded for a screen."""
        colour = self._frame.colour
        may_overshoot = colour.depth == FLOAT_DEPTH and not (colour.hdr or colour.log)
        return self._is_linear or (may_overshoot and bool(self._frame.small.max() > OVERSHOOT))

    def light(self, rgb: np.ndarray) -> np.ndarray:
        """Float RGB of the frame as a screen's light, in linear BT.709."""
        colour = self._frame.colour
        if self.is_radiance:
            return to_light(np.fmin(rgb, HUGE), "linear", colour.primaries)
        return (colour.decoder or colour.to_light)(rgb)
