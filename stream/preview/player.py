"""A file as a feed: it plays at its own pace, loops, pauses and seeks."""

import threading
from collections import deque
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
MOST_STEPS = 15  # That are taken back at once, since each holds a frame.


class Player(Feed):
    def __init__(self, source: Source, settings: InputSettings) -> None:
        super().__init__(source, settings)
        self._fps = settings.fps
        self._repeats = not (source.is_still or source.location == PIPE or _is_fifo(source.location))
        self._length = _length(source) if self._repeats else None
        self._position = 0.0
        self._paused = self._ended = False
        self._target: float | None = None  # A seek that is not yet made.
        self._steps = 0  # Frames to go forwards in spite of the pause, or backwards.
        self._is_shown = False  # The frame that was last asked for has been delivered.
        self._nudged, self._asking = threading.Event(), threading.Lock()

    @property
    def is_seeking(self) -> bool:
        is_asked = self._target is not None or bool(self._steps) or not self._is_shown
        return is_asked and not (self._ended or self._fault)

    def pause(self, paused: bool) -> None:
        with self._asking:
            self._paused, self._steps = paused, 0
        self._nudged.set()

    def step(self, forward: bool) -> None:
        """Pause, and go by one frame. Steps that come faster than they can be made add up."""
        if not forward:
            self._check_seekable()
        with self._asking:
            self._paused = True
            self._steps += 1 if forward else -1
        self._nudged.set()

    def seek(self, seconds: float) -> None:
        last_frame = self._check_seekable() - float(1.5 / self.source.rate)
        with self._asking:
            self._position = self._target = float(max(0, min(last_frame, seconds)))
            self._steps = 0
        self._nudged.set()

    def _check_seekable(self) -> float:
        if self._length is None:
            raise AirlightError(f"{self.source.name} has no known length to seek in")
        return self._length

    def _status(self) -> dict[str, Any]:
        moving = "ended" if self._ended else "paused" if self._paused else "playing"
        state = "still" if self.source.is_still else moving
        return {
            "state": state,
            "position": self._position,
            "length": self._length,
            "rate": float(self.source.rate),
        }

    def _play(self, deliver: Deliver) -> None:
        back = 0
        while True:
            with suppress(OutOfRange):  # A file may be shorter than it claims.
                self._play_take(deliver, back)
            if self._closed.is_set() or not self._repeats:
                self._ended = True
                return
            with self._asking:
                back = 0 if self._target is not None else min(max(-self._steps, 0), MOST_STEPS)
                # Frames need not be evenly spaced, so earlier ones are found by reading up to this one.
                earlier = self._position - LONGEST_FRAME - float(back / self.source.rate)
                target = max(earlier, 0) if back else self._target or 0.0
                self._is_shown, self._target, self._steps = False, None, self._steps + back
            self.source.close()
            self.source = open_source(self.source.location, InputSettings(start=target, fps=self._fps))
            for secondary in self._secondaries.inputs.values():
                secondary.seek(self.source.start)
            self.take = object()

    def _play_take(self, deliver: Deliver, back: int) -> None:
        """From where the source was opened until its end or a seek. Even when paused, it shows one frame."""
        pace, last = Pace(), None
        with closing(self.source.items()) as items:
            frames = (item for item in items if isinstance(item, Frame))
            for frame in map(self._secondaries.paired, self._stepped_back(frames, back) if back else frames):
                delay = pace.delay(frame.timestamp)
                if last and not self._wait(delay):
                    return
                self._count += 1
                self._position = frame.time if self._target is None else self._position
                # A frame that stays on screen deserves the stages' full effort, as in `run`.
                passing = not (self._paused or self.source.is_still)
                deliver(
                    Capture(replace(frame, live=passing), self.source, self._count, self.take, monotonic())
                )
                last, self._is_shown = frame, True
        if last and self._repeats:
            self._wait(float(last.duration))

    def _stepped_back(self, frames: Iterator[Frame], count: int) -> Iterator[Frame]:
        """From `count` frames before the present one, or from as many as there are."""
        held: deque[Frame] = deque(maxlen=count + 1)
        for frame in frames:
            held.append(frame)
            if frame.time >= self._position:
                break
        with self._asking:
            if len(held) > 1 and self._target is None:  # The next round makes up for any that are missing.
                self._steps -= count + 1 - len(held)
        return chain(held, frames)

    def _wait(self, seconds: float) -> bool:
        """Wait that long, and out any pause. False if a seek, a step back or the close cuts it short."""
        due = monotonic() + seconds
        while self._target is None and self._steps >= 0 and not self._closed.is_set():
            with self._asking:
                if self._steps > 0:
                    self._is_shown, self._steps = False, self._steps - 1
                    return True
            left = POLL_SECONDS if self._paused else due - monotonic()
            if left <= 0:
                return True
            self._nudged.wait(min(left, POLL_SECONDS))
            self._nudged.clear()
        return False


def _is_fifo(location: str) -> bool:
    return is_file_name(location) and Path(location).is_fifo()


def _length(source: Source) -> float | None:
    if isinstance(source, VideoSource):
        return float(source.length) if source.length else None
    return float(source.expected_frames / source.rate) if source.expected_frames else None
