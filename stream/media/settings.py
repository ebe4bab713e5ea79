"""What a run needs to know besides its stages."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from stream.media.locations import as_location
from stream.system.options import Options

SIDE = "[1-9][0-9]{0,4}"
Speed = Literal[
    "ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow", "placebo"
]


def _clock_to_seconds(value: Any) -> Any:
    if not isinstance(value, str) or ":" not in value:
        return value
    try:
        return sum(float(part) * 60**place for place, part in enumerate(reversed(value.split(":", 2))))
    except ValueError:
        raise ValueError("write seconds, or a time such as 1:30") from None


Seconds = Annotated[float, BeforeValidator(_clock_to_seconds)]
Location = Annotated[str, BeforeValidator(as_location)]


class InputSettings(Options):
    """A config's `[input]` table."""

    guide: Location | None = None
    guide_offset: float = 0
    mask: Location | None = None
    start: Seconds = Field(default=0, ge=0, le=1e9)
    duration: Seconds | None = Field(default=None, gt=0, le=1e9)
    fps: float | None = Field(default=None, ge=0.001, le=1000)
    size: str | None = None
    scale: str | None = None
    video_track: int | None = Field(default=None, ge=1)
    insecure: bool = False

    @field_validator("size")
    @classmethod
    def _width_by_height(cls, value: str | None) -> str | None:
        size = value and value.strip().lower().replace("×", "x")
        if size is not None and not re.fullmatch(f"{SIDE}x{SIDE}", size):
            raise ValueError("write a width and height such as 1280x720")
        return size

    @field_validator("scale", mode="before")
    @classmethod
    def _one_of_three_forms(cls, value: object) -> str | None:
        if value is None:
            return None
        scale = str(value).strip().lower().replace("×", "x")
        if re.fullmatch(r"[1-9][0-9]{1,4}", scale):
            return f"{scale}p"
        if not re.fullmatch(rf"{SIDE}(p|x{SIDE})|(100|[1-9][0-9]?(\.[0-9]+)?)%", scale):
            raise ValueError("write the shorter side as 1080p, a box as 1920x1080, or a share as 50%")
        return scale


class OutputSettings(Options):
    """A config's `[output]` table."""

    codec: str | None = None
    crf: float | None = Field(default=None, ge=0, le=63)
    speed: Speed = "veryfast"
    ext: str | None = None
    show: str = "result"

    @field_validator("codec", "ext", "show")
    @classmethod
    def _plain(cls, value: str | None) -> str | None:
        return value and value.strip().lower().lstrip(".")


class Settings(InputSettings, OutputSettings):
    """Each field is a flag of `airlight run` and a keyword of `airlight.run`."""

    overwrite: bool = False
    segment: Seconds | None = Field(default=None, ge=0, le=1e9)
    workers: int | None = Field(default=None, ge=1, le=1024)
    scheduler: str | None = None

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.workers and self.scheduler:
            raise ValueError("--workers starts a cluster and --scheduler joins one; give only one of them")
        return self
