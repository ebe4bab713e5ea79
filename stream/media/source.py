"""What every source of frames offers, and the checks that they share."""

import threading
from collections.abc import Generator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from stream.frames.frame import Frame
from stream.frames.photo_metadata import PhotoMetadata
from stream.media.hdr_metadata import HdrMetadata
from stream.media.settings import InputSettings
from stream.system.errors import AirlightError, reason, redact

Item = Frame | av.Packet  # Packets of audio and subtitles travel between the frames.

MAX_PIXELS, MAX_STILL_PIXELS = 8192 * 8192, 250_000_000
DEFAULT_RATE = Fraction(25)
# Before 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}


class OutOfRange(AirlightError):
    """The source has no frames in the time asked for."""


class Source:
    """Opening one checks it; `items` reads it, once."""

    rate = DEFAULT_RATE
    pixel_aspect = Fraction(1)
    expected_frames: int | None = None
    damaged_frames = 0
    is_still = False
    run_in = Fraction(0)  # Its reader may ask for this many seconds of frames from before `start`.
    live = False  # It will not wait for its reader, and has no end of its own.
    stop: threading.Event | None = None  # Set by its reader, to end any waiting early.
    hdr_metadata = HdrMetadata()
    chroma_siting: str | None = None
    metadata = PhotoMetadata()  # A photo's, for when a user's stage makes a new frame without it.

    def __init__(self, location: str, settings: InputSettings) -> None:
        self.location, self.name = location, redact(location)
        self.start = exact(settings.start)
        self.end = None if settings.duration is None else self.start + exact(settings.duration)

    @property
    def time_base(self) -> Fraction:
        """A unit of which every timestamp is a whole number."""
        return 1 / self.rate

    @property
    def stated_log(self) -> str | None:
        """What the file calls its log curve."""
        return None

    def items(self) -> Generator[Item, None, None]:
        raise NotImplementedError

    def close(self) -> None:
        """Release the input."""

    def _nothing_to_read(self) -> AirlightError:
        if self.start or self.end:
            return OutOfRange(
                f"{self.name} has no frames in the time asked for; check --start and --duration"
            )
        if self.location == "-":
            return AirlightError(
                "no frame can be read from the pipe; most MP4 and MOV files must be given by name"
            )
        return AirlightError(f"no frame of {self.name} can be decoded; it is damaged, so try another copy")


def exact(number: float) -> Fraction:
    """The fraction that a typed number stands for: 0.1 is one tenth."""
    return Fraction(number).limit_denominator(1_000_000_000)


def check_size(name: str, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise AirlightError(f"{name} is over the limit of 8192×8192 pixels a frame; scale it down first")


def check_still_size(name: str, width: int, height: int) -> None:
    if width * height > MAX_STILL_PIXELS:
        raise AirlightError(f"{name} is over the limit of 250 megapixels; scale it down first")


def check_readable(path: Path) -> None:
    try:
        status = path.stat()
        if path.is_file():
            path.open("rb").close()
    except FileNotFoundError:
        raise AirlightError(f"{path} does not exist; check the name") from None
    except OSError as error:
        raise AirlightError(
            f"cannot read {path}: {reason(error)}; check the name and its permissions"
        ) from None
    if path.is_file() and status.st_size == 0:
        raise AirlightError(f"{path} is empty; copy or record it again")


def raw_photo(name: str | Path) -> AirlightError:
    return AirlightError(f"{name} is a raw photo; develop it to a 16-bit TIFF first, as darktable does")
