"""The `dehaze` stage."""

import numpy as np

from filters.haze.cast import cast_of, chroma_without_cast, without_cast
from filters.planes.encoding import FLOAT_DEPTH
from filters.scene.odds import SceneOdds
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
from stream.stages.shots.scene import handing_on, odds_of, read_scene

# Seconds of a shot that are pooled, in units of `smoothing`. An airlight must keep up with the exposure.
VERDICT_SPAN, AIRLIGHT_SPAN = 30, 4
EXPECTED = 3.0  # The log odds by which an option that describes the haze is evidence of it.


class Dehaze(DehazeOptions):
    """Remove haze, fog and smoke.

    Example:
        >>> result = airlight.process(photo, airlight.Dehaze(strength=1.3))
    """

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

    def measure_shot(self, frame: Frame) -> Values:
        if self.method == "auto":
            return read_scene(frame, self.name)._asdict()
        return {} if self.airlight else self._prior.measure(frame, Signal(frame), self)

    def describe_shot(self, values: Values) -> str:
        return self._odds(values).medium if self.method == "auto" else ""

    def shot_chance(self, values: Values, name: str) -> float:
        return self._odds(values).chances[name] if self.method == "auto" else 1.0

    def _odds(self, shot: Values) -> SceneOdds:
        return odds_of(shot).expecting_haze(EXPECTED * (1 if self.airlight else self.neutralise))

    def reset(self) -> None:
        super().reset()
        self._auto, self._prior = AutoDehazer(), PriorDehazer()

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        if self.strength == 0:
            return frame.with_maps(transmission=np.ones_like(frame.small_luma))
        signal, shot = Signal(frame), self.decide_shot(frame)
        if self.method == "auto":
            clear = self._auto(frame, signal, self._odds(shot), self)
        else:
            clear = self._prior(frame, signal, shot, self)
        picture = clear.picture
        if self.neutralise and picture is not signal.picture and frame.colour.model != "grey":
            amount = self.neutralise * clear.presence * min(self.strength, 1)
            picture = _neutralised(picture, amount * cast_of(clear.haze_colour, picture.colour))
        return handing_on(frame, signal.restore(picture), self.name).with_maps(
            transmission=clear.transmission
        )


def _neutralised(picture: Picture, cast: np.ndarray) -> Picture:
    colour = picture.colour
    if colour.model == "yuv" and colour.depth != FLOAT_DEPTH:
        return Picture((picture.planes[0], *chroma_without_cast(picture.planes, cast, colour)), colour)
    rgb = np.minimum(without_cast(picture.rgb, cast, colour), max(picture.rgb.max(), 1))
    return Picture(np.ascontiguousarray(rgb, np.float32), colour)
