"""Opening an input a second time, to read it ahead of its run."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Protocol

from stream.frames.frame import Frame
from stream.media.locations import STILL_EXTENSIONS, extension, is_file_name, is_sequence
from stream.media.opening import open_source
from stream.media.reading.skimmer import VideoSkimmer
from stream.media.reading.video_source import VideoSource
from stream.media.settings import InputSettings
from stream.media.source import Source
from stream.system.errors import AirlightError


class Skimmer(Protocol):
    length: Fraction | None

    @property
    def stated_log(self) -> str | None: ...

    def keyframes(self, interval: Callable[[Frame], Fraction]) -> Iterator[Frame]:
        """Frames that decode alone: one at or before the start, then the first in each later interval."""

    def between(self, keyframe: Fraction, end: Fraction | None) -> Iterator[Frame]:
        """The frames after that keyframe and before `end`. Ask in rising order."""

    def close(self) -> None: ...


def can_reread(source: Source) -> bool:
    """Whether it is footage that a second reader would see alike: a file on disk or on a web server."""
    is_on_the_web = source.location.lower().startswith(("http://", "https://"))
    return not (source.live or source.is_still) and (is_on_the_web or is_stored(source.location))


def is_stored(location: str) -> bool:
    """A file, a folder or a sequence on disk, and so not a pipe or a device."""
    path = Path(location)
    return is_file_name(location) and (path.is_file() or path.is_dir() or is_sequence(location))


def open_skimmer(location: str, settings: InputSettings, since: Fraction) -> Skimmer:
    whole = InputSettings(fps=settings.fps, video_track=settings.video_track, insecure=settings.insecure)
    if is_file_name(location) and extension(location) in STILL_EXTENSIONS:
        from stream.media.stills.sources import SequenceSkimmer  # Video starts sooner without Pillow.

        return SequenceSkimmer(location, whole, since)

    def open_video() -> VideoSource:
        source = open_source(location, whole)
        if isinstance(source, VideoSource):
            return source
        source.close()
        raise AirlightError(f"{source.name} has turned into a live stream")

    return VideoSkimmer(open_video, since)
