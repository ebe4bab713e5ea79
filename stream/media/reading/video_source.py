"""Decoding a container's video into frames, with its other tracks' packets between them."""

import math
import threading
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from datetime import UTC, timedelta
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
from av.stream import Disposition

from filters.lazy import cached_property
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.media.boxes import Box, read_index, track_by_id
from stream.media.hdr_metadata import HdrMetadata
from stream.media.inventory.matroska import lost_in_matroska
from stream.media.inventory.mp4 import Mp4Inventory, list_mp4
from stream.media.inventory.naming import warn_left_out
from stream.media.inventory.streams import late_tracks, lost_in_frame, lost_in_track
from stream.media.locations import is_file_name
from stream.media.log_footage import find_statement
from stream.media.panoramas import is_full_sphere
from stream.media.pixels import Unpacker, to_picture
from stream.media.reading.camcorder import recording_date
from stream.media.reading.damage import warn_of_damage
from stream.media.reading.demuxer import Demuxer
from stream.media.reading.geometry import Geometry, Straightener
from stream.media.reading.held_frames import HeldFrames, Timed
from stream.media.reading.projection import SPHERE, Projection
from stream.media.reading.timeline import Timeline
from stream.media.reading.track_choice import video_tracks
from stream.media.reading.track_header import TrackHeader
from stream.media.settings import InputSettings
from stream.media.source import Item, check_size
from stream.system.errors import log

Label = tuple[Fraction, Fraction, Colour]  # A frame's timestamp, duration and colour.
MOST_KINDS = 20  # Of side data that are named.


class VideoSource(Demuxer):
    geometry: Geometry | None = None
    projection = Projection()
    is_stretch = False  # One segment's share of the file: it may be empty, and its caller reports damage.

    def __init__(self, location: str, settings: InputSettings) -> None:
        super().__init__(location, settings)
        self._reading = threading.Lock()
        self.tags = dict(self.container.metadata)
        self._frames_read, self._is_chosen, self._is_dated = 0, settings.video_track is not None, False
        self._wraps = False
        # A segment moves `start`, but cuts nothing.
        self._cut = math.ceil(self.start / self.tick) * self.tick
        self._last_position: int | None = None  # Of a video packet in the file.
        self._lost_in_frames: dict[str, str] = {}

    def items(self) -> Generator[Item, None, None]:
        with self._reading, ExitStack() as stack:
            straightener: Straightener[Label] | None = None
            for item in self._decoded():
                if isinstance(item, av.Packet):
                    yield item
                    continue
                if straightener is None:
                    straightener = stack.enter_context(closing(self._first_frame(item[0])))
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
        self.chroma_siting = head.chroma_siting
        self.projection = head.projection
        self.geometry = head.geometry

    @cached_property
    def index(self) -> Box | None:
        """The boxes of an MP4 or MOV file."""
        if not (self.is_mp4 and self._is_file):
            return None
        with Path(self.location).open("rb") as file:
            found = read_index(file)
        return found[0] if found else None

    @cached_property
    def inventory(self) -> Mp4Inventory:
        """What its container holds that FFmpeg does not carry. Only an MP4's can be carried at all."""
        if self.index:
            return list_mp4(Path(self.location), self.index)
        is_listed = self.is_matroska and self._is_file
        return Mp4Inventory(lost=list(lost_in_matroska(Path(self.location))) if is_listed else [])

    @cached_property
    def stated_log(self) -> str | None:
        tags = (f"{key}={text}" for key, text in (*self.tags.items(), *self.video.metadata.items()))
        extras = self.inventory.extras if self.index else ()
        boxes = (bytes(x.box).decode("latin-1") for x in extras if x.box.kind in (b"meta", b"logs"))
        return find_statement(chain(tags, boxes))

    @property
    def has_more_than_pictures(self) -> bool:
        found = self.inventory
        return bool(self.tracks or self.projection or found.extras or found.gps_blocks or found.lost)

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
        warn_left_out(self.name, lost_in_track(self.video))
        header = TrackHeader.of(self.video)
        self.geometry = self.geometry or Geometry.of(frame, header.crop)
        if self.geometry.swaps_sides:
            self.pixel_aspect = 1 / self.pixel_aspect
        self.hdr_metadata, self.chroma_siting = HdrMetadata.of(frame), header.chroma_siting
        self.projection = Projection.of(
            self.video, frame, self.index and track_by_id(self.index, self.video.id)
        )
        marks = [box for box in self.projection.boxes if box.kind != SPHERE] + self.projection.as_read
        self._wraps = is_full_sphere(marks) and not self.geometry.swaps_sides
        return Straightener(self.geometry)

    def _note_side_data(self, frame: av.VideoFrame) -> None:
        new = {kind: name for kind, name in lost_in_frame(frame) if kind not in self._lost_in_frames}
        if new and len(self._lost_in_frames) < MOST_KINDS and not self.live:
            self._lost_in_frames |= new
            warn_left_out(self.name, new.values())

    def _note_date(self, packet: av.Packet) -> None:
        self._is_dated = True
        if packet.pts is not None and (date := recording_date(bytes(packet))):
            began = date - timedelta(seconds=int(self.time_of(packet.pts)))
            self.tags = {"creation_time": f"{began.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000000Z", **self.tags}

    def _decoded(self) -> Iterator[av.Packet | tuple[av.VideoFrame, Label]]:
        """Planar frames and other tracks' packets from `start` to `end`, after the run-in's frames."""
        unpacker = Unpacker()
        for item in self._up_to_the_end():
            if isinstance(item, av.Packet):
                yield item
                continue
            frame, timestamp, duration = item
            # An MP4's edit list hides what comes before zero.
            is_asked_for = timestamp >= self.start or not (self.start or self.is_mp4)
            if is_asked_for or timestamp >= max(self.start - self.run_in, Fraction(0)):
                self._frames_read += is_asked_for
                self._note_side_data(frame)
                planar, colour = unpacker.planar(frame)
                yield planar, (timestamp, duration, colour)

    def _up_to_the_end(self) -> Iterator[av.Packet | Timed[av.VideoFrame]]:
        timeline, ended = Timeline(self.tick), False
        held: HeldFrames[av.VideoFrame] = HeldFrames(self._cut, self.rate)
        self.damage.counts_from = max(self.damage.counts_from, self.start)
        for packet in self._packets():
            if packet is not None and packet.stream is not self.video:
                if self._wanted(packet):
                    yield packet
            elif not ended:
                for frame in self._decode(packet):
                    timestamp, duration = self.timing(frame, timeline)
                    if ended := self.end is not None and timestamp >= self.end:
                        self._note_end(duration)
                        yield from held.flush(self.end)
                        break
                    self.damage.note_frame(timestamp, duration, frame.is_corrupt)
                    self.damaged_frames, timed = self.damage.frames, Timed(frame, timestamp, duration)
                    yield from [timed] if self.live else held.push(timed)
            elif packet is None or not self.tracks or self._is_well_past_end(packet):
                return
        stated_end = self._video_length() if self._has_read_every_packet else self.damage.reached
        yield from held.flush(min(filter(None, (stated_end, self.end))) if stated_end else None)

    def _note_end(self, duration: Fraction) -> None:
        """A gap of damage may run to the end of what was asked for."""
        if self.end is not None and (self.damage.reached or 0) < self.end:
            self.damage.note_frame(self.end, duration, spoilt=False)
            self.damaged_frames = self.damage.frames

    @property
    def _has_read_every_packet(self) -> bool:
        """Only an MP4's index can tell. It gives lengths in decoding order, so the last one may be wrong."""
        entries = self.video.index_entries
        is_listed = self.is_mp4 and len(entries) >= self.video.frames > 0
        return is_listed and entries[-1].pos == self._last_position and not self.damage.frames

    def timing(self, frame: av.VideoFrame, timeline: Timeline) -> tuple[Fraction, Fraction]:
        """A decoded frame's timestamp and duration."""
        stamp, duration = frame.best_effort_timestamp, frame.duration * self.tick
        is_rounded = self.has_rounded_times and abs(duration - 1 / self.rate) < self.tick
        duration = duration if duration and not (self._forced_rate or is_rounded) else 1 / self.rate
        stated = None if stamp is None or self._forced_rate else self.time_of(stamp)
        return timeline.place(stated, duration), duration

    def _decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        if packet is not None and packet.is_keyframe and not self._is_dated:
            self._note_date(packet)
        self._last_position = self._last_position if packet is None else packet.pos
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
        if length and (self.end is None or self.end > length) and not self._has_read_every_packet:
            self.damage.note_end(length, self.rate)
        self.damaged_frames = self.damage.frames
        warn_left_out(self.name, late_tracks(self.container))
        for time, seconds in self._splicer.closed_gaps:
            message = "the clock of %s jumps %.0f s ahead at %.1f s, and the gap is closed"
            log.warning(message, self.name, seconds, time - self.origin)
        if not self.is_stretch:
            warn_of_damage(self.name, self.damaged_frames, self._frames_read)

    def _frames(self, straightened: Iterator[tuple[av.VideoFrame, Label]]) -> Iterator[Frame]:
        for frame, (timestamp, duration, colour) in straightened:
            picture, alpha = to_picture(frame, colour)
            yield Frame(picture, timestamp, duration, alpha=alpha, wraps=self._wraps)
