"""Repairing timestamps that are missing or run backwards."""

from fractions import Fraction

RESTART = 1  # Seconds. A larger step back means that recordings were joined, not that a stamp is off.


class Timeline:
    """Keeps one track's times rising, and leaves sound ones exactly as they are."""

    def __init__(self, tick: Fraction) -> None:
        self._tick = tick
        self._last: Fraction | None = None
        self._expected = self._offset = Fraction(0)

    def place(self, time: Fraction | None, duration: Fraction) -> Fraction:
        placed = self._expected if time is None else time + self._offset
        if self._last is not None and placed <= self._last:
            if self._last - placed > RESTART:
                self._offset += self._expected - placed
                placed = self._expected
            else:
                placed = self._last + self._tick
        self._last, self._expected = placed, placed + max(duration, self._tick)
        return placed
