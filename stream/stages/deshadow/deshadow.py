"""The `deshadow` stage."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from filters.planes.resize import resize
from filters.shadow.detector import detect_shadows
from filters.shadow.maps import as_lift, scaled
from filters.shadow.passing import find_passing
from stream.frames.frame import Frame
from stream.frames.signal import Signal
from stream.stages.common.confinement import Confine, confinable
from stream.stages.common.panorama import wrapping
from stream.stages.common.smoother import settling_time
from stream.stages.deshadow.background import MEMORY, Background, Known
from stream.stages.deshadow.keyframes import PRIOR_SECONDS, Keyframes, Shown
from stream.stages.deshadow.large import large_detector
from stream.stages.deshadow.methods import Method
from stream.stages.deshadow.pictures import relit, with_result
from stream.stages.stage import Stage
from stream.system.options import Point, only

STILL_SIDE = 960  # The papers' methods work on a still at up to this size.


class Deshadow(Stage):
    """Find cast shadows and relight them.

    Example:
        >>> result = airlight.process(photo, airlight.Deshadow(point=(0.4, 0.6)))
    """

    maps = ("mask", "invariant", "chromaticity")

    strength: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="How much of each shadow to remove; 0 leaves the picture as it is",
    )
    point: Point | None = Field(
        default=None, description="A point inside the one shadow to remove, as x,y fractions of the frame"
    )
    method: Literal["paired", "finlayson", "shor", "chu"] = Field(
        default="paired",
        description="Ours; Finlayson's invariant; Shor and Lischinski's pyramid; or Chu's, for soft shadows",
    )
    detector: Literal["small", "large"] = Field(
        default="small",
        description="The large one finds more, takes three times as long, and needs a download",
    )
    encoder: Path | None = Field(
        default=None,
        description="A folder that holds the large detector's encoder; unset, it comes from Hugging Face",
        json_schema_extra=only(detector="large"),
    )
    interval: float = Field(
        default=2.0, ge=0, le=10, description="Seconds between full solutions; 0 solves every frame"
    )
    smoothing: float = Field(
        default=0.25, ge=0, le=5, description="Seconds over which a new solution takes over from the last"
    )
    angle: float | None = Field(
        default=None,
        ge=0,
        le=180,
        description="The invariant direction in degrees; unset, that of least entropy",
        json_schema_extra=only(method="finlayson"),
    )
    relight: Literal["ratio", "reintegrate"] = Field(
        default="ratio",
        description="By the ratio across the edge, or by integrating without it",
        json_schema_extra=only(method="finlayson"),
    )
    border: Literal["poisson", "llm"] = Field(
        default="poisson",
        description="Heal the border by Poisson or by the local linear model",
        json_schema_extra=only(method="shor"),
    )
    fuzziness: float = Field(
        default=0.45,
        ge=0,
        le=1,
        description="How uneven an edge may be and still count as soft",
        json_schema_extra=only(method="chu"),
    )
    confine: Confine = "off"

    _keyframes: Keyframes
    _background: Background

    @property
    def when_idle(self) -> str | None:
        return "it found no shadow; point=X,Y or --mask marks one"

    @property
    def memory(self) -> float:
        keyframes = self.interval + 4 * PRIOR_SECONDS + settling_time(self.smoothing)
        return max(keyframes, MEMORY if self._keeps_background else 0)

    @property
    def _keeps_background(self) -> bool:
        return self.method == "paired" and not self.point

    def reset(self) -> None:
        self._keyframes, self._background = Keyframes(), Background()

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        method, signal = self._method(frame), Signal.exposed(frame)
        picture = signal.picture
        small = np.clip(picture.small, 0, 1)
        mask = None if frame.mask is None else resize(frame.mask.small_luma, small.shape) > 0.5
        if method.method != "paired" and frame.starts_shot and frame.is_still and not frame.live:
            image = np.clip(picture.shrunk(STILL_SIDE), 0, 1)
            result, region, maps = method.by_paper(image, small, mask)
            if self.strength:
                frame = signal.restore(with_result(picture, image, result, self.strength))
            return frame.with_maps(mask=region.astype(np.float32), **maps)
        shown = self._keyframes.update(frame, picture, mask, method, self.interval, self.smoothing)
        is_unaided = self._keeps_background and mask is None
        if is_unaided and not frame.is_still and (background := self._background.update(small, frame.time)):
            shown = _with_passing(shown, small, background)
        if shown.lift is not None and self.strength:
            lift = shown.lift if self.strength == 1 else self.strength * shown.lift
            frame = signal.restore(relit(picture, lift))
        return frame.with_maps(**shown.maps)

    def _method(self, frame: Frame) -> Method:
        detector = large_detector(self.encoder) if self.detector == "large" else detect_shadows
        point = self.point and (frame.overhang + self.point[0] * (1 - 2 * frame.overhang), self.point[1])
        return Method(self.method, detector, point, self.angle, self.relight, self.border, self.fuzziness)


def _with_passing(shown: Shown, small: np.ndarray, background: Known) -> Shown:
    """A fixed camera knows better than a keyframe what has come into view."""
    passing = find_passing(small, background.logs)
    if passing is None:
        return shown
    lift, mask = as_lift(0 * small) if shown.lift is None else shown.lift, shown.maps["mask"]
    (new_lift, new_mask), trust = passing.over(lift, mask), background.trust
    lift = lift + scaled(new_lift - lift, trust)
    return Shown(lift, {"mask": mask + trust * (new_mask - mask)})
