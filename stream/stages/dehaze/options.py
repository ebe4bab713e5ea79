"""The options of `dehaze`, which its methods read."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from filters.haze.refine import Refinement
from stream.stages.common.confinement import Confine
from stream.stages.dehaze.coefficients import read_coefficients
from stream.stages.stage import Stage
from stream.system.options import RGB, only

PRIORS = only(method=("dcp", "cap"))


class DehazeOptions(Stage):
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
    smoothing: float = Field(
        default=1.0, ge=0, le=10, description="How slowly the look may change; 0 judges each frame alone"
    )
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

    @field_validator("coefficients")
    @classmethod
    def _check_the_file(cls, path: Path | None) -> Path | None:
        read_coefficients(path)
        return path
