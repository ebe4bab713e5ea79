"""Writing a video with the source's sound, subtitles, chapters and tags."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer

from stream.errors import AirlightError
from stream.frame import Frame
from stream.media.codecs import find_encoder
from stream.media.containers import Container
from stream.media.destination import Destination, writing
from stream.media.locations import PIPE
from stream.media.source import Item, Source
from stream.media.tracks import Track, add_track, lasting_tags
from stream.media.video_encoder import VideoEncoder
from stream.media.video_source import VideoSource
from stream.settings import Settings

# MP4's own tags; any others need its extended metadata, which hides these from some players.
MP4_TAGS = {"title", "artist", "album", "album_artist", "comment", "composer", "copyright", "creation_time"}
MP4_TAGS |= {"date", "description", "genre", "location", "location-eng", "show", "synopsis", "track"}
MUXING_FIX = "try another --codec, or .mkv"


class VideoSink:
    """The container is laid out at the first frame, since stages may change its size and colour."""

    def __init__(self, location: str, kind: Container, source: Source, settings: Settings) -> None:
        self._name = "standard output" if location == PIPE else location
        self._kind, self._source, self._settings = kind, source, settings
        self._check_codec()
        self._destination = None if location == PIPE else Destination(Path(location), settings.overwrite)
        self._output: OutputContainer | None = None
        self._video: VideoEncoder | None = None
        self._tracks: dict[int, Track] = {}
        self._early: list[av.Packet] = []
        self._shift = Fraction(0)

    def write(self, item: Item) -> None:
        with writing(self._name, MUXING_FIX):
            if isinstance(item, Frame):
                video = self._video or self._start(item)
                self._mux(video.encode(item, item.timestamp - self._shift))
            elif self._video is None:
                self._early.append(item)
            elif track := self._tracks.get(item.stream.index):
                self._mux(track.convert(item))

    def finish(self, complete: bool) -> str | None:
        if self._output is None or self._video is None:
            return None
        with writing(self._name, MUXING_FIX):
            for track in (self._video, *self._tracks.values()):
                self._mux(track.flush())
            self._output.close()
        return str(self._destination.commit(complete)) if self._destination else PIPE

    def close(self) -> None:
        if self._output:
            with suppress(OSError, av.FFmpegError):
                self._output.close()
        if self._destination:
            self._destination.discard()

    def _check_codec(self) -> None:
        if self._settings.codec:
            encoder = find_encoder(self._settings.codec)
            with av.open("pipe:1", "w", self._kind.muxer) as trial:
                try:
                    trial.add_stream(encoder)
                except ValueError:
                    fix = "write .mov" if encoder.startswith("prores") else "write .mkv"
                    raise AirlightError(
                        f"{self._name} cannot hold {self._settings.codec}; {fix} instead"
                    ) from None

    def _mux(self, packets: Iterable[av.Packet]) -> None:
        assert self._output is not None
        for packet in packets:
            self._output.mux_one(packet)

    def _start(self, first: Frame) -> VideoEncoder:
        kind, source, destination = self._kind, self._source, self._destination
        seekable = destination is not None and not destination.is_stream
        options = {**kind.options, **({} if seekable else kind.pipe_options)}
        url = f"file:{destination.draft}" if destination else "pipe:1"
        self._output = av.open(url, "w", kind.muxer, container_options=options)
        self._shift = first.timestamp if source.start else Fraction(0)
        video = VideoEncoder(self._output, kind, first, source, self._settings)
        if isinstance(source, VideoSource) and kind.audio:
            self._carry_over(source, self._output, video)
        self._output.start_encoding()
        self._video = video
        while self._early:
            self.write(self._early.pop(0))
        return video

    def _carry_over(self, source: VideoSource, output: OutputContainer, video: VideoEncoder) -> None:
        shift = source.origin + self._shift
        for track in source.tracks:
            if added := add_track(output, self._kind, track, shift):
                self._tracks[track.index] = added
        video.stream.metadata.update(lasting_tags(source.video.metadata))
        output.metadata.update(lasting_tags(source.container.metadata))
        if "movflags" in output.container_options and {key.lower() for key in output.metadata} - MP4_TAGS:
            output.container_options["movflags"] += "+use_metadata_tags"
        if self._kind.muxer == "matroska":
            for attachment in source.container.streams.attachments:  # The fonts of styled subtitles.
                output.add_stream_from_template(attachment)
        chapters = []
        for chapter in source.container.chapters():
            unit = chapter["time_base"] or Fraction(1, av.time_base)
            last = (
                chapter["end"]
                if source.end is None
                else min(chapter["end"], (source.end + source.origin) // unit)
            )
            chapter["start"], chapter["end"] = (
                max(0, stamp - round(shift / unit)) for stamp in (chapter["start"], last)
            )
            if chapter["end"] > chapter["start"]:
                chapters.append(chapter)
        output.set_chapters(chapters)
