"""Frames that stay on the screen for longer than the rate says, as in a screen recording."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

Content = TypeVar("Content")
HELD = Fraction(3, 2)  # Nominal frames, beyond which one counts as held.


class Timed(NamedTuple, Generic[Content]):
    content: Content
    timestamp: Fraction
    duration: Fraction


class HeldFrames(Generic[Content]):
    """Keeps one frame back, since only the next tells how long it lasts.

    A frame that is held across the start comes again at that time. The last one lasts to the end.
    """

    def __init__(self, start: Fraction, rate: Fraction) -> None:
        self._start, self._held = start, HELD / rate
        self._last: Timed[Content] | None = None

    def push(self, frame: Timed[Content]) -> Iterator[Timed[Content]]:
        last, self._last = self._last, frame
        if last:
            yield last
            yield from self._again_at_start(last, frame.timestamp)

    def flush(self, end: Fraction | None) -> Iterator[Timed[Content]]:
        """`end` is when the last frame is known to go off the screen."""
        last, self._last = self._last, None
        if last is None:
            return
        end = last.timestamp + last.duration if end is None else end
        is_held = max(end - last.timestamp, last.duration) > self._held and end > last.timestamp
        yield last._replace(duration=end - last.timestamp) if is_held else last
        yield from self._again_at_start(last, end)

    def _again_at_start(self, frame: Timed[Content], until: Fraction) -> Iterator[Timed[Content]]:
        if frame.timestamp < self._start < until and until - frame.timestamp > self._held:
            yield Timed(frame.content, self._start, until - self._start)
