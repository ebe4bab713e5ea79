"""Writing a video with the source's other tracks, chapters and tags."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import av
from av.container import OutputContainer

from stream.frames.frame import Frame
from stream.media.ffmpeg_log import complaint, listening
from stream.media.live.source import LiveSource
from stream.media.locations import PIPE, is_url
from stream.media.reading.projection import Projection
from stream.media.reading.video_source import VideoSource
from stream.media.settings import OutputSettings, Settings
from stream.media.source import Item, Source
from stream.media.writing.carry_over import CarryOver, kept_projection
from stream.media.writing.codecs import LiveEncoding, find_encoder
from stream.media.writing.containers import NETWORK_TIMEOUT, Container
from stream.media.writing.destination import FIXES, Destination, writing
from stream.media.writing.recording import Recording
from stream.media.writing.tracks import Track, add_track
from stream.media.writing.video_encoder import VideoEncoder
from stream.system.errors import AirlightError, redact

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
        self._carried: CarryOver | None = None
        self._fifo: BinaryIO | None = None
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
            self._write_trailer(self._output)
            if self._carried and self._destination:
                self._carried.finish(self._destination.draft)
        return str(self._destination.commit(complete)) if self._destination else self._url or PIPE

    def close(self) -> None:
        if self._output:
            with suppress(OSError, av.FFmpegError):
                self._output.close()
        if self._fifo:
            self._fifo.close()
        if self._destination:
            self._destination.discard()

    def mux(self, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            self._mux_one(packet)

    def start(self, first: Frame) -> VideoEncoder:
        """Write the header that suits this frame. `write` does so by itself."""
        kind, source, destination = self._kind, self._source, self._destination
        if isinstance(destination, Recording):
            destination.begin()
        self._output = self._open(self._muxer_options())
        # Frames that are shown before the first keyframe can have times below zero.
        self.shift = first.timestamp if source.start or source.live else min(first.timestamp, Fraction(0))
        output, is_file = self._output, not (destination is None or destination.is_stream or source.live)
        projection = kept_projection(source) if isinstance(source, VideoSource) else Projection()
        video = VideoEncoder(
            output, kind, first, source, self._encoding(), projection.as_read * kind.is_matroska
        )
        if isinstance(source, LiveSource):
            for track in source.sound.tracks.values():
                track.codec_context.flush_buffers()  # An earlier recording may have drained it.
                if added := add_track(output, kind, track, self.shift, None, is_file):
                    self._tracks[track.index] = added
        if isinstance(source, VideoSource):
            self._carried = CarryOver(source, output, kind, self.shift, is_file)
            self._carried.add(video.stream, first, video.has_projection)
            self._tracks = self._carried.tracks
        self._write_header(output)
        self.mux(self._carried.covers if self._carried else ())
        self._video = video
        while self._early:
            self.write(self._early.pop(0))
        return video

    def _open(self, options: dict[str, str]) -> OutputContainer:
        if self._destination and self._destination.draft.is_fifo():
            # Waiting for the reader here lets other threads run. PyAV 18 would hold the GIL.
            self._fifo = self._destination.draft.open("wb")
        url = f"file:{self._destination.draft}" if self._destination else "pipe:1"
        return av.open(url, "w", self._kind.muxer, container_options=options)

    def _write_header(self, output: OutputContainer) -> None:
        with listening(av.logging.ERROR) as lines:
            try:
                output.start_encoding()
            except av.FFmpegError as error:
                if error.errno in FIXES or not lines:
                    raise
                raise AirlightError(f"cannot write {self._name}: {complaint(lines)}; {MUXING_FIX}") from error

    def _mux_one(self, packet: av.Packet) -> None:
        assert self._output is not None
        self._output.mux_one(packet)

    def _write_trailer(self, output: OutputContainer) -> None:
        output.close()

    def _check_codec(self) -> None:
        codec = self._settings.codec
        if codec and not self._kind.holds(find_encoder(codec)):
            fix = "write .mov" if codec.startswith("prores") else "write .mkv"
            fix = "write .nut or .avi" if self._kind.muxer == "matroska" else fix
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
