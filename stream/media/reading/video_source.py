"""Decoding a container's video into frames, with its other tracks' packets between them."""

import math
import threading
from collections.abc import Generator, Iterator
from fractions import Fraction

import av

from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.media.hdr_metadata import HdrMetadata
from stream.media.locations import is_file_name
from stream.media.pixels import Unpacker, to_picture
from stream.media.reading.demuxer import Demuxer
from stream.media.reading.geometry import Geometry, Straightener
from stream.media.reading.timeline import Timeline
from stream.media.settings import InputSettings
from stream.media.source import Item, check_size
from stream.system.errors import log

Label = tuple[Fraction, Fraction, Colour]  # A frame's timestamp, duration and colour.


class VideoSource(Demuxer):
    geometry: Geometry | None = None
    is_stretch = False  # One segment's share of the file: it may be empty, and its caller reports damage.
    damage_counts_from = Fraction(0)

    def __init__(self, location: str, settings: InputSettings) -> None:
        super().__init__(location, settings)
        self._reading = threading.Lock()
        self._frames_read, self._reached = 0, Fraction(0)

    def items(self) -> Generator[Item, None, None]:
        with self._reading:
            straightener: Straightener[Label] | None = None
            for item in self._decoded():
                if isinstance(item, av.Packet):
                    yield item
                    continue
                if straightener is None:
                    straightener = self._first_frame(item[0])
                yield from _frames(straightener.push(*item))
            if straightener is not None:
                yield from _frames(straightener.flush())
            elif not self.is_stretch:
                raise self._nothing_to_read()
            self._report_damage()

    def close(self) -> None:
        # Closing under a thread that is stuck in a read would crash it; the collector closes it later.
        if self._reading.acquire(blocking=False):
            super().close()
            self._reading.release()

    def _first_frame(self, frame: av.VideoFrame) -> Straightener[Label]:
        if len(self._video_tracks()) > 1 and is_file_name(self.location):
            log.warning("%s has several video tracks; only the first is used", self.name)
        if self.video.metadata.get("alpha_mode", self.video.metadata.get("ALPHA_MODE")) == "1":
            log.warning("%s has WebM transparency, which is not read", self.name)
        self.geometry = self.geometry or Geometry.of(frame)
        if self.geometry.swaps_sides:
            self.pixel_aspect = 1 / self.pixel_aspect
        self.hdr_metadata = HdrMetadata.of(frame)
        return Straightener(self.geometry)

    def _decoded(self) -> Iterator[av.Packet | tuple[av.VideoFrame, Label]]:
        """Planar frames and other tracks' packets from `start` to `end`."""
        unpacker, timeline, ended = Unpacker(), Timeline(self.time_base), False
        for packet in self._packets():
            if packet is not None and packet.stream is not self.video:
                if self._wanted(packet):
                    yield packet
            elif not ended:
                for frame in self._decode(packet):
                    timestamp, duration = self._timing(frame, timeline)
                    ended = ended or (self.end is not None and timestamp >= self.end)
                    if not ended and (timestamp >= self.start or not self.start):
                        self._frames_read, self._reached = self._frames_read + 1, timestamp + duration
                        self.damaged_frames += frame.is_corrupt and timestamp >= self.damage_counts_from
                        planar, colour = unpacker.planar(frame)
                        yield planar, (timestamp, duration, colour)
            elif packet is None or not self.tracks or self._is_well_past_end(packet):
                return

    def _timing(self, frame: av.VideoFrame, timeline: Timeline) -> tuple[Fraction, Fraction]:
        unit, stamp = self.time_base, frame.best_effort_timestamp
        duration = (not self._forced_rate and frame.duration * unit) or 1 / self.rate
        stated = None if stamp is None or self._forced_rate else stamp * unit - self.origin
        return timeline.place(stated, duration), duration

    def _decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        try:
            return self.video.decode(packet)
        except av.FFmpegError:
            if not self._frames_read:
                check_size(self.name, self.video.codec_context.width, self.video.codec_context.height)
            self.damaged_frames += self._reached >= max(self.start, self.damage_counts_from)
            return []

    def _report_damage(self) -> None:
        # Without a count of frames or a stated end, the length is a guess or is the sound's.
        length = self._video_length() if self.video.frames or not self.video.duration else None
        if length and (self.end is None or self.end > length):
            missing = math.floor((length - max(self._reached, self.damage_counts_from)) * self.rate)
            self.damaged_frames += missing if missing > 1 else 0
        if not self.is_stretch:
            warn_of_damage(self.name, self.damaged_frames, self._frames_read)


def warn_of_damage(name: str, damaged: int, decoded: int) -> None:
    if damaged:
        log.warning(
            "%s is damaged or cut short: about %d frames are lost or spoilt, %d decoded",
            name,
            damaged,
            decoded,
        )


def _frames(straightened: Iterator[tuple[av.VideoFrame, Label]]) -> Iterator[Frame]:
    for frame, (timestamp, duration, colour) in straightened:
        picture, alpha = to_picture(frame, colour)
        yield Frame(picture, timestamp, duration, alpha=alpha)
