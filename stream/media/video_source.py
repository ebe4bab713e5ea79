"""Frames and other tracks from anything that FFmpeg can demux."""

import math
import re
import threading
from collections.abc import Generator, Iterator
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from stream.colour import Colour
from stream.cores import thread_limit
from stream.errors import AirlightError, log, reason
from stream.frame import Frame
from stream.media.geometry import Geometry, Straightener
from stream.media.hdr_metadata import HdrMetadata
from stream.media.locations import PIPE, is_file_name, is_url
from stream.media.pixels import Unpacker, to_picture
from stream.media.source import (
    DEFAULT_RATE,
    LENIENT_TAGS,
    MAX_PIXELS,
    Item,
    Source,
    check_readable,
    check_size,
    exact,
    too_large,
)
from stream.media.timeline import Timeline
from stream.settings import InputSettings

NETWORK_TIMEOUT = 10.0
INTERLEAVE = 2  # Seconds by which a file's tracks may be stored out of step.
TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these text files as video.
Label = tuple[Fraction, Fraction, Colour]


class VideoSource(Source):
    geometry: Geometry | None = None
    is_stretch = False  # One segment's share of the file: it may be empty, and its caller reports damage.
    damage_counts_from = Fraction(0)

    def __init__(self, location: str, settings: InputSettings) -> None:
        super().__init__(location, settings)
        self._reading = threading.Lock()
        self.container = self._open()
        try:
            self.video = self._choose_video()
        except AirlightError:
            self.container.close()
            raise
        self.tracks = [*self.container.streams.audio, *self.container.streams.subtitles]
        self.pixel_aspect = Fraction(self.video.sample_aspect_ratio or 1)
        unstamped = av.format.Flags.no_timestamps in av.format.Flags(self.container.format.flags)
        self._forced_rate = exact(settings.fps) if settings.fps and unstamped else None
        self.rate = self._forced_rate or Fraction(
            self.video.guessed_rate or self.video.average_rate or DEFAULT_RATE
        )
        self.origin = self._origin()  # The file's own time at which our timestamps are zero.
        self.length = self._length()
        self.expected_frames = self._expected_frames()
        self._frames_read, self._reached = 0, Fraction(0)

    @property
    def time_base(self) -> Fraction:
        return Fraction(self.video.time_base or 1 / self.rate)

    def items(self) -> Generator[Item, None, None]:
        with self._reading:
            straightener: Straightener[Label] | None = None
            for item in self._decoded():
                if isinstance(item, av.Packet):
                    yield item
                    continue
                if straightener is None:
                    straightener = self._first_frame(item[0])
                yield from self._frames(straightener.push(*item))
            if straightener is not None:
                yield from self._frames(straightener.flush())
            elif not self.is_stretch:
                raise self._nothing_to_read()
            self._report_damage()

    def track_packets(self) -> Iterator[av.Packet]:
        """The sound and subtitles alone, in place of `items`."""
        for packet in self._packets() if self.tracks else ():
            if packet is None or self._is_well_past_end(packet):
                return
            if packet.stream is not self.video and self._wanted(packet):
                yield packet

    def keyframe_times(self) -> list[Fraction] | None:
        """In place of `items`. None if the timestamps cannot be trusted to find a frame again."""
        if self.container.format.name == "avi" and self.video.has_b_frames:
            return None
        times, last = [], -math.inf
        for packet in self._packets():
            if packet is None or self._is_well_past_end(packet):
                break
            if packet.stream is self.video and packet.dts is not None:
                if packet.dts <= last or packet.pts is None:
                    return None
                last = packet.dts
            if packet.stream is self.video and packet.is_keyframe and packet.pts is not None:
                times.append(packet.pts * self.time_base - self.origin)
        return times or None

    def close(self) -> None:
        # Closing under a thread that is stuck in a read would crash it; the collector closes it later.
        if self._reading.acquire(blocking=False):
            self.container.close()
            self._reading.release()

    def _open(self) -> InputContainer:
        if is_file_name(self.location):
            check_readable(Path(self.location))
        # The prefix keeps FFmpeg from reading a name such as "12:30.mp4" as a protocol.
        url = {PIPE: "pipe:0"}.get(
            self.location, self.location if is_url(self.location) else f"file:{self.location}"
        )
        try:
            return av.open(
                url,
                "r",
                options={"max_pixels": str(MAX_PIXELS)},
                timeout=NETWORK_TIMEOUT if is_url(self.location) else None,
                **LENIENT_TAGS,
            )
        except av.FFmpegError as error:
            if is_url(self.location):
                raise AirlightError(f"cannot open {self.name}: {reason(error)}; check the address") from None
            raise self._not_media() from None

    def _not_media(self) -> AirlightError:
        name = "standard input" if self.location == PIPE else self.name
        return AirlightError(
            f"{name} is not a video or picture, or is cut off before its index; check the file"
        )

    def _choose_video(self) -> av.VideoStream:
        streams = self.container.streams
        moving = [video for video in streams.video if not video.disposition & Disposition.attached_pic]
        if self.container.format.name in TEXT_FORMATS or not (moving or streams.audio):
            raise self._not_media()
        if not moving:
            raise AirlightError(f"{self.name} has sound but no picture; give a video or a still")
        video = moving[0]
        if video.codec_context is None:
            raise AirlightError(
                f"the video in {self.name} is damaged or in an unknown codec; try another copy"
            )
        check_size(self.name, video.width, video.height)
        if len(moving) > 1 and is_file_name(self.location):
            log.warning("%s has %d video tracks; only the first is used", self.name, len(moving))
        video.thread_type, video.thread_count = "AUTO", thread_limit()
        video.codec_context.options = {"max_pixels": str(MAX_PIXELS)}
        return video

    def _origin(self) -> Fraction:
        starts = [
            s.start_time * s.time_base
            for s in (self.video, *self.tracks)
            if s.start_time is not None and s.time_base
        ]
        return math.floor(max(0, min(starts, default=0)) / self.time_base) * self.time_base

    def _length(self) -> Fraction | None:
        if self.video.duration:
            return (self.video.duration + (self.video.start_time or 0)) * self.time_base - self.origin
        if stated := re.fullmatch(
            r"(\d+):(\d+):(\d+\.?\d*)", self.video.metadata.get("DURATION", "")
        ):  # Matroska
            return 3600 * int(stated[1]) + 60 * int(stated[2]) + Fraction(stated[3]) - self.origin
        return Fraction(self.container.duration, av.time_base) if self.container.duration else None

    def _expected_frames(self) -> int | None:
        if self.video.frames and not self.start and self.end is None:
            return self.video.frames
        ends = [end for end in (self.length, self.end) if end is not None]
        return max(1, round((min(ends) - self.start) * self.rate)) if ends else None

    def _first_frame(self, frame: av.VideoFrame) -> Straightener[Label]:
        self.geometry = self.geometry or Geometry.of(frame)
        if self.geometry.swaps_sides:
            self.pixel_aspect = 1 / self.pixel_aspect
        self.hdr_metadata = HdrMetadata.of(frame)
        return Straightener(self.geometry)

    def _frames(self, straightened: Iterator[tuple[av.VideoFrame, Label]]) -> Iterator[Frame]:
        for frame, (timestamp, duration, colour) in straightened:
            picture, alpha = to_picture(frame, colour)
            yield Frame(picture, timestamp, duration, alpha=alpha)

    def _decoded(self) -> Iterator[av.Packet | tuple[av.VideoFrame, Label]]:
        """Planar frames and other tracks' packets from `start` to `end`."""
        unpacker, timeline, ended = Unpacker(), Timeline(self.time_base), False
        for packet in self._packets():
            if packet is not None and packet.stream.index != self.video.index:
                if self._wanted(packet):
                    yield packet
                continue
            if ended:
                if packet is None or not self.tracks or self._is_well_past_end(packet):
                    return
                continue
            for frame in self._decode(packet):
                duration = (not self._forced_rate and frame.duration * self.time_base) or 1 / self.rate
                stamp = None if self._forced_rate else frame.best_effort_timestamp
                timestamp = timeline.place(
                    None if stamp is None else stamp * self.time_base - self.origin, duration
                )
                ended = ended or (self.end is not None and timestamp >= self.end)
                if not ended and (timestamp >= self.start or not self.start):
                    self._frames_read, self._reached = self._frames_read + 1, timestamp + duration
                    self.damaged_frames += frame.is_corrupt and timestamp >= self.damage_counts_from
                    planar, colour = unpacker.planar(frame)
                    yield planar, (timestamp, duration, colour)

    def _packets(self) -> Iterator[av.Packet | None]:
        """Every packet that can be read, then None to drain the decoder."""
        resume = self.start - INTERLEAVE * bool(self.tracks)
        if resume > 0 and self.length and self.location != PIPE and not self._forced_rate:
            self._seek(resume)
        cut_off: av.Packet | None = None
        try:
            for packet in self.container.demux(self.video, *self.tracks):
                if packet.size and cut_off is not None:
                    yield cut_off
                    cut_off = None
                # A last packet that fails to decode takes with it the frames that wait behind it.
                if packet.is_corrupt and packet.stream is self.video and not self.video.codec.intra_only:
                    cut_off = packet
                elif packet.size:
                    yield packet
        except av.FFmpegError as error:
            log.warning("reading %s stopped early: %s", self.name, reason(error))
            self.damaged_frames += 1
        self.damaged_frames += cut_off is not None
        yield None

    def _seek(self, time: Fraction) -> None:
        """Go to a keyframe no later than `time`. Formats with no index can land after it, so back off."""
        margin = 0
        while True:
            target = math.floor((max(time - margin, Fraction(-1)) + self.origin) / self.time_base)
            try:
                self.container.seek(target, stream=self.video)
                key = next((p for p in self.container.demux(self.video) if p.is_keyframe), None)
                self.container.seek(target, stream=self.video)
            except av.FFmpegError:
                return  # It cannot seek, so it is decoded from the beginning.
            if margin > time or (
                key and key.pts is not None and key.pts * self.time_base - self.origin <= time
            ):
                return
            margin = 2 * margin + INTERLEAVE

    def _decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        try:
            return self.video.decode(packet)
        except av.FFmpegError:
            if not self._frames_read and self.video.width * self.video.height > MAX_PIXELS:
                raise too_large(self.name) from None
            self.damaged_frames += self._reached >= max(self.start, self.damage_counts_from)
            return []

    def _is_well_past_end(self, packet: av.Packet) -> bool:
        return (
            self.end is not None
            and (packet.dts or 0) * packet.time_base > self.origin + self.end + INTERLEAVE
        )

    def _wanted(self, packet: av.Packet) -> bool:
        if packet.pts is None:
            return not self.start
        begins = packet.pts * packet.time_base - self.origin
        ends = begins + (packet.duration or 0) * packet.time_base
        return (not self.start or ends > self.start) and (self.end is None or begins < self.end)

    def _report_damage(self) -> None:
        if self.length and (self.end is None or self.end > self.length) and self._declares_video_length():
            missing = math.floor((self.length - self._reached) * self.rate)
            self.damaged_frames += missing if missing > 1 else 0
        if not self.is_stretch:
            warn_of_damage(self.name, self.damaged_frames, self._frames_read)

    def _declares_video_length(self) -> bool:
        return bool(self.video.frames) or "DURATION" in self.video.metadata


def warn_of_damage(name: str, damaged: int, decoded: int) -> None:
    if damaged:
        log.warning(
            "%s is damaged or cut short: about %d frames are lost or spoilt, %d decoded",
            name,
            damaged,
            decoded,
        )
