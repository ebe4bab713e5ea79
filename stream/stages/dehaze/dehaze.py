"""The `dehaze` stage."""

import numpy as np

from filters.haze.cast import cast_of, chroma_without_cast, without_cast
from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal
from stream.stages.common.confinement import confinable
from stream.stages.dehaze.auto import AutoDehazer
from stream.stages.dehaze.options import DehazeOptions
from stream.stages.dehaze.priors import PriorDehazer
from stream.stages.dehaze.tracker import INTERVAL, MEMORY


class Dehaze(DehazeOptions):
    """Remove haze, fog and smoke."""

    maps = ("transmission",)

    _auto: AutoDehazer
    _prior: PriorDehazer

    @property
    def when_idle(self) -> str | None:
        return (
            "it found no haze; force=true dehazes anyway"
            if self.method == "auto" and not self.force
            else None
        )

    @property
    def memory(self) -> float:
        return (MEMORY if self.method == "auto" else 6) * self.smoothing + INTERVAL if self.smoothing else 0.0

    def reset(self) -> None:
        self._auto, self._prior = AutoDehazer(), PriorDehazer()

    @confinable
    def process(self, frame: Frame) -> Frame:
        signal = Signal(frame)
        clear = (self._auto if self.method == "auto" else self._prior)(frame, signal, self)
        picture = clear.picture
        if self.neutralise and picture is not signal.picture and frame.colour.model != "grey":
            amount = self.neutralise * clear.presence * min(self.strength, 1)
            picture = _neutralised(picture, amount * cast_of(clear.haze_colour, picture.colour))
        return signal.restore(picture).with_maps(transmission=clear.transmission)


def _neutralised(picture: Picture, cast: np.ndarray) -> Picture:
    colour = picture.colour
    if colour.model == "yuv" and colour.depth != FLOAT_DEPTH:
        return Picture((picture.planes[0], *chroma_without_cast(picture.planes, cast, colour)), colour)
    rgb = np.minimum(without_cast(picture.rgb, cast, colour), max(picture.rgb.max(), 1))
    return Picture(np.ascontiguousarray(rgb, np.float32), colour)
