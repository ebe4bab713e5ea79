"""A stage's verdict for each frame: from samples around it in a file, or else from the past."""

import math
from collections import deque
from statistics import median

import numpy as np

from stream.frames.conditions import DIFFERENT, Conditions
from stream.frames.frame import Frame
from stream.frames.verdict import Verdict
from stream.stages.common.smoother import Smoother
from stream.stages.common.ticker import Ticker, slot
from stream.stages.shots.evidence import LASTING, Evidence, Measurer, measured, span_of, weighed
from stream.stages.shots.forecast import Forecast, blended, kind_of

INTERVAL = 0.5  # Seconds between samples of the past, and the time constant that eases from one to the next.
STEPS = 8  # A short span is still sampled this many times.
# A ramp on the distance from a forecast's conditions, over which the past replaces it.
STRAYED = DIFFERENT, 1.5 * DIFFERENT
UNFORESEEN_SPAN = 3.0  # Seconds of the past that then take its place. A run-in covers them.


class Judge:
    """The state of one stage for one shot."""

    def __init__(self) -> None:
        self.forecast: Forecast | None = None  # For the next frame.
        self.verdict: Verdict | None = None  # Of the last one.
        self._kind: object = None
        self._time = math.inf
        self._forget()

    def decide(self, stage: Measurer, frame: Frame) -> Verdict:
        kind, span, forecast = kind_of(stage), span_of(stage), self.forecast
        if kind != self._kind or frame.time < self._time:
            self._forget()
        self._kind, self._time = kind, frame.time
        if not span:
            self.verdict = weighed(stage, [measured(stage, frame)], np.ones(1))
        elif forecast is None or forecast.before.kind != kind:
            self.verdict = self._past.verdict(stage, frame, span)
        else:
            self.verdict = self._checked(stage, frame, forecast)
        return self.verdict

    def _forget(self) -> None:
        self._past, self._ticker, self._strayed = _Past(), Ticker(INTERVAL), Smoother()
        self._distances: deque[float] = deque(maxlen=round(2 * LASTING / INTERVAL))

    def _checked(self, stage: Measurer, frame: Frame, forecast: Forecast) -> Verdict:
        """The forecast, unless the scene has become one that its samples missed, as in a short tunnel."""
        if self._ticker.due(frame.time):
            is_watched = stage.shot_follows_conditions
            self._distances.append(forecast.distance(Conditions(frame)) if is_watched else 0)
        strayed = np.interp(median(self._distances), STRAYED, (0, 1))
        share = float(self._strayed.update(strayed, frame.time, INTERVAL))
        foreseen = forecast.verdict(stage, frame.time)
        if share < 0.002 and foreseen.values:
            return foreseen
        seen = self._past.verdict(stage, frame, min(span_of(stage), UNFORESEEN_SPAN))
        return blended(stage, foreseen, seen, share)


class _Past:
    """Pools earlier samples alone. It responds fast early in a shot, and steadies as they add up."""

    def __init__(self) -> None:
        self._evidence, self._eased = Evidence(), Smoother()
        self._latest = Verdict({}, "", 0.0)
        self._slot: float | None = None
        self._time = -math.inf

    def verdict(self, stage: Measurer, frame: Frame, span: float) -> Verdict:
        interval, keys = min(INTERVAL, span / STEPS), list(self._latest.values)
        if slot(frame.time, interval) != self._slot or frame.time == self._time or not keys:
            self._evidence.add(stage, frame)
            self._latest = self._evidence.pooled(stage, frame.time, span, is_causal=True)
        if list(self._latest.values) != keys or frame.time == self._time:
            self._eased = Smoother()
        self._slot, self._time = slot(frame.time, interval), frame.time
        if not self._latest.values:
            return self._latest
        eased = self._eased.update(list(self._latest.values.values()), frame.time, interval)
        values = dict(zip(self._latest.values, eased.tolist(), strict=True))
        return Verdict(values, stage.describe_shot(values), self._latest.confidence)
