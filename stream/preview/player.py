"""A file as a feed: it plays at its own pace, loops, pauses and seeks."""

import threading
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from time import monotonic
from typing import Any

from stream.frames.frame import Frame
from stream.media.live.clock import Pace
from stream.media.locations import PIPE, is_file_name
from stream.media.opening import open_source
from stream.media.reading.video_source import VideoSource
from stream.media.settings import InputSettings
from stream.media.source import OutOfRange, Source
from stream.preview.feed import Capture, Deliver, Feed
from stream.system.errors import AirlightError
from stream.system.threads import POLL_SECONDS

LONGEST_FRAME = 0.5  # Seconds, in footage of a varying rate.


class Player(Feed):
    def __init__(self, source: Source, settings: InputSettings) -> None:
        super().__init__(source, settings)
        self._fps = settings.fps
        self._repeats = not (source.is_still or source.location == PIPE or _is_fifo(source.location))
        self._length = _length(source) if self._repeats else None
        self._position = 0.0
        self._paused = self._ended = False
        self._target: float | None = None  # A seek that is not yet made.
        self._steps = 0  # Frames that are to pass in spite of the pause.
        self._before: float | None = None  # With a seek: show the last frame before this time.
        self._nudged = threading.Event()

    def pause(self, paused: bool) -> None:
        self._paused, self._steps = paused, 0
        self._nudged.set()

    def step(self, forward: bool) -> None:
        """Pause, and go by one frame."""
        self._paused = True
        if forward:
            self._steps += 1
            self._nudged.set()
        else:  # Frames need not be evenly spaced, so the one before is found by reading up to this one.
            self.seek(self._position - LONGEST_FRAME - float(1 / self.source.rate), before=self._position)

    def seek(self, seconds: float, before: float | None = None) -> None:
        if self._length is None:
            raise AirlightError(f"{self.source.name} has no known length to seek in")
        last_frame = self._length - float(1.5 / self.source.rate)
        target = float(max(0, min(last_frame, seconds)))
        self._position = target if before is None else before
        self._steps, self._before, self._target = 0, before, target
        self._nudged.set()

    def _status(self) -> dict[str, Any]:
        moving = "ended" if self._ended else "paused" if self._paused else "playing"
        state = "still" if self.source.is_still else moving
        return {"state": state, "position": self._position, "length": self._length}

    def _play(self, deliver: Deliver) -> None:
        before = None
        while True:
            with suppress(OutOfRange):  # A file may be shorter than it claims.
                self._play_take(deliver, before)
            if self._closed.is_set() or not self._repeats:
                self._ended = True
                return
            target, before = self._target or 0.0, self._before
            self._target = self._before = None
            self.source.close()
            self.source = open_source(self.source.location, InputSettings(start=target, fps=self._fps))
            for secondary in self._secondaries.inputs.values():
                secondary.seek(self.source.start)
            self._take = object()

    def _play_take(self, deliver: Deliver, before: float | None) -> None:
        """From where the source was opened until its end or a seek. Even when paused, it shows one frame."""
        pace, last = Pace(), None
        with closing(self.source.items()) as items:
            frames = (item for item in items if isinstance(item, Frame))
            for frame in map(self._prepared, frames if before is None else _from_last_before(before, frames)):
                delay = pace.delay(frame.timestamp)
                if last and not self._wait(delay):
                    return
                self._count += 1
                self._position = frame.time if self._target is None else self._position
                # A frame that stays on screen deserves the stages' full effort, as in `run`.
                passing = not (self._paused or self.source.is_still)
                deliver(
                    Capture(replace(frame, live=passing), self.source, self._count, self._take, monotonic())
                )
                last = frame
        if last and self._repeats:
            self._wait(float(last.duration))

    def _wait(self, seconds: float) -> bool:
        """Wait that long, and out any pause. False if a seek or the close cuts it short."""
        due = monotonic() + seconds
        while self._target is None and not self._closed.is_set():
            if self._steps:
                self._steps -= 1
                return True
            left = POLL_SECONDS if self._paused else due - monotonic()
            if left <= 0:
                return True
            self._nudged.wait(min(left, POLL_SECONDS))
            self._nudged.clear()
        return False


def _from_last_before(time: float, frames: Iterator[Frame]) -> Iterator[Frame]:
    last = next(frames)
    for frame in frames:
        if frame.time >= time:
            return chain((last, frame), frames)
        last = frame
    return iter((last,))


def _is_fifo(location: str) -> bool:
    return is_file_name(location) and Path(location).is_fifo()


def _length(source: Source) -> float | None:
    if isinstance(source, VideoSource):
        return float(source.length) if source.length else None
    return float(source.expected_frames / source.rate) if source.expected_frames else None
