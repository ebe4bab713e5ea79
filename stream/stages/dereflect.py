"""The `dereflect` stage."""

from typing import Literal

from pydantic import Field

from filters.planes.shrink import fit_within
from filters.reflection.detector import reflected_share
from filters.reflection.guides import burnt_out, flash_only
from filters.reflection.projection import project_on_guide
from filters.reflection.subtraction import subtract_reflection
from stream.frames.frame import Frame
from stream.stages.common.confinement import Confine, confinable
from stream.stages.common.guide import ALIGN_HELP, Align, GuideFitter
from stream.stages.common.layers import Layers
from stream.stages.common.panorama import wrapping
from stream.stages.common.smoother import Smoother, settling_time
from stream.stages.stage import Stage
from stream.system.options import only

SMOOTHING = 0.5  # Seconds over which a global registration settles.
STEADYING = 0.1  # And over which the reflection does.
FAINTEST = 0.02  # Of the light. A frame with no more reflection is passed on.
PROJECTION = only(method="projection")


class Dereflect(Stage):
    """Remove reflections in glass, given a guide without them, such as a flash picture.

    Example:
        >>> result = airlight.process(photo, airlight.Dereflect(), guide=flash)
    """

    maps = ("reflection",)

    strength: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="How much of the reflection to remove; 0 leaves the picture as it is",
    )
    method: Literal["auto", "projection"] = Field(
        default="auto",
        description="auto subtracts what looks like reflection; projection drops edges that the guide lacks",
    )
    flash_only: bool = Field(
        default=False,
        description="If both show the reflection, subtract the picture from a flash guide of equal exposure",
    )
    align: Align = Field(default="off", description=ALIGN_HELP)
    window: int = Field(
        default=2,
        ge=0,
        le=32,
        description="The radius over which gradients are compared; wider removes more, and flattens more",
        json_schema_extra=PROJECTION,
    )
    radius: int = Field(
        default=1,
        ge=1,
        le=8,
        description="The radius of the planes that the picture is rebuilt from",
        json_schema_extra=PROJECTION,
    )
    alpha: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="The weight of those planes, which resist noise, against sharp differences",
        json_schema_extra=PROJECTION,
    )
    analysis_size: int = Field(
        default=960,
        ge=32,
        le=8192,
        description="The longer side of the copy on which the reflection is removed",
    )
    confine: Confine = "off"

    _fitter: GuideFitter
    _share: Smoother

    @property
    def needs_guide(self) -> bool:
        return True

    @property
    def when_idle(self) -> str | None:
        return "it found no reflection; method=projection acts anyway" if self.method == "auto" else None

    @property
    def memory(self) -> float:
        return GuideFitter.memory(self.align, SMOOTHING) + settling_time(STEADYING)

    def reset(self) -> None:
        self._fitter, self._share = GuideFitter(), Smoother()

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        if self.strength == 0 or frame.guide is None:
            return frame
        layers, shape = Layers(frame), fit_within(frame.height, frame.width, self.analysis_size)
        image = layers.rgb(shape)
        flash = self._fitter.fit(frame, frame.guide, self.align, SMOOTHING).rgb(shape)
        guide = flash_only(flash, image) if self.flash_only else flash
        if self.method == "projection":
            # The flash picture's highlights are no longer white after `flash_only`.
            clear = project_on_guide(image, guide, self.window, self.radius, self.alpha, burnt_out(flash))
            return layers.plus(self.strength * (clear - image))
        share = self._share.update(reflected_share(image, guide), frame.time, STEADYING)
        if share.max() > FAINTEST:
            frame = layers.plus(self.strength * (subtract_reflection(image, guide, share) - image.clip(0)))
        return frame.with_maps(reflection=share.mean(axis=2))
