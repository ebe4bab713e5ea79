"""Measuring what each stage did, and summing it over frames, segments and files."""

from collections import Counter
from collections.abc import Sequence

import cv2
import numpy as np

from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.pipeline.decisions import DecisionLog
from stream.pipeline.diagnosis import Diagnosis
from stream.pipeline.report import Change, Decision
from stream.stages.stage import Stage

ROWS = 24
VISIBLE = 2.0  # Levels of 255. Until some sample moves this far, a frame counts as unchanged.


def levels_apart(before: Picture, after: Picture) -> float:
    """The mean difference in a sample of the picture, in levels of 255; or 0 if nobody would see it."""
    if after is before:
        return 0.0
    if _are_alike_video(before, after):  # Whole rows cost far less than scattered pixels.
        step, scales = -(-before.height // ROWS), 255 / before.colour.levels[1]
        differences = [
            cv2.absdiff(a[::step], b[::step]) for a, b in zip(before.planes, after.planes, strict=True)
        ]
    else:
        differences, scales = [cv2.absdiff(before.sparse, after.sparse)], np.array([255])
    mean, most = (
        max(scale * measure(x) for scale, x in zip(scales.tolist(), differences, strict=True))
        for measure in (lambda x: cv2.norm(x, cv2.NORM_L1) / x.size, lambda x: cv2.norm(x, cv2.NORM_INF))
    )
    return mean if most >= VISIBLE else 0.0


def _are_alike_video(first: Picture, second: Picture) -> bool:
    if not (first.has_planes and second.has_planes and first.colour.model == "yuv"):
        return False
    return first.colour == second.colour and first.planes[0].shape == second.planes[0].shape


class Tally:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages, self.frames = stages, 0
        self._changed, self._levels = np.zeros((2, len(stages)))
        self._verdicts: list[Counter[str]] = [Counter() for _ in stages]
        self._log = DecisionLog()
        self._diagnoses = {n: Diagnosis(stages) for n, stage in enumerate(stages) if stage.name == "dehaze"}

    def add(self, frame: Frame) -> None:
        self.frames += 1
        self._changed += np.sign(frame.changes)
        self._levels += frame.changes
        self._log.add_frame(frame, (stage.name for stage in self._stages))
        for place, (change, verdict) in enumerate(zip(frame.changes, frame.verdicts, strict=True)):
            if change and verdict:
                self._verdicts[place][verdict.name] += 1
            if place in self._diagnoses and not self._changed[place]:
                self._diagnoses[place].add(frame, place)

    def decisions(self) -> tuple[Decision, ...]:
        return self._log.decisions()

    def changes(self) -> tuple[Change, ...]:
        return tuple(map(self._change, range(len(self._stages)))) if self.frames else ()

    def _change(self, place: int) -> Change:
        stage, count = self._stages[place], float(self._changed[place])
        if not count:
            diagnosis = self._diagnoses.get(place)
            return Change(stage.name, 0.0, 0.0, (diagnosis and diagnosis.advice) or advice(stage))
        verdict = max(self._verdicts[place], key=self._verdicts[place].__getitem__, default="")
        return Change(stage.name, count / self.frames, float(self._levels[place]) / count, verdict=verdict)


def advice(stage: Stage) -> str | None:
    """For a stage that has changed nothing."""
    return (
        "its strength is 0" if stage.is_built_in and getattr(stage, "strength", 1) == 0 else stage.when_idle
    )
