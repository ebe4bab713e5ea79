"""Stages in order, with the analysis that they share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from time import perf_counter
from typing import overload

import numpy as np

from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.colour import UNSPECIFIED
from stream.frames.cuts import CutDetector
from stream.frames.frame import Frame, array_like
from stream.frames.motion import Motion
from stream.frames.signal import OVERSHOOT
from stream.frames.visibility import without_hidden
from stream.jobs.job import Job, Stages
from stream.media.log_footage import chosen_log, in_log
from stream.pipeline.changes import levels_apart
from stream.stages.shots.forecast import Forecast
from stream.stages.shots.judge import Judge
from stream.stages.stage import Stage
from stream.system.errors import AirlightError, log

USUAL_DURATION = Fraction(1, 30)


class StageFailure(AirlightError):
    """A stage has raised something unforeseen, which is its cause."""


class Chain:
    """Stages for a loop of your own. Feed it the frames of one clip in order, and the result holds still.

    Args:
        stages: One stage or several, as for `run`. By default, `dehaze`.
        config: A config file or a preset, for its stages and its `log`.
        bgr: Whether arrays have blue first, as OpenCV's do.

    Example:
        >>> chain = airlight.Chain("dehaze", bgr=True)
        >>> chain.process(np.full((90, 160, 3), 200, np.uint8)).shape
        (90, 160, 3)
    """

    def __init__(self, stages: Stages = None, *, config: str | Path | None = None, bgr: bool = False) -> None:
        job = Job.build(stages, config, {})
        self.stages, self._log, self._bgr = job.stages, chosen_log(job.settings.log, None), bgr
        self.seconds: list[float] = []  # What each stage spent on the last frame.
        self._checks_range = not any(stage.name == "tonemap" for stage in self.stages)
        self.reset()

    def reset(self) -> None:
        """Make the next frame start a shot."""
        self._cuts = CutDetector()
        self._luma: np.ndarray | None = None
        self._timestamp: Fraction | None = None
        self._duration = USUAL_DURATION

    @overload
    def process(self, frame: Frame) -> Frame: ...
    @overload
    def process(self, frame: np.ndarray) -> np.ndarray: ...
    def process(self, frame: Frame | np.ndarray) -> Frame | np.ndarray:
        """A `Frame` gives a `Frame`. An array, as for `airlight.process`, gives a new one like it."""
        if frame is None:
            raise AirlightError("there is no picture, only None; check that it was read")
        if not isinstance(frame, Frame):
            image = np.asarray(frame)
            return array_like(image, self.process(Frame.from_array(image, bgr=self._bgr)), self._bgr)
        frame = in_log(frame, self._log)
        self._check_range(frame)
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

    def _check_range(self, frame: Frame) -> None:
        """Such floats may be radiance, so they cannot be refused."""
        is_untagged = frame.colour.depth == FLOAT_DEPTH and frame.colour.transfer == UNSPECIFIED
        if self.stages and self._checks_range and is_untagged and np.median(frame.small_luma) > OVERSHOOT:
            self._checks_range = False
            log.warning(
                "most of this float picture is above white, which is 1; if it runs to 255, divide by that"
            )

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
