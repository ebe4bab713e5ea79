"""Frames for the preview as they fall due, each with its guide and mask."""

import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from time import monotonic
from typing import Any

import av

from stream.frames.frame import Frame
from stream.media.live.source import LiveSource
from stream.media.secondary_input import Secondaries
from stream.media.settings import InputSettings
from stream.media.source import Source
from stream.system.errors import AirlightError, log
from stream.system.threads import JOIN_SECONDS


@dataclass(frozen=True)
class Capture:
    frame: Frame
    source: Source
    number: int  # Counts every frame of the source, so that a gap is a drop.
    take: object  # Changes at each seek or loop, and with the source.
    moment: float  # When it came, by `time.monotonic`.


Deliver = Callable[[Capture | av.Packet], None]


class Feed:
    """Reads on a thread of its own, and never waits for the stages."""

    def __init__(self, source: Source, settings: InputSettings) -> None:
        self.source = source
        self._closed = threading.Event()
        self._count, self.take = 0, object()
        self._fault: str | None = None
        self._thread: threading.Thread | None = None
        with ExitStack() as stack:
            stack.callback(lambda: self.source.close())
            self._secondaries = stack.enter_context(closing(Secondaries(source, settings, self._closed)))
            self._resources = stack.pop_all()

    def start(self, deliver: Deliver) -> None:
        self._thread = threading.Thread(target=self._run, args=(deliver,), name="feed", daemon=True)
        self._thread.start()

    @property
    def is_moving(self) -> bool:
        return self.status()["state"] in ("live", "playing")

    @property
    def is_seeking(self) -> bool:
        """Whether a frame that was asked for has still to be delivered."""
        return False

    def status(self) -> dict[str, Any]:
        return {"state": "failed", "trouble": self._fault} if self._fault else self._status()

    def close(self) -> None:
        self._closed.set()
        if self._thread:
            self._thread.join(JOIN_SECONDS)
        if not (self._thread and self._thread.is_alive()):
            self._resources.close()

    def _status(self) -> dict[str, Any]:
        raise NotImplementedError

    def _play(self, deliver: Deliver) -> None:
        raise NotImplementedError

    def _run(self, deliver: Deliver) -> None:
        try:
            self._play(deliver)
        except AirlightError as error:
            self._fault = str(error)
            log.error("%s", error)


class LiveFeed(Feed):
    source: LiveSource

    def _status(self) -> dict[str, Any]:
        trouble = self.source.trouble
        return {"state": "reconnecting" if trouble else "live", "trouble": trouble}

    def _play(self, deliver: Deliver) -> None:
        self.source.stop = self._closed
        for item in self.source.items():
            if isinstance(item, Frame):
                self._count += 1
                moment = min(self.source.clock.moment(item.timestamp), monotonic())
                number = self._count + self.source.dropped_frames
                deliver(Capture(self._secondaries.paired(item), self.source, number, self.take, moment))
            else:
                deliver(item)
