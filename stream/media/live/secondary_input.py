"""A camera as a guide or mask, paired with the main stream by when their frames came."""

import threading
from collections import deque
from contextlib import suppress
from fractions import Fraction
from time import monotonic

from stream.frames.frame import Frame
from stream.media.live.source import STALL_SECONDS, LiveSource
from stream.media.source import Source
from stream.system.errors import AirlightError
from stream.system.threads import POLL_SECONDS

STALE_SECONDS = 0.5  # Or three frames, from a slow camera.
HISTORY_SECONDS, MOST_KEPT = 1.0, 150  # The main stream's frames may have waited in a queue.


class LiveSecondaryInput:
    """Waits only for its first frame: after that, the main stream never waits for it."""

    def __init__(
        self, source: LiveSource, main: Source, offset: Fraction, stop: threading.Event | None
    ) -> None:
        self._source, self._main, self._offset = source, main, float(offset)
        source.quiet, source.start, source.stop = True, Fraction(0), stop
        kept = (HISTORY_SECONDS + max(0, -self._offset)) * source.rate
        self._recent: deque[tuple[float, Frame]] = deque(maxlen=min(int(kept) + 1, MOST_KEPT))
        reader = threading.Thread(target=self._collect, name="secondary", daemon=True)
        reader.start()
        deadline = monotonic() + STALL_SECONDS
        while not self._recent and reader.is_alive() and monotonic() < deadline:
            reader.join(POLL_SECONDS / 10)

    def at(self, timestamp: Fraction) -> Frame | None:
        """None while the camera is stalled or lost."""
        main, recent = self._main, self._recent.copy()
        moment = main.clock.moment(timestamp) if isinstance(main, LiveSource) else monotonic()
        if not recent or moment - recent[-1][0] > max(STALE_SECONDS, 3 * float(recent[-1][1].duration)):
            return None
        return min(recent, key=lambda entry: abs(entry[0] - moment - self._offset))[1]

    def _collect(self) -> None:
        with suppress(AirlightError):  # It gave no picture, which `at` shows.
            for item in self._source.items():
                if isinstance(item, Frame):
                    self._recent.append((self._source.clock.moment(item.timestamp), item))
