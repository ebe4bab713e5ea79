"""Sending an encoder's packets to a URL, as they are made."""

import threading
from collections.abc import Callable
from time import monotonic

import av

from stream.media.live.clock import Pace, back_off
from stream.media.live.remote import RemoteSink
from stream.media.settings import Settings
from stream.media.source import Source
from stream.media.writing.containers import STREAMS, Container
from stream.media.writing.copied_video import Encoded
from stream.system.errors import AirlightError, cause_of, log, redact, suggest


class StreamSink:
    """A file is sent at its own pace. A live source outlasts a receiver that goes away and comes back."""

    def __init__(self, url: str, source: Source, settings: Settings, stop: threading.Event) -> None:
        self._url, self.kind = stream_kind(url)
        self._source, self._waits, self._stop = source, settings.wait, stop
        self._connect: Callable[[], RemoteSink] = lambda: RemoteSink(self._url, self.kind, source, settings)
        self._sink: RemoteSink | None = self._connect()
        self._pace, self._delays = Pace(), back_off()
        self._has_sent, self._retry_at = False, 0.0
        self.trouble: str | None = None  # Why nothing is being sent, while nothing is.

    def write(self, item: Encoded | av.Packet) -> None:
        if self._source.live:
            # A connection must begin with a keyframe.
            if self._sink or (isinstance(item, Encoded) and item.is_key and monotonic() >= self._retry_at):
                self._send(item, may_fail=self._has_sent or self._waits)
            return
        if isinstance(item, Encoded) and self._has_sent:
            self._stop.wait(self._pace.delay(item.decode_time))
        while not self._stop.is_set() and not self._send(item, may_fail=self._waits and not self._has_sent):
            self._stop.wait(self._retry_at - monotonic())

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

    def _send(self, item: Encoded | av.Packet, may_fail: bool) -> bool:
        self._sink = self._sink or self._connect()
        try:
            self._sink.write(item)
        except AirlightError as error:
            if not may_fail:
                raise error from None  # FFmpeg's own error quotes the URL with its password.
            self._lose(error)
            return False
        if isinstance(item, Encoded):
            if self.trouble:
                log.info("sending to %s%s", redact(self._url), " again" * self._has_sent)
            self._has_sent, self.trouble = True, None
        return True

    def _lose(self, error: AirlightError) -> None:
        if self.trouble is None:
            log.warning("%s; %s", cause_of(error), "reconnecting" if self._has_sent else "waiting for it")
            self._delays = back_off()
        self.close()
        self._sink, self._retry_at, self.trouble = None, monotonic() + next(self._delays), cause_of(error)


def stream_kind(url: str) -> tuple[str, Container]:
    """The URL with its scheme in small letters, and what is sent to it."""
    scheme, _, rest = url.partition("://")
    scheme = scheme.lower()
    if scheme not in STREAMS:
        raise AirlightError(f"cannot send to {scheme}:// addresses; {suggest(scheme, STREAMS)}")
    return f"{scheme}://{rest}", STREAMS[scheme]
