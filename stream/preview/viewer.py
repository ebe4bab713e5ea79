"""One open page, on a WebSocket.

Text messages are JSON. A binary one is a frame: the length of the first image in four bytes, the original,
and the chosen view. A "window" message comes before the first frame of each new window. The page answers
each frame with `{"do": "next"}`, and only then gets the newest, so that nothing queues on the way.
"""

import asyncio
import json
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from aiohttp import WSMsgType, web

from stream.preview.controller import Controller
from stream.preview.editor import Tuning
from stream.preview.images import Window, encoded
from stream.preview.meter import Meter
from stream.preview.outcomes import Outcome
from stream.system.errors import AirlightError

STATUS_SECONDS = 0.2
NARROWEST, USUAL_WIDTH = 160, 1280
IN_FLIGHT = 2  # One frame travels while the page draws the other.


class Viewer:
    def __init__(self, socket: web.WebSocketResponse, controller: Controller, turn: asyncio.Lock) -> None:
        self.socket, self._controller, self._turn = socket, controller, turn
        self._view, self._width = "result", USUAL_WIDTH
        self._window: Window | None = None
        self._meter = Meter()
        self._tuning: Tuning | None = None  # These two are as it was last sent them.
        self._outcomes: tuple[Outcome, ...] | None = None
        self._credit = asyncio.BoundedSemaphore(IN_FLIGHT)
        self.stale = asyncio.Event()  # There is something newer than what it was last sent.

    async def serve(self) -> None:
        await self.socket.send_json({"type": "hello", **self._controller.introduction()})
        self.stale.set()
        tasks = [asyncio.create_task(job()) for job in (self._listen, self._send_frames, self._send_status)]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            with suppress(ConnectionError):
                await asyncio.gather(*done)
        finally:
            for task in tasks:
                task.cancel()

    async def _listen(self) -> None:
        async for message in self.socket:
            command = _parsed(message.data) if message.type is WSMsgType.TEXT else {}
            match command:
                case {"do": "next"}:
                    with suppress(ValueError):
                        self._credit.release()
                case {"do": "view", "name": str(name), "width": int(width)}:
                    self._view = "result" if name == "compare" else name
                    self._width, self._window = max(NARROWEST, width), _as_window(command.get("window"))
                    self.stale.set()
                case _:
                    await self._obey(command)

    async def _obey(self, command: dict[str, Any]) -> None:
        refusal = None
        try:
            async with self._turn:
                await asyncio.to_thread(self._controller.obey, command)
        except AirlightError as error:
            refusal = str(error)
        await self._report()
        await self.socket.send_json({"type": "reply", "ticket": command.get("ticket"), "error": refusal})

    async def _send_frames(self) -> None:
        announced = None
        while await self._credit.acquire():
            while await self.stale.wait() and self._controller.latest is None:
                self.stale.clear()
            self.stale.clear()
            rendered = self._controller.latest
            assert rendered is not None
            window = self._window
            size = self._width, window, self._controller.feed.source.pixel_aspect
            left, right = await asyncio.gather(
                *(asyncio.to_thread(encoded, rendered, name, *size) for name in ("original", self._view))
            )
            if window != announced:
                announced = window
                await self.socket.send_json({"type": "window", "window": window})
            await self.socket.send_bytes(len(left).to_bytes(4) + left + right)
            self._meter.note(rendered)

    async def _send_status(self) -> None:
        while True:
            await self._report()
            await asyncio.sleep(STATUS_SECONDS)

    async def _report(self) -> None:
        editor, outcomes = self._controller.editor, self._controller.outcomes.all
        if editor.tuning is not self._tuning:
            self._tuning = editor.tuning
            await self.socket.send_json({"type": "chain", **editor.describe()})
        if outcomes is not self._outcomes:
            self._outcomes = outcomes
            await self.socket.send_json({"type": "outcomes", "outcomes": list(map(asdict, outcomes))})
        await self.socket.send_json({"type": "status", **self._controller.status(), **self._meter.figures()})


def _as_window(given: object) -> Window | None:
    if not (isinstance(given, list) and len(given) == 4):
        return None
    return tuple(given) if all(isinstance(x, int | float) and 0 <= x <= 1 for x in given) else None


def _parsed(text: str) -> dict[str, Any]:
    try:
        command = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return command if isinstance(command, dict) else {}
