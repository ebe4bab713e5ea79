"""Gathering the stages' verdicts on each frame into a list of what was decided for each shot."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from stream.frames.frame import Frame
from stream.frames.verdict import mixed
from stream.pipeline.report import Decision

MOST = 10_000  # Only the latest are kept, since a camera may run for months.


class DecisionLog:
    def __init__(self) -> None:
        self._closed: deque[Decision] = deque(maxlen=MOST)
        self._open: dict[int, Decision] = {}  # By the stage's place.

    def add_frame(self, frame: Frame, names: Iterable[str]) -> None:
        """`names` are those of the stages that it has been through."""
        start, end = frame.time, float(frame.timestamp + frame.duration)
        for place, (name, verdict) in enumerate(zip(names, frame.verdicts, strict=True)):
            if verdict and verdict.values:
                found = verdict.name, verdict.confidence, dict(verdict.values)
                self.add(Decision(name, place, start, end, frame.starts_shot, *found))
            elif frame.starts_shot and place in self._open:
                self._closed.append(self._open.pop(place))

    def add(self, decision: Decision) -> None:
        """It extends the stage's last one, unless a cut or a new verdict lies between them."""
        last = self._open.get(decision.place)
        if last and (decision.starts_shot or decision.verdict != last.verdict):
            self._closed.append(last)
        elif last:
            decision = _merged(last, decision)
        self._open[decision.place] = decision

    def decisions(self) -> tuple[Decision, ...]:
        return tuple(sorted([*self._closed, *self._open.values()], key=lambda x: (x.start, x.place)))


def _merged(first: Decision, second: Decision) -> Decision:
    share = (second.end - first.end) / (second.end - first.start) if second.end > first.end else 0.0
    values = mixed(first.values, second.values, share)
    confidence = first.confidence + share * (second.confidence - first.confidence)
    return replace(first, end=second.end, confidence=confidence, values=values)


def joined(segments: Iterable[tuple[Decision, ...]]) -> tuple[Decision, ...]:
    log = DecisionLog()
    for decision in (decision for segment in segments for decision in segment):
        log.add(decision)
    return log.decisions()
