"""Writing one picture, or a numbered picture for each frame."""

import sys
from dataclasses import replace
from pathlib import Path

from stream.frames.frame import Frame
from stream.media.locations import PIPE, numbered, sequence_files
from stream.media.reading.video_source import VideoSource
from stream.media.source import Item, Source
from stream.media.stills.writing import encode_still
from stream.media.writing.destination import Destination, write_whole, writing
from stream.system.errors import AirlightError, log


class StillSink:
    def __init__(self, location: str, ext: str, source: Source, overwrite: bool) -> None:
        self._location, self._ext, self._source = location, ext, source
        self._frame: Frame | None = None
        self._destination = None if location == PIPE else Destination(Path(location), overwrite)

    def write(self, item: Item) -> None:
        if not isinstance(item, Frame):
            return
        if self._frame is not None:
            raise AirlightError(
                f"a picture holds one frame; write a video, or numbered pictures: %04d.{self._ext}"
            )
        self._frame = item

    def finish(self, complete: bool) -> str | None:
        if self._frame is None:
            return None
        with writing(self._location):
            data = _encoded(self._frame, self._ext, self._source, self._location, set())
            if self._destination is None:
                sys.stdout.buffer.write(data)
                sys.stdout.buffer.flush()
                return PIPE
            self._destination.draft.write_bytes(data)
        return str(self._destination.commit())

    def close(self) -> None:
        if self._destination:
            self._destination.discard()


class SequenceSink:
    """Numbers from 1, as FFmpeg does. Each picture is whole or absent."""

    def __init__(self, pattern: str, ext: str, source: Source, overwrite: bool) -> None:
        self._pattern, self._ext, self._source = pattern, ext, source
        self._count, self._overwrite = 0, overwrite
        self._said: set[str] = set()
        if not overwrite and (existing := sequence_files(pattern)):
            raise AirlightError(f"{existing[0]} exists; add --overwrite or choose another name")

    def write(self, item: Item) -> None:
        if isinstance(item, Frame):
            path = numbered(self._pattern, self._count + 1)
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                data = _encoded(item, self._ext, self._source, self._pattern, self._said)
                write_whole(path, data, self._overwrite)
            self._count += 1

    def finish(self, complete: bool) -> str | None:
        if isinstance(self._source, VideoSource) and self._source.has_more_than_pictures:
            log.info("pictures hold none of the sound, other tracks and notes of %s", self._source.name)
        if self._count and len(sequence_files(self._pattern)) > self._count:
            log.warning("older pictures also match %s; only the first %d are new", self._pattern, self._count)
        return self._pattern if self._count else None

    def close(self) -> None:
        """Nothing is held open between pictures."""


def _encoded(frame: Frame, ext: str, source: Source, name: str, said: set[str]) -> bytes:
    def leave_out(what: str) -> None:
        if what not in said:
            said.add(what)
            log.warning("%s: left out what its format cannot hold: %s", name, what)

    frame = replace(frame, metadata=frame.metadata or source.metadata)
    return encode_still(frame, ext, source.pixel_aspect, leave_out)
