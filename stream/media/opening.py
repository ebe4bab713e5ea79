"""Choosing the source or sink for a location."""

import threading
from pathlib import Path

from stream.media.live.clock import back_off
from stream.media.locations import (
    PIPE,
    RAW_STILLS,
    STILL_EXTENSIONS,
    WRITTEN_STILLS,
    extension,
    is_camera,
    is_remote,
    is_sequence,
    is_url,
    sequence_files,
)
from stream.media.reading.video_source import VideoSource
from stream.media.settings import InputSettings, Settings
from stream.media.sink import Sink
from stream.media.source import Source, raw_photo
from stream.media.writing.containers import CONTAINERS
from stream.media.writing.video_sink import VideoSink
from stream.media.writing.y4m_sink import Y4mSink
from stream.system.errors import Absent, AirlightError, cause_of, log, suggest


def open_source(location: str, settings: InputSettings) -> Source:
    if is_remote(location):
        from stream.media.live.connection import Connection
        from stream.media.live.source import LiveSource

        connection = Connection(location, settings)
        return LiveSource(connection, settings) if connection.live else connection
    if extension(location) in RAW_STILLS:
        raise raw_photo(location)
    if extension(location) not in STILL_EXTENSIONS:
        return VideoSource(location, settings)
    from stream.media.stills.sources import SequenceSource, StillSource  # Video starts sooner without Pillow.

    return (SequenceSource if is_sequence(location) else StillSource)(location, settings)


def awaited_source(location: str, settings: InputSettings, stop: threading.Event) -> Source | None:
    """With `wait`, one that is absent is tried until it answers. None if `stop` is set first."""
    said = None
    for delay in back_off():
        try:
            source = open_source(location, settings)
        except Absent as error:
            if not settings.wait:
                raise
            if cause_of(error) != said:
                log.warning("%s; waiting for it", said := cause_of(error))
            if stop.wait(delay):
                break
        else:
            if said:
                log.info("%s answers", source.name)
            return source
    return None


def open_sink(location: str, source: Source, settings: Settings) -> Sink:
    """For a file or a pipe."""
    ext = output_extension(location, settings.ext)
    if location != PIPE:
        protect_inputs(location, source.location, settings.guide, settings.mask)
    if ext == "y4m":
        return Y4mSink(location, source, settings)
    if ext in CONTAINERS:
        return VideoSink(location, CONTAINERS[ext], source, settings)
    from stream.media.stills.sinks import SequenceSink, StillSink

    # A picture in a folder keeps its own name, even one such as 50%d.jpg.
    if is_sequence(location) and not (source.is_still and Path(source.location).stem == Path(location).stem):
        return SequenceSink(location, ext, source, settings.overwrite)
    return StillSink(location, ext, source, settings.overwrite)


def output_extension(location: str, asked: str | None) -> str:
    """The format to write: by the name, or by `--ext` for a pipe or a name with no extension."""
    if is_camera(location) and location.startswith("/dev/"):
        raise AirlightError(
            f"cannot write to {location}; for a virtual camera, see the OBS recipe in docs/service.md"
        )
    ext = extension(location) or asked or ("y4m" if location == PIPE else "")
    known = {"y4m", *CONTAINERS, *WRITTEN_STILLS}
    if not ext:
        raise AirlightError(
            f"{location} does not say what format to write; end the name in .mp4, .mkv or .png"
        )
    if ext not in known:
        raise AirlightError(f"cannot write .{ext} files; {suggest(ext, known)}")
    return ext


def protect_inputs(output: str, *inputs: str | None) -> None:
    written = _identities(output)
    for location in inputs:
        if location and not is_url(location) and written & _identities(location):
            raise AirlightError(
                f"{output} is also an input, which is never overwritten; choose another output"
            )


def _identities(location: str) -> set[tuple[int, int]]:
    """What a location's files are, whichever links or spellings lead to them."""
    if location == PIPE:
        paths = [Path("/dev/stdin")]
    else:
        paths = sequence_files(location) if is_sequence(location) else [Path(location)]
    return {(status.st_dev, status.st_ino) for status in (path.stat() for path in paths if path.is_file())}
