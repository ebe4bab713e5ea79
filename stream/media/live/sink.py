"""Sending the output to a URL, as it is made."""

from time import monotonic, sleep

from stream.frames.frame import Frame
from stream.media.live.clock import Pace, back_off
from stream.media.live.remote import RemoteSink
from stream.media.settings import Settings
from stream.media.source import Item, Source
from stream.media.writing.containers import STREAMS
from stream.system.errors import AirlightError, log, redact, suggest


class StreamSink:
    """A file is sent at its own pace. A live source outlasts a receiver that goes away and comes back."""

    def __init__(self, url: str, source: Source, settings: Settings) -> None:
        scheme, _, rest = url.partition("://")
        scheme = scheme.lower()
        if scheme not in STREAMS:
            raise AirlightError(f"cannot send to {scheme}:// addresses; {suggest(scheme, STREAMS)}")
        self._url, self._source = f"{scheme}://{rest}", source
        self._connect = lambda: RemoteSink(self._url, STREAMS[scheme], source, settings)
        self._sink: RemoteSink | None = self._connect()
        self._pace, self._delays = Pace(), back_off()
        self._has_sent = False
        self._retry_at: float | None = None  # Set while the receiver is lost.

    def write(self, item: Item) -> None:
        is_frame = isinstance(item, Frame)
        if isinstance(item, Frame) and not self._source.live:
            sleep(self._pace.delay(item.timestamp))
        if self._sink is None:
            if not is_frame or monotonic() < (self._retry_at or 0):
                return
            self._sink = self._connect()
        try:
            self._sink.write(item)
        except AirlightError as error:
            if not (self._has_sent and self._source.live):
                raise error from None  # FFmpeg's own error quotes the URL with its password.
            self._lose(error)
            return
        if is_frame:
            if self._retry_at:
                log.info("sending to %s again", redact(self._url))
            self._has_sent, self._retry_at = True, None

    def finish(self, complete: bool) -> str | None:
        if self._sink:
            try:
                self._sink.finish(complete)
            except AirlightError as error:
                raise error from None
        return self._url if self._has_sent else None

    def close(self) -> None:
        if self._sink:
            self._sink.close()

    def _lose(self, error: AirlightError) -> None:
        if self._retry_at is None:
            log.warning("%s; reconnecting", str(error).partition("; ")[0])
            self._delays = back_off()
        self.close()
        self._sink, self._retry_at = None, monotonic() + next(self._delays)
