"""What a chain needs from beyond a frame: samples from around it, and a run-in before it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import takewhile
from typing import Self

from stream.media.settings import InputSettings
from stream.media.skimming import is_stored
from stream.stages.shots.evidence import span_of
from stream.stages.shots.judge import UNFORESEEN_SPAN
from stream.stages.stage import Stage


@dataclass(frozen=True)
class Plan:
    sampled: int = 0  # How many of the leading stages are run on samples.
    reach: Fraction = Fraction(0)  # Seconds to either side of a frame from which samples bear on it.
    warmed: int = 0  # How many of the leading stages get the run-in.
    run_in: Fraction = Fraction(0)  # Its seconds.

    @classmethod
    def of(cls, stages: Sequence[Stage], settings: InputSettings, can_reread: bool) -> Self:
        """A stage is shown extra frames only if it has agreed to that, and so have all before it."""
        willing = takewhile(lambda stage: can_reread and _can_be_sampled(stage, settings), stages)
        spans = _without_trailing_zeros([span_of(stage) for stage in willing])
        memories = [stage.memory for stage in stages]
        for n, span in enumerate(spans):
            if span:  # Samples take the place of that much of the past.
                memories[n] = max(memories[n] - span, min(span, UNFORESEEN_SPAN))
        memories = _without_trailing_zeros(list(takewhile(math.isfinite, memories)))
        return cls(len(spans), Fraction(sum(spans)), len(memories), Fraction(max(memories, default=0)))


def _can_be_sampled(stage: Stage, settings: InputSettings) -> bool:
    """A guide or mask that is not on disk is there only for the frames of the run itself."""
    needed = settings.mask, settings.guide if stage.uses_guide else None
    return stage.takes_samples and all(is_stored(location) for location in needed if location)


def _without_trailing_zeros(values: list[float]) -> list[float]:
    while values and not values[-1]:
        values.pop()
    return values
