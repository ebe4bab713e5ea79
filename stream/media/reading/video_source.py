"""Decoding a container's video into frames, with its other tracks' packets between them."""

import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from datetime import UTC, timedelta
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import av
from av.stream import Disposition

from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.media.boxes import Box, read_index, track_by_id
from stream.media.hdr_metadata import HdrMetadata
from stream.media.locations import is_file_name
from stream.media.panoramas import is_full_sphere
from stream.media.pixels import Unpacker, to_picture
from stream.media.reading.camcorder import recording_date
from stream.media.reading.damage import warn_of_damage
from stream.media.reading.demuxer import Demuxer
from stream.media.reading.geometry import Geometry, Straightener
from stream.media.reading.left_out import beside_the_tracks, late_tracks, within_video
from stream.media.reading.timeline import Timeline
from stream.media.reading.track_choice import video_tracks
from stream.media.reading.track_header import TrackHeader, projection_boxes, stereo_boxes
from stream.media.settings import InputSettings
from stream.media.source import Item, check_size
from stream.system.errors import log

Label = tuple[Fraction, Fraction, Colour]  # A frame's timestamp, duration and colour.


class VideoSource(Demuxer):
    geometry: Geometry | None = None
    is_stretch = False  # One segment's share of the file: it may be empty, and its caller reports damage.

    def __init__(self, location: str, settings: InputSettings) -> None:
        super().__init__(location, settings)
        self._reading = threading.Lock()
        self.tags = dict(self.container.metadata)
        self._frames_read, self._is_chosen, self._is_dated = 0, settings.video_track is not None, False
        self._packing: list[Box] = []
        self._wraps = False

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
            if not (self._frames_read or self.is_stretch):
                raise self._nothing_to_read()
            self._report_damage()

    def close(self) -> None:
        # Closing under a thread that is stuck in a read would crash it; the collector closes it later.
        if self._reading.acquire(blocking=False):
            super().close()
            self._reading.release()

    def take_over(self, head: "VideoSource") -> None:
        """Adopt what another opening of the same file has learnt from its first frame."""
        self.pixel_aspect, self.hdr_metadata, self.tags = head.pixel_aspect, head.hdr_metadata, head.tags
        self.chroma_siting, self._packing = head.chroma_siting, head._packing

    @cached_property
    def index(self) -> Box | None:
        """The boxes of an MP4 or MOV file."""
        if not (self.is_mp4 and self._is_file):
            return None
        with Path(self.location).open("rb") as file:
            found = read_index(file)
        return found[0] if found else None

    @cached_property
    def projection(self) -> list[Box]:
        """What makes it 360° or stereo video, as MP4's boxes."""
        own = self.index and track_by_id(self.index, self.video.id)
        return projection_boxes(self.video, own) or self._packing

    def covers(self) -> Iterator[tuple[av.VideoStream, bytes]]:
        """Each piece of cover art. Its data is empty where the source cannot be opened a second time."""
        for track in self.container.streams.video:
            if track.disposition & Disposition.attached_pic:
                if not self._is_file:
                    yield track, b""
                    continue
                with closing(self._open()) as again:
                    yield track, bytes(next(again.demux(again.streams[track.index])))

    @property
    def _is_file(self) -> bool:
        return is_file_name(self.location) and Path(self.location).is_file()

    def _first_frame(self, frame: av.VideoFrame) -> Straightener[Label]:
        tracks = video_tracks(self.container)
        if len(tracks) > 1 and is_file_name(self.location) and not self._is_chosen:
            used = tracks.index(self.video) + 1
            message = "%s has %d video tracks, and only number %d is used; --video-track chooses another"
            log.warning(message, self.name, len(tracks), used)
        self._leave_out(within_video(self.video, frame))
        if self.is_mp4 and self._is_file:
            self._leave_out(beside_the_tracks(Path(self.location), self.index))
        header = TrackHeader.of(self.video)
        self.geometry = self.geometry or Geometry.of(frame, header.crop)
        if self.geometry.swaps_sides:
            self.pixel_aspect = 1 / self.pixel_aspect
        self.hdr_metadata, self.chroma_siting = HdrMetadata.of(frame), header.chroma_siting
        self._packing = stereo_boxes(frame)
        # FFmpeg's reading covers both of Google's kinds of spherical metadata, and Matroska's.
        self._wraps = is_full_sphere(self._packing + projection_boxes(self.video, None))
        return Straightener(self.geometry)

    def _leave_out(self, things: Iterable[str]) -> None:
        for thing in things:
            log.warning("%s has %s, which Airlight cannot carry over", self.name, thing)

    def _note_date(self, packet: av.Packet) -> None:
        self._is_dated = True
        if packet.pts is not None and (date := recording_date(bytes(packet))):
            began = date - timedelta(seconds=int(packet.pts * self.time_base - self.origin))
            self.tags = {"creation_time": f"{began.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000000Z", **self.tags}

    def _decoded(self) -> Iterator[av.Packet | tuple[av.VideoFrame, Label]]:
        """Planar frames and other tracks' packets from `start` to `end`, after the run-in's frames."""
        unpacker, timeline, ended = Unpacker(), Timeline(self.time_base), False
        self.damage.counts_from = max(self.damage.counts_from, self.start)
        for packet in self._packets():
            if packet is not None and packet.stream is not self.video:
                if self._wanted(packet):
                    yield packet
            elif not ended:
                for frame in self._decode(packet):
                    timestamp, duration = self.timing(frame, timeline)
                    ended = ended or (self.end is not None and timestamp >= self.end)
                    if not ended:
                        self.damage.note_frame(timestamp, duration, frame.is_corrupt)
                    elif self.end is not None and (self.damage.reached or 0) < self.end:
                        self.damage.note_frame(self.end, duration, spoilt=False)  # A gap may run to the end.
                    self.damaged_frames = self.damage.frames
                    # An MP4's edit list hides what comes before zero.
                    is_asked_for = timestamp >= self.start or not (self.start or self.is_mp4)
                    is_run_in = timestamp >= 0 and timestamp >= self.start - self.run_in
                    if not ended and (is_asked_for or is_run_in):
                        self._frames_read += is_asked_for
                        planar, colour = unpacker.planar(frame)
                        yield planar, (timestamp, duration, colour)
            elif packet is None or not self.tracks or self._is_well_past_end(packet):
                return

    def timing(self, frame: av.VideoFrame, timeline: Timeline) -> tuple[Fraction, Fraction]:
        """A decoded frame's timestamp and duration."""
        unit, stamp = self.time_base, frame.best_effort_timestamp
        duration = (not self._forced_rate and frame.duration * unit) or 1 / self.rate
        stated = None if stamp is None or self._forced_rate else stamp * unit - self.origin
        return timeline.place(stated, duration), duration

    def _decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        if packet is not None and packet.is_keyframe and not self._is_dated:
            self._note_date(packet)
        try:
            return self.video.decode(packet)
        except av.FFmpegError:
            if not self._frames_read:
                check_size(self.name, self.video.codec_context.width, self.video.codec_context.height)
            self.damage.note_fault(undecoded=True)
            return []

    def _report_damage(self) -> None:
        # Without a count of frames or a stated end, the length is a guess or is the sound's.
        length = self._video_length() if self.video.frames or not self.video.duration else None
        if length and (self.end is None or self.end > length):
            self.damage.note_end(length, self.rate)
        self.damaged_frames = self.damage.frames
        self._leave_out(late_tracks(self.container))
        for time, seconds in self._splicer.closed_gaps:
            message = "the clock of %s jumps %.0f s ahead at %.1f s, and the gap is closed"
            log.warning(message, self.name, seconds, time - self.origin)
        if not self.is_stretch:
            warn_of_damage(self.name, self.damaged_frames, self._frames_read)

    def _frames(self, straightened: Iterator[tuple[av.VideoFrame, Label]]) -> Iterator[Frame]:
        for frame, (timestamp, duration, colour) in straightened:
            picture, alpha = to_picture(frame, colour)
            yield Frame(picture, timestamp, duration, alpha=alpha, wraps=self._wraps)
