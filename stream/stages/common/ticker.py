"""When to renew an estimate that is too costly to make for every frame."""

import math


def slot(time: float, interval: float) -> float:
    """Which interval of the footage a moment is in. With an interval of 0, each moment has its own."""
    return math.floor(time / interval + 1e-6) if interval > 1e-6 else time


class Ticker:
    """Follows the footage's clock, so that a run which starts midway falls into step."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._time = math.inf
        self._state: object = None

    def due(self, time: float, *settings: object) -> bool:
        """True in each new interval, when the settings change, and when time stands still, as in a pause."""
        state = slot(time, self._interval), settings
        due = time <= self._time or state != self._state
        self._time, self._state = time, state
        return due
