"""A stage's measurements of a shot's samples, and how they are pooled."""

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from stream.frames.conditions import DIFFERENT, SAME, Conditions
from stream.frames.frame import Frame
from stream.frames.verdict import Values, Verdict

WIDEST_SPAN = 30.0  # Seconds to either side. It bounds how far a file is read ahead.
LASTING = 1.25  # Seconds. A briefer change of conditions is something passing, such as a wiper.
LONGEST_SHARE = 2.0  # The most seconds of the shot that one sample stands for.
LEAST_LIKENESS = 1e-4  # A floor on the weights, so that a moment unlike every sample still gets a verdict.


class Measurer(Protocol):
    """The part of `Stage` that slow decisions need."""

    @property
    def shot_seconds(self) -> float: ...

    @property
    def shot_ranks(self) -> tuple[float, float]: ...

    @property
    def shot_follows_conditions(self) -> bool: ...

    def measure_shot(self, frame: Frame) -> Values: ...

    def describe_shot(self, values: Values) -> str: ...

    def shot_chance(self, values: Values, name: str) -> float: ...


class Measurement(NamedTuple):
    time: float
    values: Values
    conditions: Conditions
    tracked: np.ndarray  # The sum of the changes in conditions from sample to sample.


class Evidence:
    """The measurements of one shot, in order of time."""

    def __init__(self) -> None:
        self._measurements: deque[Measurement] = deque()

    def add(self, stage: Measurer, frame: Frame) -> Measurement:
        while self._measurements and self._measurements[-1].time >= frame.time:
            self._measurements.pop()  # The same frame again, as in a pause.
        conditions = Conditions(frame)
        tracked = conditions.levels
        if self._measurements:
            last = self._measurements[-1]
            tracked = last.tracked + conditions.change_since(last.conditions).step
        self._measurements.append(Measurement(frame.time, measured(stage, frame), conditions, tracked))
        return self._measurements[-1]

    def pooled(self, stage: Measurer, time: float, span: float, is_causal: bool = False) -> Verdict:
        """The verdict at the time of a measurement, from those within `span` seconds. Ask in rising order.

        Each is weighted by its nearness in time and by how alike its conditions are, so that the verdict
        holds while the camera moves, and yet follows it into a fog bank or out of a tunnel.
        """
        while len(self._measurements) > 1 and self._measurements[0].time <= time - span:
            self._measurements.popleft()
        near = [x for x in self._measurements if x.time < time + span]
        times = np.array([x.time for x in near]) - time
        likeness = _likeness(near, times, span, is_causal) if stage.shot_follows_conditions else 1.0
        shares = np.minimum(np.gradient(times), LONGEST_SHARE) if len(near) > 1 else 1.0
        return weighed(stage, [x.values for x in near], shares * likeness * (1 - (times / span) ** 2))


def span_of(stage: Measurer) -> float:
    return min(max(stage.shot_seconds, 0.0), WIDEST_SPAN)


def measured(stage: Measurer, frame: Frame) -> Values:
    """A sample with a value that is not finite counts as one on which nothing could be measured."""
    values = {key: float(value) for key, value in stage.measure_shot(frame).items()}
    return values if np.isfinite(list(values.values())).all() else {}


def weighed(stage: Measurer, samples: list[Values], weights: np.ndarray) -> Verdict:
    """The weighted, trimmed mean of each value, with its name and how far the samples support that."""
    values = {}
    for key in dict.fromkeys(key for sample in samples for key in sample):
        has_key = np.array([key in sample for sample in samples])
        column = np.array([sample[key] for sample in samples if key in sample])
        values[key] = _trimmed_mean(column, weights[has_key], *stage.shot_ranks)
    if not values:
        return Verdict(values, "", 0.0)
    name, has_values = stage.describe_shot(values), np.array(list(map(bool, samples)))
    chances = [stage.shot_chance(values | dict(sample), name) for sample in samples if sample]
    return Verdict(values, name, float(np.average(chances, weights=weights[has_values])))


def _trimmed_mean(values: np.ndarray, weights: np.ndarray, low: float, high: float) -> float:
    """The mean of what lies between two weighted quantiles."""
    order = np.argsort(values)
    ranks = np.concatenate([[0], np.cumsum(weights[order]) / weights.sum()])
    return float(np.average(values[order], weights=np.diff(ranks.clip(low, high))))


def _likeness(near: list[Measurement], times: np.ndarray, span: float, is_causal: bool) -> np.ndarray:
    lasting = min(LASTING, span / 4)
    around = (-2 * lasting, 0.0) if is_causal else (-lasting, lasting)
    # Each way of comparing has its false alarms: whole pictures differ when the camera moves, and tracked
    # changes drift.
    distances = np.minimum(
        _distances(np.array([x.conditions.levels for x in near]), times, around),
        _distances(np.array([x.tracked for x in near]), times, around),
    )
    return np.interp(distances, (SAME, DIFFERENT), (1, LEAST_LIKENESS))


def _distances(levels: np.ndarray, times: np.ndarray, around: tuple[float, float]) -> np.ndarray:
    """How far each sample's conditions are from their median `around` now. It ignores a wiper."""
    moments = np.linspace(max(around[0], times[0]), min(around[1], times[-1]), 21)
    usual = np.median([np.interp(moments, times, column) for column in levels.T], axis=1)
    return np.linalg.norm(levels - usual, axis=1)
