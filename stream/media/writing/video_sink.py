"""Writing a video with the source's sound, subtitles, chapters and tags."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import av
from av.container import OutputContainer
from av.stream import Stream

from stream.frames.frame import Frame
from stream.media.live.source import LiveSource
from stream.media.locations import PIPE, is_url
from stream.media.reading.video_source import VideoSource
from stream.media.settings import OutputSettings, Settings
from stream.media.source import Item, Source
from stream.media.writing.codecs import LiveEncoding, find_encoder
from stream.media.writing.containers import NETWORK_TIMEOUT, Container
from stream.media.writing.destination import Destination, writing
from stream.media.writing.recording import Recording
from stream.media.writing.tracks import Track, add_track, lasting_tags
from stream.media.writing.video_encoder import VideoEncoder
from stream.system.errors import AirlightError, redact

if TYPE_CHECKING:
    from av.container.core import Chapter

# MP4's own tags; any others need its extended metadata, which hides these from some players.
MP4_TAGS = {"title", "artist", "album", "album_artist", "comment", "composer", "copyright", "creation_time"}
MP4_TAGS |= {"date", "description", "genre", "location", "location-eng", "show", "synopsis", "track"}
MUXING_FIX = "try another --codec, or .mkv"
SENDING_FIX = "check the address, and that the receiver is running"
AT_ONCE = {"flush_packets": "1", "max_interleave_delta": "500000"}  # Do not wait long for a silent track.
KEYFRAME_SECONDS = 2


class VideoSink:
    """The container is laid out at the first frame, since stages may change its size and colour."""

    def __init__(self, location: str, kind: Container, source: Source, settings: Settings) -> None:
        self._name = "standard output" if location == PIPE else redact(location)
        self._url = location if is_url(location) else None
        self._fix = SENDING_FIX if self._url else MUXING_FIX
        self._kind, self._source, self._settings = kind, source, settings
        self._check_codec()
        self._destination: Destination | None = None
        if location != PIPE and not self._url:
            self._destination = (Recording if source.live else Destination)(
                Path(location), settings.overwrite
            )
        self._output: OutputContainer | None = None
        self._video: VideoEncoder | None = None
        self._tracks: dict[int, Track] = {}
        self._early: list[av.Packet] = []
        self.shift = Fraction(0)  # The frames' time at which the output begins.

    def write(self, item: Item) -> None:
        with writing(self._name, self._fix):
            if isinstance(item, Frame):
                video = self._video or self.start(item)
                self.mux(video.encode(item, item.timestamp - self.shift))
            elif self._video is None:
                self._early.append(item)
            elif (track := self._tracks.get(item.stream.index)) and not self._predates_recording(item):
                self.mux(track.convert(item))

    def finish(self, complete: bool) -> str | None:
        if self._output is None or self._video is None:
            return None
        with writing(self._name, self._fix):
            for track in (self._video, *self._tracks.values()):
                self.mux(track.flush())
            self._output.close()
        return str(self._destination.commit(complete)) if self._destination else self._url or PIPE

    def close(self) -> None:
        if self._output:
            with suppress(OSError, av.FFmpegError):
                self._output.close()
        if self._destination:
            self._destination.discard()

    def mux(self, packets: Iterable[av.Packet]) -> None:
        assert self._output is not None
        for packet in packets:
            self._output.mux_one(packet)

    def start(self, first: Frame) -> VideoEncoder:
        """Write the header that suits this frame. `write` does so by itself."""
        kind, source, destination = self._kind, self._source, self._destination
        if isinstance(destination, Recording):
            destination.begin()
        url = f"file:{destination.draft}" if destination else self._url or "pipe:1"
        self._output = av.open(url, "w", kind.muxer, container_options=self._muxer_options())
        self.shift = first.timestamp if source.start or source.live else Fraction(0)
        video = VideoEncoder(self._output, kind, first, source, self._encoding())
        if isinstance(source, LiveSource):
            for track in source.sound.tracks.values():
                track.codec_context.flush_buffers()  # An earlier recording may have drained it.
                self._add_track(self._output, track, self.shift)
        if isinstance(source, VideoSource):
            self._carry_over(source, self._output, video)
        self._output.start_encoding()
        self._video = video
        while self._early:
            self.write(self._early.pop(0))
        return video

    def _check_codec(self) -> None:
        codec = self._settings.codec
        if codec and not self._kind.holds(find_encoder(codec)):
            fix = "write .mov" if codec.startswith("prores") else "write .mkv"
            raise AirlightError(
                f"{self._name} cannot hold {codec}; {'use --codec h264' if self._url else fix} instead"
            )

    def _predates_recording(self, packet: av.Packet) -> bool:
        return self._source.live and (packet.pts or 0) * packet.time_base < self.shift

    def _muxer_options(self) -> dict[str, str]:
        kind, destination = self._kind, self._destination
        options = dict(kind.options)
        if self._source.live or self._url:
            options |= {**AT_ONCE, **kind.live_options, "rw_timeout": NETWORK_TIMEOUT}
        if destination is None or destination.is_stream:
            options |= kind.pipe_options
        return options

    def _encoding(self) -> OutputSettings:
        if not (self._source.live or self._url):
            return self._settings
        interval = max(1, round(KEYFRAME_SECONDS * self._source.rate))
        given = self._settings.model_dump(include=set(OutputSettings.model_fields))
        return LiveEncoding(**given, keyframe_interval=interval)

    def _add_track(
        self, output: OutputContainer, track: Stream, shift: Fraction, end: Fraction | None = None
    ) -> None:
        kind, context = self._kind, track.codec_context
        is_adts = context is not None and context.name == "aac" and not context.extradata
        if is_adts and "delay_moov" in output.container_options.get("movflags", ""):
            kind = replace(kind, copied_audio=())  # FFmpeg does not repack MPEG-TS's AAC for fragments.
        if added := add_track(output, kind, track, shift, end):
            self._tracks[track.index] = added

    def _carry_over(self, source: VideoSource, output: OutputContainer, video: VideoEncoder) -> None:
        shift = source.origin + self.shift
        for track in source.tracks:
            self._add_track(output, track, shift, source.end and source.end + source.origin)
        video.stream.metadata.update(lasting_tags(source.video.metadata))
        output.metadata.update(lasting_tags(source.container.metadata))
        if "movflags" in output.container_options and {key.lower() for key in output.metadata} - MP4_TAGS:
            output.container_options["movflags"] += "+use_metadata_tags"
        if self._kind.muxer == "matroska":
            for attachment in source.container.streams.attachments:  # The fonts of styled subtitles.
                output.add_stream_from_template(attachment)
        output.set_chapters(list(_chapters(source, shift)))


def _chapters(source: VideoSource, shift: Fraction) -> Iterator["Chapter"]:
    """The source's chapters, cut to the part that is written."""
    for chapter in source.container.chapters():
        unit = chapter["time_base"] or Fraction(1, av.time_base)
        start, end, offset = chapter["start"], chapter["end"], round(shift / unit)
        if source.end is not None:
            end = min(end, math.floor((source.end + source.origin) / unit))
        chapter["start"], chapter["end"] = max(0, start - offset), end - offset
        if chapter["end"] > chapter["start"]:
            yield chapter
