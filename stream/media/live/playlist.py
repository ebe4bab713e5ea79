"""Reading HLS over TLS. FFmpeg forgets its TLS options after the playlist, so Python fetches every part."""

import io
import urllib.request
from base64 import b64encode
from http.client import HTTPException
from urllib.parse import unquote, urlsplit

import av
from av.container import InputContainer

from stream.media.live import tls
from stream.media.source import LENIENT_TAGS
from stream.system.errors import log, reason, redact

MARK = b"#EXTM3U"


class Encrypted(Exception):
    """Its segments are encrypted once more, which only FFmpeg's own fetching can undo."""


def open_playlist(url: str, options: dict[str, str], insecure: bool, timeout: float) -> InputContainer | None:
    """None if the URL is no playlist, or one that cannot be read this way."""
    context, home = tls.context(insecure), urlsplit(url)

    def request(address: str) -> urllib.request.Request:
        parts = urlsplit(address)
        if parts.scheme not in ("http", "https"):
            raise Encrypted
        made = urllib.request.Request(parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl())
        is_home = (parts.scheme, parts.hostname, parts.port) == ("https", home.hostname, home.port)
        if home.username and is_home:
            secret = f"{unquote(home.username)}:{unquote(home.password or '')}".encode()
            made.add_unredirected_header("Authorization", f"Basic {b64encode(secret).decode()}")
        return made

    def fetch(address: str, flags: int, wishes: dict[str, str]) -> io.BytesIO:
        wanted = request(address)
        if "end_offset" in wishes:
            wanted.add_header("Range", f"bytes={wishes['offset']}-{int(wishes['end_offset']) - 1}")
        try:
            with urllib.request.urlopen(wanted, timeout=timeout, context=context) as answer:
                return io.BytesIO(answer.read())
        except (OSError, HTTPException) as error:
            log.warning("cannot fetch %s (%s), so it is left out", redact(address), reason(error))
            return io.BytesIO()  # FFmpeg passes over an empty part as it would a missing one.

    try:
        with urllib.request.urlopen(request(url), timeout=timeout, context=context) as answer:
            if answer.read(len(MARK)) != MARK:
                return None
            moved = answer.url
        return av.open(moved, "r", "hls", options | {"http_persistent": "0"}, io_open=fetch, **LENIENT_TAGS)
    except (Encrypted, OSError, HTTPException, ValueError, av.FFmpegError):
        return None
