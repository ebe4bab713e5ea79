"""Writing Y4M: a line of text, then each frame's planes as they lie in memory.

FFmpeg's muxer would copy every frame through a 32 kB buffer, and PyAV cannot give it the pixel aspect.
"""

import math
import sys
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from filters.planes.encoding import Planes, from_rgb
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.media.locations import PIPE
from stream.media.pixels import CHROMA_NAMES
from stream.media.profiles import in_srgb
from stream.media.reading.video_source import VideoSource
from stream.media.settings import Settings
from stream.media.source import Item, Source
from stream.media.writing.codecs import as_ycbcr
from stream.media.writing.destination import Destination, writing
from stream.media.writing.recording import Recording
from stream.system.errors import AirlightError, log

JITTER = Fraction(1, 4)  # Of a frame.
SITINGS = {"center": "420jpeg", "topleft": "420paldv"}


class Y4mSink:
    def __init__(self, location: str, source: Source, settings: Settings) -> None:
        self._name, self._source = "standard output" if location == PIPE else location, source
        if settings.codec not in (None, "y4m", "raw"):
            raise AirlightError(f"Y4M cannot hold {settings.codec}; write .mkv, or add --ext mkv for a pipe")
        kind = Recording if source.live else Destination
        self._destination = None if location == PIPE else kind(Path(location), settings.overwrite)
        self._file: BinaryIO | None = None
        self._last: Planes = ()
        self._count = self._dropped = 0
        self._origin = self._end = Fraction(0)

    def write(self, item: Item) -> None:
        if not isinstance(item, Frame):
            return
        picture = in_srgb(item, self._source.metadata)
        with writing(self._name):
            if self._file is None:
                self._start(picture.colour, item.height, item.width)
                self._origin = item.timestamp
            # Y4M has only a rate. Jitter of under a frame is left alone, so that none is dropped for it.
            behind = self._behind(item.timestamp)
            if behind < -1:
                self._dropped += 1
                return
            self._repeat(math.floor(behind + JITTER))
            picture = picture.resized(*self._shape)
            self._last = (
                picture.planes if picture.colour == self._colour else from_rgb(picture.rgb, self._colour)
            )
            self._end = item.timestamp + item.duration
            self._repeat(1)

    def _behind(self, time: Fraction) -> Fraction:
        """How many frames are owed before that time. A live source is written as it comes."""
        return Fraction(0) if self._source.live else (time - self._origin) * self._source.rate - self._count

    def _repeat(self, times: int) -> None:
        assert self._file is not None
        for _ in range(times):
            self._file.write(b"FRAME\n")
            for plane in self._last:
                self._file.write(np.ascontiguousarray(plane).data)
            self._file.flush()
            self._count += 1

    def finish(self, complete: bool) -> str | None:
        if self._file is None:
            return None
        with writing(self._name):
            self._repeat(math.floor(self._behind(self._end) + JITTER))
            self._file.close()
        if self._dropped:
            log.warning("Y4M has one frame rate, so %d frames that came faster are left out", self._dropped)
        return str(self._destination.commit(complete)) if self._destination else PIPE

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
        if self._destination:
            self._destination.discard()

    def _start(self, colour: Colour, height: int, width: int) -> None:
        if isinstance(self._source, VideoSource) and self._source.has_more_than_pictures:
            log.info("Y4M holds only the picture; --ext nut or mkv keeps the sound and other tracks")
        colour = as_ycbcr(colour, height) if colour.model == "rgb" else colour
        self._colour, self._shape = replace(colour, depth=min(colour.depth, 16)), (height, width)
        if isinstance(self._destination, Recording):
            self._destination.begin()
        # A file object of our own, so that a broken pipe is not reported again when Python exits.
        target = self._destination.draft if self._destination else sys.stdout.fileno()
        file = self._file = open(target, "wb", closefd=bool(self._destination))  # noqa: SIM115
        rate, aspect = self._source.rate.limit_denominator(1 << 20), self._source.pixel_aspect
        fields = f"W{width} H{height} F{rate.numerator}:{rate.denominator}"
        fields += f" Ip A{aspect.numerator}:{aspect.denominator}"
        levels = "FULL" if colour.full_range else "LIMITED"
        layout = _layout(self._colour, self._source.chroma_siting)
        file.write(f"YUV4MPEG2 {fields} C{layout} XCOLORRANGE={levels}\n".encode())


def _layout(colour: Colour, siting: str | None) -> str:
    if colour.model == "grey":
        return "mono" if colour.depth == 8 else f"mono{colour.depth}"
    chroma = CHROMA_NAMES[colour.subsampling]
    return (
        chroma.replace("420", SITINGS.get(siting or "", "420mpeg2"))
        if colour.depth == 8
        else f"{chroma}p{colour.depth}"
    )
