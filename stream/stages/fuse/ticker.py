"""When to renew an estimate that is too costly to make for every frame."""

import math


class Ticker:
    """Follows the footage's clock, so that a run which starts midway falls into step."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._time = math.inf
        self._state: object = None

    def due(self, time: float, *settings: object) -> bool:
        """True in each new interval, when the settings change, and when time stands still, as in a pause."""
        state = math.floor(time / self._interval + 1e-6), settings
        due = time <= self._time or state != self._state
        self._time, self._state = time, state
        return due
