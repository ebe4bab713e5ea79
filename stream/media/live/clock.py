"""Keeping time for sources and outputs that run by the wall clock."""

from collections.abc import Iterator
from fractions import Fraction
from time import monotonic

TICK = Fraction(1, 90_000)
LEAST_STEP = Fraction(1, 500)  # Keeps frames apart in containers that count milliseconds.
# Seconds. A camera's clock has been set if it gains JUMP on the wall's, or goes back by more than JITTER.
JUMP, JITTER, PAUSE = 5, Fraction(1, 5), 1
LONGEST_LAG = 0.25
FIRST_RETRY, LAST_RETRY = 0.25, 5.0


class LiveClock:
    """One rising timeline from zero. It follows a camera's own stamps, and the wall between connections."""

    def __init__(self) -> None:
        # From the connection's time to ours. The last is in force, and the one before held until a step.
        self.offsets: tuple[Fraction, ...] = ()
        self.step: float | None = None  # The seconds by which the camera's clock was set at the last frame.
        self.last: Fraction | None = None
        self._zero = monotonic()

    def place(self, stamp: Fraction | None, duration: Fraction | None = None) -> Fraction:
        """The time of a frame that has just come."""
        now, last, self.step = monotonic(), self.last, None
        earliest = Fraction(0) if last is None else last + LEAST_STEP
        time = earliest if last is None else max(earliest, Fraction(now - self._zero))
        if stamp is not None:
            if self.offsets and not earliest - JITTER < stamp + self.offsets[-1] < time + JUMP:
                if duration and time - earliest < PAUSE:  # The frames run on, and so must their sound.
                    time = earliest - LEAST_STEP + duration
                self.step = float(stamp + self.offsets[-1] - time)
            if self.step or not self.offsets:
                self.offsets = *self.offsets[-1:], round((time - stamp) / TICK) * TICK
            time = max(earliest, stamp + self.offsets[-1])
        self.last = round(time / TICK) * TICK
        self._zero = now - float(self.last)
        return self.last

    def now(self) -> Fraction:
        """The time that a frame would have if it came now."""
        return round((monotonic() - self._zero) / TICK) * TICK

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
