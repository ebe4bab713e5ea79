"""The `dereflect` stage."""

from pydantic import Field

from filters.fusion.reflection import burnt_out, flash_only, remove_reflection
from filters.planes.shrink import fit_within
from stream.frames.frame import Frame
from stream.stages.common.guide import ALIGN_HELP, Align, GuideFitter
from stream.stages.common.layers import Layers
from stream.stages.stage import Stage

SMOOTHING = 0.5  # Seconds over which a global registration settles.


class Dereflect(Stage):
    """Remove reflections in glass, given a guide without them, such as a flash picture."""

    strength: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="How much of the reflection to remove; 0 leaves the picture as it is",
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
    )
    radius: int = Field(
        default=1, ge=1, le=8, description="The radius of the planes that the picture is rebuilt from"
    )
    alpha: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="The weight of those planes, which resist noise, against sharp differences",
    )
    analysis_size: int = Field(
        default=960,
        ge=32,
        le=8192,
        description="The longer side of the copy on which the reflection is found",
    )

    _fitter: GuideFitter

    @property
    def needs_guide(self) -> bool:
        return True

    @property
    def memory(self) -> float:
        return GuideFitter.memory(self.align, SMOOTHING)

    def reset(self) -> None:
        self._fitter = GuideFitter()

    def process(self, frame: Frame) -> Frame:
        if self.strength == 0 or frame.guide is None:
            return frame
        layers, shape = Layers(frame), fit_within(frame.height, frame.width, self.analysis_size)
        image, guide = (
            layers.rgb(shape),
            self._fitter.fit(frame, frame.guide, self.align, SMOOTHING).rgb(shape),
        )
        reference = flash_only(guide, image) if self.flash_only else guide
        clear = remove_reflection(image, reference, self.window, self.radius, self.alpha, burnt_out(guide))
        return layers.plus(self.strength * (clear - image))
