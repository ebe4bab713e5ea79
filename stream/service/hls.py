"""HLS in memory, made by FFmpeg's muxer for as long as someone watches."""

import io
import secrets
from collections.abc import Callable
from time import monotonic

import av
from av.container import OutputContainer

from stream.media.locations import PIPE
from stream.media.settings import Settings
from stream.media.source import Source
from stream.media.writing.containers import HLS
from stream.media.writing.copied_video import Encoded
from stream.media.writing.video_sink import VideoSink
from stream.system.errors import muted

PLAYLIST = "live.m3u8"
LISTED, KEPT = 6, 10  # Segments, each of which runs from one keyframe to the next.
IDLE_SECONDS = 15
SCHEME = "memory://"  # For a file's name, FFmpeg would write a draft and rename it.


class Session:
    """One spell of being watched."""

    def __init__(self) -> None:
        self.name, self.text = secrets.token_hex(4), ""
        self.segments: dict[str, bytes] = {}

    def open(self, url: str, *_: object) -> io.BytesIO:
        return _File(lambda data: self._store(url.removeprefix(SCHEME), data))

    def _store(self, name: str, data: bytes) -> None:
        if name == PLAYLIST:
            self.text = data.decode()
        else:
            self.segments = dict([*self.segments.items(), (name, data)][-KEPT:])


class Playlist:
    """What the server and the sink share."""

    def __init__(self) -> None:
        self.session, self._until = Session(), 0.0

    def watch(self) -> Session:
        if not self.is_watched():
            self.session = Session()
        self._until = monotonic() + IDLE_SECONDS
        return self.session

    def is_watched(self) -> bool:
        return monotonic() < self._until


class HlsSink:
    def __init__(self, playlist: Playlist, source: Source, settings: Settings) -> None:
        self._playlist, self._source, self._settings = playlist, source, settings
        self._sink: _SessionSink | None = None

    def write(self, item: Encoded | av.Packet) -> None:
        session = self._playlist.session
        if not (self._sink and self._sink.session is session):
            if not (isinstance(item, Encoded) and item.is_key):
                return
            self.close()
            self._sink = _SessionSink(session, self._source, self._settings)
        with muted():  # A view is no copy, so nothing is lost by what it lacks.
            self._sink.write(item)

    def finish(self, complete: bool) -> None:
        """Nothing lasts."""

    def close(self) -> None:
        if self._sink:
            self._sink.close()


class _SessionSink(VideoSink):
    def __init__(self, session: Session, source: Source, settings: Settings) -> None:
        super().__init__(PIPE, HLS, source, settings)
        self.session, self._name = session, "HLS"

    def _open(self, options: dict[str, str]) -> OutputContainer:
        options |= {"hls_time": "0.9", "hls_list_size": str(LISTED), "hls_flags": "independent_segments"}
        options |= {"hls_segment_filename": f"{SCHEME}{self.session.name}-%d.ts"}
        return av.open(
            SCHEME + PLAYLIST, "w", HLS.muxer, container_options=options, io_open=self.session.open
        )


class _File(io.BytesIO):
    def __init__(self, on_close: Callable[[bytes], None]) -> None:
        super().__init__()
        self._on_close = on_close

    def close(self) -> None:
        if not self.closed:
            self._on_close(self.getvalue())
        super().close()
