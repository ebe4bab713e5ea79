"""`--serve`: the picture over HTTP, for browsers, recorders and dashboards."""

import asyncio
import re
import threading
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from time import monotonic
from urllib.parse import quote

import cv2
from aiohttp import web

from stream.frames.bgr import to_bgr
from stream.frames.frame import Frame
from stream.media.settings import Settings, listening_address
from stream.service.hls import PLAYLIST, Playlist
from stream.service.metrics import Metric, exposition
from stream.service.token_file import lasting_token
from stream.system.threads import POLL_SECONDS
from stream.web.guard import StreamGuard, token_for
from stream.web.listening import listen, origin

MOST_VIEWERS = 16
STALLED_SECONDS = 10  # For a viewer to take one picture or segment, and for an HLS viewer to ask again.
FIRST_SEGMENTS, START_SECONDS = 3, 12  # A player needs that many to begin, and they may take that long.
JPEG_QUALITY = 85
PAGE = """<!doctype html><title>Airlight</title>
<video src="live.m3u8{0}" controls autoplay muted width="100%"></video>
<p><a href="stream.mjpg{0}">Motion JPEG</a> <a href="snapshot.jpg{0}">Snapshot</a>
<a href="metrics{0}">Metrics</a>
"""


@dataclass
class _Shown:
    frame: Frame
    is_stale: bool
    pixel_aspect: Fraction
    jpeg: "asyncio.Future[bytes] | None" = None  # Made once, and only if someone asks.
    replaced: asyncio.Event = field(default_factory=asyncio.Event)


class Server:
    """Runs on a thread of its own, from before the source answers."""

    def __init__(self, settings: Settings) -> None:
        host, port = listening_address(settings.serve or "")
        self._token = lasting_token(Path(settings.token_file)) if settings.token_file else token_for(host)
        self._socket = listen(host, port, "port for --serve", "--serve")
        self._query = f"?token={quote(self._token, safe='')}" if self._token else ""
        # A lasting token stays out of logs too.
        self.address = f"{origin(self._socket, host)}/{PLAYLIST}" + (
            "" if settings.token_file else self._query
        )
        self.playlist = Playlist()
        self.metrics: Callable[[], Iterable[Metric]] = tuple
        self._shown: _Shown | None = None
        self._frames = self._jpegs = self._streaming = 0
        self._hls_viewers: dict[object, float] = {}  # When each last asked.
        self._loop, self._closed = asyncio.new_event_loop(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="server", daemon=True)
        self._thread.start()

    def show(self, frame: Frame, is_stale: bool, pixel_aspect: Fraction) -> None:
        """From any thread."""
        replaced, self._shown = self._shown, _Shown(frame, is_stale, pixel_aspect)
        self._frames += not is_stale
        if replaced and self._streaming:
            with suppress(RuntimeError):  # The loop has closed.
                self._loop.call_soon_threadsafe(replaced.replaced.set)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._socket.close()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        guard = StreamGuard(self._token)
        application = web.Application(middlewares=[guard.check])
        application.on_response_prepare.append(guard.stamp)
        application.add_routes(
            [
                web.get("/", self._page),
                web.get(f"/{PLAYLIST}", self._hls_playlist),
                web.get(r"/{name:[0-9a-f]+-\d+\.ts}", self._hls_segment),
                web.get("/stream.mjpg", self._motion_jpeg),
                web.get("/snapshot.jpg", self._snapshot),
                web.get("/health", self._health),
                web.get("/metrics", self._metrics),
            ]
        )
        runner = web.AppRunner(
            application,
            access_log=None,
            shutdown_timeout=0.2,
            keepalive_timeout=STALLED_SECONDS,
            handler_cancellation=True,
        )
        await runner.setup()
        try:
            await web.SockSite(runner, self._socket).start()
            while not self._closed.is_set():
                await asyncio.sleep(POLL_SECONDS)
        finally:
            await runner.cleanup()

    async def _page(self, _: web.Request) -> web.Response:
        return web.Response(text=PAGE.format(self._query), content_type="text/html")

    async def _health(self, _: web.Request) -> web.Response:
        if self._current().is_stale:
            raise web.HTTPServiceUnavailable(text="the picture is stale\n")
        return web.Response(text="ok\n")

    async def _metrics(self, _: web.Request) -> web.Response:
        metrics = [
            Metric("up", "Whether pictures are coming.", bool(self._shown and not self._shown.is_stale)),
            Metric("frames_total", "Frames that have been through the stages.", self._frames),
            Metric("viewers", "Of Motion JPEG and of HLS.", self._viewers()),
            Metric("jpegs_total", "Pictures encoded for viewers.", self._jpegs),
            *self.metrics(),
        ]
        kind = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=exposition(metrics).encode(errors="replace"), headers=kind)

    async def _snapshot(self, request: web.Request) -> web.StreamResponse:
        return await _sent(request, await self._jpeg(self._current()), "image/jpeg")

    async def _motion_jpeg(self, request: web.Request) -> web.StreamResponse:
        shown = self._current()
        self._admit()
        response = web.StreamResponse(headers={"Content-Type": "multipart/x-mixed-replace; boundary=frame"})
        self._streaming += 1
        try:
            await response.prepare(request)
            while request.method == "GET":  # A slow viewer misses frames, and nothing waits for it.
                jpeg = await self._jpeg(shown)
                head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                async with _unless_stalled(request):
                    await response.write(head + jpeg + b"\r\n")
                if shown is self._shown:
                    await shown.replaced.wait()
                shown = self._current()
        except ConnectionError:
            pass
        finally:
            self._streaming -= 1
        return response

    async def _hls_playlist(self, request: web.Request) -> web.Response:
        self._current()
        viewer = request.remote, request.headers.get("User-Agent")
        if viewer not in self._hls_viewers:
            self._admit()
        deadline = monotonic() + START_SECONDS
        while True:
            self._hls_viewers[viewer], session = monotonic(), self.playlist.watch()
            if session.text.count("#EXTINF") >= FIRST_SEGMENTS or (session.text and monotonic() > deadline):
                break
            if monotonic() > deadline:
                raise web.HTTPServiceUnavailable(text="there is no picture yet\n")
            await asyncio.sleep(POLL_SECONDS)
        # Players do not pass a query on by themselves.
        text = re.sub(r"(?m)\.ts$", lambda _: ".ts" + self._query, session.text)
        return web.Response(body=text.encode(), content_type="application/vnd.apple.mpegurl")

    async def _hls_segment(self, request: web.Request) -> web.StreamResponse:
        if (data := self.playlist.session.segments.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return await _sent(request, data, "video/mp2t")

    def _current(self) -> _Shown:
        if self._shown is None:
            raise web.HTTPServiceUnavailable(text="there is no picture yet\n")
        return self._shown

    def _viewers(self) -> int:
        self._hls_viewers = {
            x: at for x, at in self._hls_viewers.items() if monotonic() - at < STALLED_SECONDS
        }
        return self._streaming + len(self._hls_viewers)

    def _admit(self) -> None:
        if self._viewers() >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"there are {MOST_VIEWERS} viewers already\n")

    async def _jpeg(self, shown: _Shown) -> bytes:
        def encode() -> bytes:
            frame = shown.frame
            pixels = to_bgr(frame.picture, max(round(frame.width * shown.pixel_aspect), 1), frame.height)
            return cv2.imencode(".jpg", pixels, (cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY))[1].tobytes()

        if shown.jpeg is None:
            shown.jpeg, self._jpegs = self._loop.run_in_executor(None, encode), self._jpegs + 1
        return await asyncio.shield(shown.jpeg)  # Others may be waiting for it too.


async def _sent(request: web.Request, data: bytes, kind: str) -> web.StreamResponse:
    response = web.Response(body=data, content_type=kind)
    with suppress(ConnectionError):
        async with _unless_stalled(request):
            await response.prepare(request)
            await response.write_eof()
    return response


@asynccontextmanager
async def _unless_stalled(request: web.Request) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(STALLED_SECONDS):
            yield
    except TimeoutError:
        if request.transport:
            request.transport.abort()
        raise ConnectionResetError from None
