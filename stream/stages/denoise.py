"""The `denoise` stage."""

from typing import Literal

import cv2
import numpy as np
from pydantic import Field

from filters.smoothing.bilateral import bilateral_filter, fast_bilateral_filter
from filters.smoothing.guided import guided_filter
from stream.frames.frame import Frame
from stream.stages.common.cleaner import HISTORY, HISTORY_HELP, Cleaner
from stream.stages.common.confinement import Confine, confinable
from stream.stages.common.layers import Layers
from stream.stages.common.panorama import wrapping
from stream.stages.stage import Stage
from stream.system.options import only

RANGE_PER_NOISE = 2.4  # A range sigma of 0.12 suits noise of 0.05.
WIDEST_DISC = 4.0  # Up to this sigma, visiting a disc of two sigmas is quicker than a grid.
FADE_IN = 1, 1.4  # Times the threshold.
FILTERS = only(method=("bilateral", "fast-bilateral", "guided"))


class Denoise(Stage):
    """Remove noise, with no guide.

    Example:
        >>> result = airlight.process(photo, airlight.Denoise(strength=1.5))
    """

    strength: float = Field(
        default=1.0, ge=0, le=3, description="How much noise to remove; 0 leaves the picture as it is"
    )
    method: Literal["wiener", "bilateral", "fast-bilateral", "guided"] = Field(
        default="wiener", description="wiener works at several scales, and is both the best and the fastest"
    )
    smoothing: float = Field(
        default=0.5, ge=0, le=10, description="Seconds over which the noise estimate settles"
    )
    sigma_space: float = Field(
        default=2.0, ge=0.5, le=16, description="The filter's reach, in pixels", json_schema_extra=FILTERS
    )
    sigma_range: float | None = Field(
        default=None,
        ge=0.001,
        le=1,
        description="The contrast that it keeps; unset, it follows the noise",
        json_schema_extra=FILTERS,
    )
    history: float = Field(
        default=HISTORY, ge=0, le=2, description=HISTORY_HELP, json_schema_extra=only(method="wiener")
    )
    threshold: float = Field(
        default=0.0,
        ge=0,
        le=50,
        description="Leave footage alone whose noise at a normal exposure is under this many levels of 255",
    )
    confine: Confine = "off"

    _cleaner: Cleaner

    @property
    def when_idle(self) -> str | None:
        if self.threshold:
            return "the noise is under its threshold; threshold=0 removes it anyway"
        return "it found no noise; method=guided,sigma_range=0.03 smooths anyway"

    @property
    def memory(self) -> float:
        return Cleaner.memory(self.smoothing, self.history)

    def reset(self) -> None:
        self._cleaner = Cleaner()

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        if self.strength == 0:
            return frame
        layers = Layers(frame)
        noise = self._cleaner.measure(layers, frame.time, self.smoothing)
        strength = self.strength
        if self.threshold:
            strength *= float(np.interp(layers.apparent_noise(noise) / self.threshold, FADE_IN, (0, 1)))
        if strength == 0:
            return frame
        if self.method == "wiener":
            return layers.with_planes(self._cleaner.cleaned(frame, layers, noise, strength, self.history))
        out = layers.blank()
        for plane, deviations, target in zip(
            layers.planes, np.sqrt(noise.certainty * noise.variances), out, strict=True
        ):
            contrast = strength * (self.sigma_range or RANGE_PER_NOISE * float(deviations[:2].mean()))
            smooth = self._smooth(
                plane.astype(np.float32) / (layers.white - layers.black), max(contrast, 1e-4)
            )
            layers.store(smooth * (layers.white - layers.black), target)
        return layers.with_planes(out)

    def _smooth(self, plane: np.ndarray, contrast: float) -> np.ndarray:
        if self.method == "guided":
            return guided_filter(plane, plane, max(1, round(self.sigma_space)), contrast**2)
        if self.method == "bilateral":
            return bilateral_filter(plane, self.sigma_space, contrast)
        if self.sigma_space > WIDEST_DISC:
            return fast_bilateral_filter(plane, self.sigma_space, contrast)
        return cv2.bilateralFilter(plane, 2 * round(2 * self.sigma_space) + 1, contrast, self.sigma_space)
