"""The `dehaze` stage."""

import numpy as np

from filters.haze.cast import cast_of, chroma_without_cast, without_cast
from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal
from stream.frames.verdict import Values
from stream.stages.common.confinement import confinable
from stream.stages.common.panorama import wrapping
from stream.stages.dehaze.auto import AutoDehazer
from stream.stages.dehaze.options import DehazeOptions
from stream.stages.dehaze.priors import PriorDehazer
from stream.stages.dehaze.tracker import HazeTracker
from stream.stages.shots.evidence import WIDEST_SPAN

# Seconds of a shot that are pooled, in units of `smoothing`. An airlight must keep up with the exposure.
VERDICT_SPAN, AIRLIGHT_SPAN = 30, 4
# Something near can hide the signs of fog, but seldom forges them. And fog that is taken for even haze
# turns gloomy, whereas the opposite mistake only leaves some haze. So the higher odds count.
VERDICT_RANKS = 0.4, 0.9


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
        is_tracking = self.method == "auto" and self.strength
        return self.shot_seconds + (HazeTracker.memory(self.smoothing) if is_tracking else 0)

    @property
    def shot_seconds(self) -> float:
        span = VERDICT_SPAN if self.method == "auto" else 0 if self.airlight else AIRLIGHT_SPAN
        return min(span * self.smoothing, WIDEST_SPAN) if self.strength else 0.0

    @property
    def shot_ranks(self) -> tuple[float, float]:
        return VERDICT_RANKS if self.method == "auto" else super().shot_ranks

    def measure_shot(self, frame: Frame) -> Values:
        if self.method == "auto":
            return self._auto.measure(Signal(frame))
        return {} if self.airlight else self._prior.measure(frame, Signal(frame), self)

    def describe_shot(self, values: Values) -> str:
        return self._auto.describe(values) if self.method == "auto" else ""

    def shot_chance(self, values: Values, name: str) -> float:
        return self._auto.chances(values)[name] if self.method == "auto" else 1.0

    def reset(self) -> None:
        super().reset()
        self._auto, self._prior = AutoDehazer(), PriorDehazer()

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        if self.strength == 0:
            return frame.with_maps(transmission=np.ones_like(frame.small_luma))
        signal, shot = Signal(frame), self.decide_shot(frame)
        clear = (self._auto if self.method == "auto" else self._prior)(frame, signal, shot, self)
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
