"""Measuring what each stage did, and summing it over frames, segments and files."""

from collections.abc import Sequence

import cv2
import numpy as np

from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.pipeline.report import Change
from stream.stages.stage import Stage

VISIBLE = 2.0  # Levels of 255. Until some sample moves this far, a frame counts as unchanged.


def levels_apart(before: Picture, after: Picture) -> float:
    """The mean difference, in levels of 255, at a few thousand places; or 0 if nobody would see it."""
    if after is before:
        return 0.0
    difference = cv2.absdiff(before.sparse, after.sparse)
    return 255 * float(difference.mean()) if 255 * difference.max() >= VISIBLE else 0.0


class Tally:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages, self._frames = stages, 0
        self._changed, self._levels = np.zeros((2, len(stages)))

    def add(self, frame: Frame) -> None:
        self._frames += 1
        self._changed += np.sign(frame.changes)
        self._levels += frame.changes

    def changes(self) -> tuple[Change, ...]:
        if not self._frames:
            return ()
        return tuple(
            Change(stage.name, count / self._frames, levels / max(count, 1), None if count else advice(stage))
            for stage, count, levels in zip(
                self._stages, self._changed.tolist(), self._levels.tolist(), strict=True
            )
        )


def advice(stage: Stage) -> str | None:
    """For a stage that has changed nothing."""
    return (
        "its strength is 0" if stage.is_built_in and getattr(stage, "strength", 1) == 0 else stage.when_idle
    )
