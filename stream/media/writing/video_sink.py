"""Writing a video with the source's other tracks, chapters and tags."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import av
from av.container import OutputContainer

from stream.frames.frame import Frame
from stream.media.boxes import Box
from stream.media.ffmpeg_log import complaint, listening
from stream.media.live.source import LiveSource
from stream.media.locations import PIPE, is_url
from stream.media.log_footage import chosen_log
from stream.media.reading.video_source import VideoSource
from stream.media.settings import Settings
from stream.media.source import Item, Source
from stream.media.writing.carry_over import CarryOver, kept_projection
from stream.media.writing.codecs import LiveEncoding, find_encoder
from stream.media.writing.containers import NETWORK_TIMEOUT, Container
from stream.media.writing.copied_video import Encoded, copy_of_track, packet_for
from stream.media.writing.destination import FIXES, Destination, writing
from stream.media.writing.recording import Recording
from stream.media.writing.tracks import Track, add_track
from stream.media.writing.video_encoder import VideoEncoder
from stream.system.errors import AirlightError, redact

MUXING_FIX = "try another --codec, or .mkv"
SENDING_FIX = "check the address, and that the receiver is running"
AT_ONCE = {"flush_packets": "1", "max_interleave_delta": "500000"}  # Do not wait long for a silent track.


class VideoSink:
    """The container is laid out at the first frame, since stages may change its size and colour.

    It is given either frames, which it encodes, or the packets of an encoder that it shares.
    """

    def __init__(self, location: str, kind: Container, source: Source, settings: Settings) -> None:
        self._name = "standard output" if location == PIPE else redact(location)
        self._url = location if is_url(location) else None
        self._fix = SENDING_FIX if self._url else MUXING_FIX
        self._kind, self._source, self._settings = kind, source, settings
        check_codec(self._name, kind, settings, is_url=bool(self._url))
        self._destination: Destination | None = None
        if location != PIPE and not self._url:
            self._destination = (Recording if source.live else Destination)(
                Path(location), settings.overwrite
            )
        self._output: OutputContainer | None = None
        self._encoder: VideoEncoder | None = None  # Its own.
        self._video: av.VideoStream | None = None
        self._tracks: dict[int, Track] = {}
        self._carried: CarryOver | None = None
        self._fifo: BinaryIO | None = None
        self._is_whole = False
        self._early: list[av.Packet] = []
        self.shift = Fraction(0)  # The frames' time at which the output begins.

    def write(self, item: Item | Encoded) -> None:
        with writing(self._name, self._fix):
            if isinstance(item, Frame):
                encoder = self._encoder or self.start(item)
                self.mux_video(encoder.encode(item, item.timestamp - self.shift))
            elif isinstance(item, Encoded):
                video = self._video or self._lay_out(self._begin(item.time), item.encoder, is_shared=True)
                self.mux([packet_for(video, item, self.shift)])
            elif self._video is None:
                self._early.append(item)
            elif (track := self._tracks.get(item.stream.index)) and not self._predates_recording(item):
                self.mux(track.convert(item))

    def finish(self, complete: bool) -> str | None:
        if self._output is None or self._video is None:
            return None
        with writing(self._name, self._fix):
            self.mux_video(self._encoder.flush() if self._encoder else ())
            for track in self._tracks.values():
                self.mux(track.flush())
            self._write_trailer(self._output)
            self._is_whole = True
            if self._carried and self._destination:
                self._carried.finish(self._destination.draft)
        return str(self._destination.commit(complete)) if self._destination else self._url or PIPE

    def close(self) -> None:
        if self._output:
            with suppress(OSError, av.FFmpegError):
                self._output.close()
        if self._output and isinstance(self._destination, Recording) and not self._is_whole:
            self._destination.mend(is_mp4=self._kind.muxer in ("mp4", "mov"))
        if self._fifo:
            with suppress(OSError):
                self._fifo.close()
        if self._destination:
            self._destination.discard()

    def mux(self, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            self._mux_one(packet)

    def mux_video(self, packets: Iterable[av.Packet]) -> None:
        assert self._video is not None
        for packet in packets:
            packet.stream = self._video
            self._mux_one(packet)

    def start(self, first: Frame) -> VideoEncoder:
        """Write the header that suits this frame. `write` does so by itself."""
        output, source, settings = self._begin(first.timestamp), self._source, self._settings
        encoding = LiveEncoding.of(settings, source.rate) if source.live else settings
        is_apart = bool(self._sphere())  # Only a copy of a stream can be given one.
        self._encoder = VideoEncoder(None if is_apart else output, self._kind, first, source, encoding)
        self._lay_out(output, self._encoder, is_apart)
        return self._encoder

    def _begin(self, time: Fraction) -> OutputContainer:
        if isinstance(self._destination, Recording):
            self._destination.begin()
        self._output, self.shift = self._open(self._muxer_options()), output_start(self._source, time)
        return self._output

    def _sphere(self) -> list[Box]:
        """The projection that Matroska takes from the video stream. MP4's is added afterwards."""
        source = self._source
        return (
            kept_projection(source).as_read
            if isinstance(source, VideoSource) and self._kind.is_matroska
            else []
        )

    def _lay_out(self, output: OutputContainer, encoder: VideoEncoder, is_shared: bool) -> av.VideoStream:
        kind, source, destination = self._kind, self._source, self._destination
        is_file = not (destination is None or destination.is_stream or source.live)
        video, has_sphere = (
            copy_of_track(output, encoder, self._sphere()) if is_shared else (encoder.stream, False)
        )
        if isinstance(source, LiveSource):
            for track in source.sound.tracks:
                if added := add_track(output, kind, track, self.shift, None, is_file):
                    self._tracks[track.index] = added
        if isinstance(source, VideoSource):
            # Once log has been turned into a picture, the camera's word for its curve would mislead.
            was_log = self._settings.log or chosen_log(None, source.stated_log)
            stale_log = source.stated_log if was_log and not encoder.is_log else None
            self._carried = CarryOver(source, output, kind, self.shift, is_file, stale_log)
            self._carried.add(video, encoder.size, has_sphere)
            self._tracks = self._carried.tracks
        self._write_header(output)
        self.mux(self._carried.covers if self._carried else ())
        self._video = video
        while self._early:
            self.write(self._early.pop(0))
        return video

    def _open(self, options: dict[str, str]) -> OutputContainer:
        url = f"file:{self._destination.draft}" if self._destination else "pipe:1"
        if self._destination and self._destination.draft.is_fifo():
            # Waiting for the reader here lets other threads run. PyAV 18 would hold the GIL.
            self._fifo = self._destination.draft.open("wb")
            url = f"pipe:{self._fifo.fileno()}"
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


def output_start(source: Source, first: Fraction) -> Fraction:
    """On the frames' clock, given the first one's time. That is below zero if it precedes its keyframe."""
    return first if source.start or source.live else min(first, Fraction(0))


def check_codec(name: str, kind: Container, settings: Settings, is_url: bool) -> None:
    codec = settings.codec
    if codec and not kind.holds(find_encoder(codec)):
        fix = "write .mov" if codec.startswith(("prores", "dnx")) else "write .mkv"
        fix = "write .nut or .avi" if kind.muxer == "matroska" else fix
        raise AirlightError(f"{name} cannot hold {codec}; {'use --codec h264' if is_url else fix} instead")
