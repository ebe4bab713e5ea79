"""A video sink whose output is a URL."""

import io
from contextlib import suppress
from typing import BinaryIO
from urllib.parse import urlsplit

import av
from av.container import OutputContainer

from stream.media.live import relay, tls
from stream.media.live.upload import HttpUpload, open_tcp
from stream.media.writing.video_sink import VideoSink
from stream.system.errors import AirlightError

CONNECTIONLESS = "udp", "rtp"


class RemoteSink(VideoSink):
    """FFmpeg makes the connection only where it reports faults and lets other threads run meanwhile."""

    _link: HttpUpload | BinaryIO | None = None
    _relay: relay.Relay | None = None
    _is_relayed = False

    def close(self) -> None:
        with suppress(AirlightError):
            super().close()
        for opened in (self._link, self._relay):
            if opened:
                with suppress(OSError):
                    opened.close()

    def _open(self, options: dict[str, str]) -> OutputContainer:
        url, insecure = self._url or "", self._settings.insecure
        self._options = options | tls.ffmpeg_options(insecure)
        try:
            address = urlsplit(url)
            if address.scheme in ("http", "https"):
                self._link = HttpUpload(url, insecure)
            elif address.scheme == "tcp" and not address.query:  # A query holds options for FFmpeg.
                self._link = open_tcp(url)
        except ValueError:
            raise AirlightError(f"{url} is not a valid address; check its host and port") from None
        if self._link:
            return av.open(self._link, "w", self._kind.muxer, container_options=options)
        if relay.IS_NEEDED and address.scheme not in CONNECTIONLESS:
            self._is_relayed = True
            return av.open(io.BytesIO(), "w", "nut")
        return av.open(url, "w", self._kind.muxer, container_options=self._options)

    def _write_header(self, output: OutputContainer) -> None:
        try:
            output.start_encoding()
            if self._is_relayed:
                self._relay = relay.Relay(self._url or "", self._kind.muxer, self._options, output)
        except (OSError, av.FFmpegError):
            if not self._settings.insecure:
                tls.check_certificate(self._url or "")
            raise

    def _mux_one(self, packet: av.Packet) -> None:
        if self._relay:
            self._relay.mux_one(packet)
        else:
            super()._mux_one(packet)

    def _write_trailer(self, output: OutputContainer) -> None:
        output.close()
        if self._relay:
            self._relay.finish()
        elif isinstance(self._link, HttpUpload):
            self._link.finish()
        elif self._link:
            self._link.flush()
