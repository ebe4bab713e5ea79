"""The `dehaze` stage."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from filters.haze.cast import cast_of, chroma_without_cast, without_cast
from filters.haze.refine import Refinement
from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal
from stream.stages.common.confinement import Confine, confinable
from stream.stages.dehaze.auto import AutoDehazer
from stream.stages.dehaze.coefficients import read_coefficients
from stream.stages.dehaze.priors import PriorDehazer
from stream.stages.dehaze.tracker import INTERVAL, MEMORY
from stream.stages.stage import Stage
from stream.system.options import RGB, only

PRIORS = only(method=("dcp", "cap"))


class Dehaze(Stage):
    """Remove haze, fog and smoke."""

    maps = ("transmission",)

    strength: float = Field(
        default=1.0, ge=0, le=2, description="How much haze to remove; 0 leaves the picture as it is"
    )
    force: bool = Field(
        default=False,
        description="Dehaze fully, even where the detector finds no haze",
        json_schema_extra=only(method="auto"),
    )
    neutralise: float = Field(
        default=0.0, ge=0, le=1, description="How much of the haze's colour cast to remove, as in a sandstorm"
    )
    smoothing: float = Field(default=1.0, ge=0, le=10, description="Seconds over which the estimates settle")
    airlight: RGB | None = Field(
        default=None, description="The haze's colour as R,G,B from 0 to 1, to pin it for a fixed camera"
    )
    method: Literal["auto", "dcp", "cap"] = Field(
        default="auto", description="Our own, the dark channel prior or the colour attenuation prior"
    )
    refine: Refinement = Field(
        default="guided",
        description="How the transmission is fitted to the picture's edges",
        json_schema_extra=PRIORS,
    )
    patch: int = Field(
        default=15,
        ge=1,
        le=61,
        description="The patch's side, in 600ths of the longer side",
        json_schema_extra=PRIORS,
    )
    omega: float = Field(
        default=0.9,
        ge=0,
        le=1,
        description="The share of the veil to remove",
        json_schema_extra=only(method="dcp"),
    )
    beta: float = Field(
        default=1.0,
        ge=0,
        le=3,
        description="The scattering coefficient",
        json_schema_extra=only(method="cap"),
    )
    eps: float = Field(
        default=0.01,
        ge=1e-6,
        le=1,
        description="The guided filter's regulariser",
        json_schema_extra=only(method=("dcp", "cap"), refine="guided"),
    )
    least_transmission: float = Field(
        default=0.1, ge=0.05, le=1, description="The floor on the transmission, t0", json_schema_extra=PRIORS
    )
    coefficients: Path | None = Field(
        default=None,
        description="A file from scripts/fit_colour_attenuation.py, for the published ones",
        json_schema_extra=only(method="cap"),
    )
    confine: Confine = "off"

    _auto: AutoDehazer
    _prior: PriorDehazer

    @field_validator("coefficients")
    @classmethod
    def _check_the_file(cls, path: Path | None) -> Path | None:
        read_coefficients(path)
        return path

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
