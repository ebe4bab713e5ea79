"""Reading ahead, so that a stage's slow decisions depend on the file and the time alone.

    samples ─ measure, pool ─ first stage ─ measure, pool ─ second stage ─ ... ─ queue

Each stage measures the samples as the stages before it leave them. Every step is a generator that holds
only the samples within its stage's span, so memory is flat however long the file is.
"""

import copy
import threading
from bisect import bisect_right
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from stream.frames.frame import Frame
from stream.jobs.chapter import Chapter
from stream.jobs.job import Job
from stream.media.secondary_input import Secondaries
from stream.media.source import Source
from stream.pipeline.chain import blamed_on, run_stage
from stream.pipeline.plan import Plan
from stream.pipeline.sampling import samples
from stream.pipeline.scaling import miniature
from stream.stages.common.confinement import as_seen_by
from stream.stages.shots.evidence import Evidence, Measurement, span_of
from stream.stages.shots.forecast import Anchor, Forecast, kind_of
from stream.stages.stage import Stage
from stream.system.errors import AirlightError, log, muted
from stream.system.threads import NestedEvent, in_thread

KEPT = 120  # Samples behind the run that are remembered, so that a preview can loop and step back.
Forecasts = Sequence[Forecast | None]  # For the leading stages of the chain.


class _Sample(NamedTuple):
    frame: Frame
    anchors: tuple[Anchor | None, ...] = ()  # One for each stage so far.


class _Point(NamedTuple):
    time: Fraction
    starts_shot: bool
    anchors: tuple[Anchor | None, ...]


class _Unreadable(AirlightError):
    """The second reading has failed. The run itself may still succeed."""


class Lookahead:
    """The forecasts for a source's frames from `since` on. Threads may share one."""

    def __init__(
        self, source: Source, job: Job, plan: Plan, since: Fraction, stop: threading.Event | None = None
    ) -> None:
        self._name, self._since, self._asking = source.name, since, threading.Lock()
        self._closed = NestedEvent(stop)
        self._points: deque[_Point] = deque(maxlen=KEPT)
        own = Chapter(source.location, job.settings, Fraction(0))
        chapters = sorted([own, *job.chapters], key=lambda chapter: chapter.offset)
        stages = job.stages[: plan.sampled]
        points = _points(stages, chapters, since - plan.reach, self._closed)
        self._coming = in_thread(points, "lookahead", self._closed) if stages else None
        self._has_failed = False

    def at(self, time: Fraction) -> Forecasts:
        """Waits for the samples that bear on that time."""
        with self._asking:
            while self._coming and not (self._points and self._points[-1].time > time):
                self._take(self._coming)
            return self.known(time) or ()

    def known(self, time: Fraction) -> Forecasts | None:
        """What `at` gives, or None if that would have to wait."""
        is_over, points = self._coming is None, self._points.copy()
        if not (is_over or (points and points[-1].time > time)):
            return None
        if self._has_failed or not points:
            return ()
        place = max(bisect_right(points, time, key=lambda point: point.time) - 1, 0)
        before, after = points[place], points[min(place + 1, len(points) - 1)]
        pairs = zip(before.anchors, before.anchors if after.starts_shot else after.anchors, strict=True)
        return [Forecast(first, second) if first and second else None for first, second in pairs]

    def covers(self, begin: Fraction, end: Fraction, ahead: float) -> bool:
        """Whether `at` answers for that stretch with at most `ahead` seconds of further reading."""
        points = self._points.copy()
        earliest = points[0].time if len(points) == KEPT else self._since
        reached = max(points[-1].time, self._since) if points else self._since
        return earliest <= begin and (self._coming is None or end <= reached + ahead)

    def close(self) -> None:
        self._closed.set()
        with self._asking:
            if self._coming:
                self._coming.close()
            self._coming = None

    def _take(self, coming: Iterator[_Point]) -> None:
        try:
            self._points.append(next(coming))
        except StopIteration:
            self._coming = None
        except _Unreadable as error:
            self._has_failed, self._coming = True, None
            log.warning(
                "%s cannot be read ahead, so it is judged from the past alone (%s)", self._name, error
            )


def _points(
    stages: Sequence[Stage], chapters: Sequence[Chapter], since: Fraction, stop: threading.Event
) -> Generator[_Point, None, None]:
    uses_guide = any(stage.uses_guide for stage in stages)
    # The run itself warns of whatever is odd in the file.
    with muted(), closing(_recording(chapters, uses_guide, since, stop)) as frames:
        flow: Iterable[_Sample] = map(_Sample, frames)
        for stage in stages[:-1]:
            flow = _treated(_fresh(stage), _decided(_fresh(stage), flow))
        for frame, anchors in _decided(_fresh(stages[-1]), flow):
            yield _Point(frame.timestamp, frame.starts_shot, anchors)


def _recording(
    chapters: Sequence[Chapter], uses_guide: bool, since: Fraction, stop: threading.Event
) -> Generator[Frame, None, None]:
    """Small copies of the samples of each chapter in turn, on the main file's clock."""
    is_first = True
    try:
        for chapter, following in zip(chapters, [*chapters[1:], None], strict=True):
            if following and following.offset <= since:
                continue
            settings = chapter.settings if uses_guide else chapter.settings.model_copy(update={"guide": None})
            stand_in, joins = Source(chapter.location, settings), not is_first
            stand_in.start = max(since - chapter.offset, Fraction(0))
            with (
                closing(samples(chapter.location, settings, since - chapter.offset, stop)) as frames,
                closing(Secondaries(stand_in, settings, stop)) as secondaries,
            ):
                for frame in frames:
                    small, starts_shot = miniature(secondaries.paired(frame)), frame.starts_shot and not joins
                    is_first = joins = False
                    yield replace(small, timestamp=frame.timestamp + chapter.offset, starts_shot=starts_shot)
    except AirlightError as error:
        raise _Unreadable(str(error)) from error


def _fresh(stage: Stage) -> Stage:
    twin = copy.copy(stage)
    Stage.reset(twin)
    twin.reset()
    return twin


def _decided(stage: Stage, flow: Iterable[_Sample]) -> Iterator[_Sample]:
    """Each sample with the stage's verdict, as soon as all that bear on it are measured."""
    span, evidence = span_of(stage), Evidence()
    if not span:
        yield from (_Sample(frame, (*anchors, None)) for frame, anchors in flow)
        return
    waiting: deque[tuple[_Sample, Measurement]] = deque()
    for sample in chain(flow, [None]):
        frame = None if sample is None or sample.frame.starts_shot else sample.frame
        while waiting and (frame is None or frame.time >= waiting[0][1].time + span):
            (ready, anchors), (time, _, conditions, _) = waiting.popleft()
            with blamed_on(stage, ready):
                verdict = evidence.pooled(stage, time, span)
            yield _Sample(ready, (*anchors, Anchor(time, verdict, conditions, kind_of(stage))))
        if sample is not None:
            evidence = evidence if frame else Evidence()
            with blamed_on(stage, sample.frame):
                waiting.append((sample, evidence.add(stage, as_seen_by(stage, sample.frame))))


def _treated(stage: Stage, flow: Iterable[_Sample]) -> Iterator[_Sample]:
    """Each sample as the stage leaves it, given its verdict but no past."""
    for frame, anchors in flow:
        forecast = Forecast(anchors[-1], anchors[-1]) if anchors[-1] else None
        treated = run_stage(stage, replace(frame, starts_shot=True), forecast)
        yield _Sample(replace(frame, picture=treated.picture, maps=treated.maps), anchors)
