"""A sink with a thread and a queue of its own, so that its delays and faults stay its own."""

import threading
from collections import deque
from contextlib import closing
from contextvars import copy_context
from typing import Any

import av

from stream.frames.frame import Frame
from stream.media.writing.copied_video import Encoded
from stream.system.errors import log
from stream.system.threads import POLL_SECONDS, QUEUE_LENGTH

MOST_LIVE_FRAMES = 30
MOST_ITEMS, MOST_BYTES = 20_000, 1 << 26  # Of packets that wait. Those are some minutes of a camera's.


class Lane:
    """When its queue is full, a `lossless` lane makes its feeder wait. Any other drops what it is offered."""

    def __init__(self, name: str, sink: Any, lossless: bool, stop: threading.Event) -> None:
        self.name, self.sink, self._lossless, self._stop = name, sink, lossless, stop
        self.frames = self.dropped = 0  # That the sink has been given, and that it was too slow for.
        self.written: str | None = None
        self.error: BaseException | None = None
        self._queue: deque[Any] = deque()
        self._frames_waiting = self._bytes_waiting = 0
        self._complete: bool | None = None  # Set when no more will come.
        self._is_abandoned = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(
            target=copy_context().run, args=(self._run,), name="output", daemon=True
        )
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def offer(self, item: Any) -> bool:
        """False if it was dropped."""
        with self._changed:
            while self._lossless and self._is_full(item) and self.is_running and not self._stop.is_set():
                self._changed.wait(POLL_SECONDS)
            if not self.is_running:
                return False
            if self._is_full(item):
                self.note_drop(item)
                return False
            self._queue.append(item)
            self._count(item, 1)
        return True

    def note_drop(self, item: Any) -> None:
        if isinstance(item, Frame | Encoded) and not self._stop.is_set():
            self.dropped += 1
            if self.dropped == 1:
                log.warning("%s is too slow, so frames are left out of it", self.name)

    def end(self, complete: bool) -> None:
        """The sink is finished once it has had all that waits."""
        with self._changed:
            self._complete = complete
            self._changed.notify_all()

    def abandon(self) -> None:
        """The sink is closed unfinished."""
        self._is_abandoned = True
        self.end(complete=False)

    def wait(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _is_full(self, item: Any) -> bool:
        if isinstance(item, Frame):
            return self._frames_waiting >= (QUEUE_LENGTH if self._lossless else MOST_LIVE_FRAMES)
        return len(self._queue) >= MOST_ITEMS or self._bytes_waiting >= MOST_BYTES

    def _count(self, item: Any, sign: int) -> None:
        self._frames_waiting += sign * isinstance(item, Frame)
        self._bytes_waiting += sign * len(item.data) if isinstance(item, Encoded) else 0
        self._changed.notify_all()

    def _run(self) -> None:
        try:
            with closing(self.sink):
                while (item := self._take()) is not None:
                    self.sink.write(_copy(item) if isinstance(item, av.Packet) else item)
                    self.frames += isinstance(item, Frame | Encoded)
                if not self._is_abandoned:
                    self.written = self.sink.finish(bool(self._complete))
        except BaseException as error:
            self.error = error
        self._queue.clear()

    def _take(self) -> Any:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._complete is not None)
            if self._is_abandoned or not self._queue:
                return None
            item = self._queue.popleft()
            self._count(item, -1)
            return item


def _copy(packet: av.Packet) -> av.Packet:
    """A sink changes the packets that it is given."""
    copy = av.Packet(bytes(packet))
    copy.stream, copy.time_base, copy.is_keyframe = packet.stream, packet.time_base, packet.is_keyframe
    copy.pts, copy.dts, copy.duration = packet.pts, packet.dts, packet.duration
    for side_data in packet.iter_sidedata():
        copy.set_sidedata(side_data)
    return copy
