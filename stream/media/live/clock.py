"""Keeping time for sources and outputs that run by the wall clock."""

from collections.abc import Iterator
from fractions import Fraction
from time import monotonic

TICK = Fraction(1, 90_000)
LEAST_STEP = Fraction(1, 500)  # Keeps frames apart in containers that count milliseconds.
JUMP = 5  # Seconds. A camera's clock that leaves the wall's by more has been set.
LONGEST_LAG = 0.25
FIRST_RETRY, LAST_RETRY = 0.25, 5.0


class LiveClock:
    """One rising timeline from zero. It follows a camera's own stamps, and the wall between connections."""

    def __init__(self) -> None:
        self.offset: Fraction | None = None  # From the connection's time to ours; None until its first frame.
        self._last: Fraction | None = None
        self._zero = monotonic()

    def place(self, stamp: Fraction | None) -> Fraction:
        """The time of a frame that has just come."""
        now = monotonic()
        earliest = Fraction(0) if self._last is None else self._last + LEAST_STEP
        time = earliest if self._last is None else max(earliest, Fraction(now - self._zero))
        if stamp is not None:
            if self.offset is None or abs(stamp + self.offset - time) > JUMP:
                self.offset = round((time - stamp) / TICK) * TICK
            time = max(earliest, stamp + self.offset)
        self._last = round(time / TICK) * TICK
        self._zero = now - float(self._last)
        return self._last

    def moment(self, time: Fraction) -> float:
        """When a recent frame came, by `time.monotonic`."""
        return self._zero + float(time)


class Pace:
    """Says how long to wait so that frames pass at their own speed. It does not race to catch up."""

    def __init__(self) -> None:
        self._zero: float | None = None

    def delay(self, time: Fraction) -> float:
        due_now = monotonic() - float(time)
        if self._zero is None or not -LONGEST_LAG < self._zero - due_now < JUMP:
            self._zero = due_now
        return max(0.0, self._zero - due_now)


def back_off() -> Iterator[float]:
    """The seconds to wait before each attempt to reconnect."""
    seconds = FIRST_RETRY
    while True:
        yield seconds
        seconds = min(2 * seconds, LAST_RETRY)
