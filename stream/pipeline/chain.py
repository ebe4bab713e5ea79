"""Stages in order, with the analysis that they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from time import perf_counter

import numpy as np

from stream.frames.cuts import CutDetector
from stream.frames.frame import Frame
from stream.frames.motion import Motion
from stream.frames.visibility import without_hidden
from stream.pipeline.changes import levels_apart
from stream.stages.registry import as_stage
from stream.stages.shots.forecast import Forecast
from stream.stages.shots.judge import Judge
from stream.stages.stage import Stage, StageLike
from stream.system.errors import AirlightError

USUAL_DURATION = Fraction(1, 30)


class StageFailure(AirlightError):
    """A stage has raised something unforeseen, which is its cause."""


class Chain:
    """Feed it the frames of one clip in order. It marks cuts, and resets its stages at each."""

    def __init__(self, stages: Iterable[StageLike]) -> None:
        self.stages = [as_stage(stage) for stage in stages]
        self.seconds: list[float] = []  # What each stage spent on the last frame.
        self.reset()

    def reset(self) -> None:
        """Make the next frame start a shot."""
        self._cuts = CutDetector()
        self._luma: np.ndarray | None = None
        self._timestamp: Fraction | None = None
        self._duration = USUAL_DURATION

    def process(self, frame: Frame) -> Frame:
        frame = self._as_video(frame) if frame.is_still else self.analyse(frame)
        seconds = []
        for stage in self.stages:
            began = perf_counter()
            frame = run_stage(stage, frame)
            seconds.append(perf_counter() - began)
        self.seconds = seconds
        return frame

    def analyse(self, frame: Frame) -> Frame:
        """The frame, marked with what all stages want to know."""
        before, luma = self._luma, without_hidden(frame, frame.small_luma)
        self._luma = luma
        if self._cuts.starts_shot(luma, frame.time) or before is None or before.shape != luma.shape:
            return replace(frame, starts_shot=True, motion=None, changes=(), verdicts=())
        return replace(frame, starts_shot=False, motion=Motion(before, luma), changes=(), verdicts=())

    def _as_video(self, frame: Frame) -> Frame:
        """A frame made from an array lasts as long as the step to it. With no time, it follows the last."""
        last, timestamp = self._timestamp, frame.timestamp
        if last is not None and not (frame.has_time or timestamp):
            timestamp = last + self._duration
        if last is not None and timestamp > last:
            self._duration = timestamp - last
        self._timestamp = timestamp
        video = self.analyse(replace(frame, timestamp=timestamp, duration=self._duration))
        # One that has no time and looks nothing like the last is another photo.
        is_still = video.starts_shot and not frame.has_time
        return replace(video, duration=frame.duration) if is_still else video


def run_stage(
    stage: Stage, frame: Frame, forecast: Forecast | None = None, is_same_shot: bool = False
) -> Frame:
    """`forecast` is what reading ahead has decided for this stage around the frame.

    With `is_same_shot`, a frame that is marked as starting one restarts the stage but keeps its verdict.
    """
    with blamed_on(stage, frame):
        judge = stage.shot_judge
        if frame.starts_shot:
            stage.reset()
            judge = stage.shot_judge = judge if is_same_shot else Judge()
        judge.forecast, judge.verdict = forecast, None
        result = stage.process(frame)
    if not isinstance(result, Frame):
        raise AirlightError(
            f"the stage '{stage.name}' returned {type(result).__name__}; it must return a frame"
        )
    changes = *frame.changes, levels_apart(frame.picture, result.picture)
    return replace(result, changes=changes, verdicts=(*frame.verdicts, judge.verdict))


@contextmanager
def blamed_on(stage: Stage, frame: Frame) -> Iterator[None]:
    try:
        yield
    except (AirlightError, MemoryError):
        raise
    except Exception as error:
        raise StageFailure(
            f"the stage '{stage.name}' failed at {frame.time:.2f} s ({type(error).__name__}: {error})"
        ) from error
