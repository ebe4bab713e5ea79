"""The preview's web server. No route takes a path: downloads go to the browser, files to one folder."""

import asyncio
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from stream.preview.controller import Controller
from stream.preview.recorder import dated_name
from stream.preview.viewer import Viewer
from stream.system.errors import AirlightError
from stream.system.threads import POLL_SECONDS
from stream.web.guard import Guard, token_for
from stream.web.listening import listen, origin

USUAL_PORT = 8750
PAGE = Path(__file__).parent / "page"
# Not from `mimetypes`, which on Windows may call a script plain text.
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
LONGEST_MESSAGE = 1 << 14
HEARTBEAT_SECONDS = 30


class Server:
    """Takes its port when it is made, so that a busy one is reported before a camera is opened."""

    def __init__(self, host: str, port: int | None) -> None:
        self.token = token_for(host)
        self._host, self._socket = host, _listen(host, port)
        self._viewers: set[Viewer] = set()
        self._turn = asyncio.Lock()  # Commands from all pages are carried out one at a time.
        self._thumbnailer = ThreadPoolExecutor(1, "thumbnails")  # Each may hold a whole photo.

    @property
    def address(self) -> str:
        return f"{origin(self._socket, self._host)}/" + (f"?token={self.token}" if self.token else "")

    def serve(self, controller: Controller, stop: threading.Event) -> None:
        """Until `stop` is set."""
        self._controller = controller
        asyncio.run(self._serve(stop))

    def close(self) -> None:
        self._thumbnailer.shutdown(cancel_futures=True)
        self._socket.close()

    async def _serve(self, stop: threading.Event) -> None:
        loop = asyncio.get_running_loop()

        def on_frame() -> None:
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(self._wake_viewers)

        self._controller.on_frame = on_frame
        runner = web.AppRunner(self._application(), access_log=None, shutdown_timeout=0.2)
        await runner.setup()
        try:
            await web.SockSite(runner, self._socket).start()
            while not stop.is_set():
                await asyncio.sleep(POLL_SECONDS)
        finally:
            await runner.cleanup()

    def _application(self) -> web.Application:
        guard = Guard(self.token)
        application = web.Application(middlewares=[guard.check])
        application.on_response_prepare.append(guard.stamp)
        for path in (path for path in PAGE.iterdir() if path.suffix in TYPES):
            application.router.add_get("/" + path.name.removesuffix("index.html"), _file(path))
        application.router.add_get("/socket", self._connect)
        application.router.add_get("/snapshot.png", self._snapshot)
        application.router.add_get("/chain.toml", self._config)
        application.router.add_get("/thumbnails/{index:[0-9]{1,6}}.jpg", self._thumbnail)
        return application

    def _wake_viewers(self) -> None:
        for viewer in self._viewers:
            viewer.stale.set()

    async def _connect(self, request: web.Request) -> web.WebSocketResponse:
        connection = web.WebSocketResponse(
            heartbeat=HEARTBEAT_SECONDS, compress=False, max_msg_size=LONGEST_MESSAGE
        )
        await connection.prepare(request)
        viewer = Viewer(connection, self._controller, self._turn)
        self._viewers.add(viewer)
        try:
            await viewer.serve()
        finally:
            self._viewers.remove(viewer)
        return connection

    async def _snapshot(self, _: web.Request) -> web.Response:
        try:
            return _download(await asyncio.to_thread(self._controller.snapshot), "image/png", "png")
        except AirlightError as error:
            raise web.HTTPConflict(text=str(error)) from None

    async def _thumbnail(self, request: web.Request) -> web.Response:
        library, index = self._controller.library, int(request.match_info["index"])
        if library is None:
            raise web.HTTPNotFound
        try:
            body = await asyncio.get_running_loop().run_in_executor(
                self._thumbnailer, library.thumbnail, index
            )
        except AirlightError:
            raise web.HTTPNotFound from None
        return web.Response(body=body, content_type="image/jpeg")

    async def _config(self, _: web.Request) -> web.Response:
        try:
            return _download(self._controller.config().encode(errors="replace"), "application/toml", "toml")
        except AirlightError as error:
            raise web.HTTPConflict(text=str(error)) from None


def _file(path: Path) -> Handler:
    body = path.read_bytes()

    async def handler(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=TYPES[path.suffix], charset="utf-8")

    return handler


def _download(body: bytes, kind: str, ext: str) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{dated_name()}.{ext}"'}
    return web.Response(body=body, content_type=kind, headers=headers)


def _listen(host: str, port: int | None) -> socket.socket:
    if port is None:
        with suppress(AirlightError):
            return _listen(host, USUAL_PORT)
    return listen(host, port or 0, "--port", "--host")
