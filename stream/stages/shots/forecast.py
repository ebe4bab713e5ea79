"""The verdicts that reading ahead has reached on either side of a frame."""

from typing import NamedTuple

from stream.frames.conditions import DIFFERENT, Conditions
from stream.frames.frame import Frame
from stream.frames.verdict import Verdict, mixed
from stream.stages.shots.evidence import Measurer


class Anchor(NamedTuple):
    """A sample of the file, and one stage's verdict there."""

    time: float
    verdict: Verdict
    conditions: Conditions
    kind: object  # The stage's `kind_of` at the time.


class Forecast(NamedTuple):
    before: Anchor
    after: Anchor  # The same as `before`, if the shot has no later sample.

    def verdict(self, stage: Measurer, time: float) -> Verdict:
        span = self.after.time - self.before.time
        share = min(max((time - self.before.time) / span, 0), 1) if span else 0
        return blended(stage, self.before.verdict, self.after.verdict, share)

    def distance(self, conditions: Conditions) -> float:
        """From a frame's conditions to those of the more similar sample."""
        direct = min(conditions.distance(anchor.conditions) for anchor in self)
        if direct < DIFFERENT:
            return direct
        return min(direct, *(conditions.change_since(anchor.conditions).size for anchor in self))


def holding(verdict: Verdict, stage: Measurer, frame: Frame) -> Forecast:
    """A forecast that gives the frame that verdict."""
    anchor = Anchor(frame.time, verdict, Conditions(frame), kind_of(stage))
    return Forecast(anchor, anchor)


def blended(stage: Measurer, first: Verdict, second: Verdict, share: float) -> Verdict:
    """With that share of the second. One that has no values is ignored."""
    if not (share and second.values):
        return first if first.values else second
    if share == 1 or not first.values:
        return second
    values = mixed(first.values, second.values, share)
    confidence = first.confidence + share * (second.confidence - first.confidence)
    return Verdict(values, stage.describe_shot(values), confidence)


def kind_of(stage: Measurer) -> object:
    """A stage's class and its choices, such as the method. Measurements of one kind are no use to another."""
    return type(stage), [value for value in vars(stage).values() if not isinstance(value, float)]
