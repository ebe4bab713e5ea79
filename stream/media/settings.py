"""What a run needs to know besides its stages."""

import math
import re
from pathlib import PurePath
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from stream.media.locations import as_location
from stream.system.errors import suggest
from stream.system.options import Options

SIDE = "[1-9][0-9]{0,4}"
AGES = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "day": 86400, "days": 86400, "w": 7 * 86400}
LOGS = "slog3", "vlog", "dlog", "clog3", "flog", "nlog", "logc3", "applelog", "protune", "off"
BIT_RATE_FORM = "write bits a second, from 10k to 2G, such as 800k or 50M"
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


def _as_several(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | PurePath) else value


def is_cube(setting: object) -> bool:
    return str(setting).lower().endswith(".cube")


def _bits_a_second(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmg]?)(?:b(?:it)?(?:ps|/s)?)?", value.strip().lower())
    if not found:
        raise ValueError(BIT_RATE_FORM)
    return round(float(found[1]) * 1000 ** " kmg".index(found[2] or " "))


class Retention(NamedTuple):
    seconds: float = math.inf
    size: float = math.inf  # In bytes.


def retention(text: str) -> Retention:
    """From an age or a size. A bare `m` is minutes, and a bare `M` megabytes."""
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([A-Za-z]+)", text.strip())
    number, unit = (float(found[1]), "mb" if found[2] == "M" else found[2].lower()) if found else (0, "")
    if number and unit in AGES:
        return Retention(seconds=number * AGES[unit])
    if number and re.fullmatch("[kmgt](i?b)?", unit):
        return Retention(size=number * (1024 if "i" in unit else 1000) ** ("kmgt".index(unit[0]) + 1))
    raise ValueError("write an age such as 7d, 12h or 30min, or a size such as 500MB or 20GB")


def listening_address(text: str) -> tuple[str, int]:
    host, _, port = text.strip().rpartition(":")
    if not (port.isascii() and port.isdecimal() and int(port) < 65536):
        raise ValueError("write a port such as 8760, or a host and port such as 0.0.0.0:8760")
    return host.strip("[]") or "127.0.0.1", int(port)


Seconds = Annotated[float, BeforeValidator(_clock_to_seconds)]
Location = Annotated[str, BeforeValidator(as_location)]


class InputSettings(Options):
    """A config's `[input]` table."""

    source: Location | None = None  # The input, if none is given.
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
    wait: bool = False
    log: Annotated[str | None, BeforeValidator(_as_text)] = None  # One of LOGS, or a .cube file.

    @field_validator("log")
    @classmethod
    def _curve_or_table(cls, value: str | None) -> str | None:
        if value is None or is_cube(value):
            return value
        name = re.sub(r"[ _-]", "", value.lower())
        if name not in LOGS:
            raise ValueError(f"it is neither a curve nor a .cube file; {suggest(name, LOGS)}")
        return name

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

    to: Annotated[tuple[Location, ...], BeforeValidator(_as_several)] = ()  # The outputs, if none is given.
    codec: str | None = None
    crf: float | None = Field(default=None, ge=0, le=63)
    bitrate: Annotated[int | None, BeforeValidator(_bits_a_second)] = None
    speed: Speed = "veryfast"
    ext: str | None = None
    show: str = "result"
    rotate: Seconds | None = Field(default=None, ge=1, le=1e9)
    keep: Annotated[str | None, BeforeValidator(_as_text)] = None
    serve: Annotated[str | None, BeforeValidator(_as_text)] = None
    token_file: Location | None = None

    @field_validator("bitrate")
    @classmethod
    def _plausible(cls, value: int | None) -> int | None:
        if value is not None and not 10_000 <= value <= 2_000_000_000:
            raise ValueError(BIT_RATE_FORM)
        return value

    @field_validator("keep")
    @classmethod
    def _age_or_size(cls, value: str | None) -> str | None:
        if value is not None:
            retention(value)
        return value

    @field_validator("serve")
    @classmethod
    def _host_and_port(cls, value: str | None) -> str | None:
        if value is not None:
            listening_address(value)
        return value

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
        if self.keep and not self.rotate:
            raise ValueError("--keep deletes the files that --rotate has closed; add --rotate, such as 10:00")
        return self
