"""What a run tells its caller, while it works and when it ends."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Progress:
    """How far the job has come, and on which input. `total` is an estimate, or None if unknown."""

    input: str
    frames: int
    total: int | None


OnProgress = Callable[[Progress], object]


@dataclass(frozen=True)
class Change:
    """What one stage did."""

    stage: str
    share: float  # Of the frames, those that it visibly changed.
    levels: float  # The mean change in those, in levels of 255.
    advice: str | None = None  # If it changed nothing: the option that would make it act.
    verdict: str = ""  # What it found in most of the frames that it changed, such as "deep fog".

    def __str__(self) -> str:
        if not self.share:
            return f"{self.stage} changed nothing" + (f" ({self.advice})" if self.advice else "")
        percent = 100 if self.share == 1 else min(max(round(100 * self.share), 1), 99)
        found = f" ({self.verdict})" if self.verdict else ""
        return f"{self.stage} changed {percent}% of frames by {self.levels:.1f} levels{found}"


@dataclass(frozen=True)
class Decision:
    """What one stage decided for a shot, or for a stretch of it if the scene changed."""

    stage: str
    place: int  # The stage's, in the chain, from 0.
    start: float  # In seconds of the input.
    end: float
    starts_shot: bool  # False if it follows a change of verdict within a shot.
    verdict: str  # Such as "deep fog". Empty for a stage that has only numbers.
    confidence: float  # How far the shot's samples bear the verdict out, from 0 to 1.
    values: dict[str, float] = field(hash=False)  # The pooled measurements, averaged over the stretch.


def combined(parts: Iterable[tuple[int, tuple[Change, ...]]]) -> tuple[Change, ...]:
    """The changes over several stretches, each given with its number of frames."""
    known = [(frames, changes) for frames, changes in parts if frames and changes]
    counts, totals = [frames for frames, _ in known], []
    for stretches in zip(*(changes for _, changes in known), strict=True):
        changed = [frames * change.share for frames, change in zip(counts, stretches, strict=True)]
        levels = sum(frames * change.levels for frames, change in zip(changed, stretches, strict=True))
        stage, count = stretches[0].stage, sum(changed)
        if count:
            verdict = _commonest([change.verdict for change in stretches], changed)
            totals.append(Change(stage, count / sum(counts), levels / count, verdict=verdict))
        else:
            totals.append(_commonest(stretches, counts))
    return tuple(totals)


def _commonest(values: Sequence[Value], weights: Sequence[float]) -> Value:
    totals: defaultdict[Value, float] = defaultdict(float)
    for value, weight in zip(values, weights, strict=True):
        totals[value] += weight
    return max(totals, key=totals.__getitem__)


@dataclass(frozen=True)
class Result:
    """What became of one input."""

    input: str
    output: str | None = None  # None when nothing was written.
    frames: int = 0
    seconds: float = 0.0
    damaged_frames: int = 0
    interrupted: bool = False
    reused_frames: int = 0  # Of `frames`, those that an earlier attempt had finished.
    skipped: bool = False  # A file in a folder whose output was already complete.
    error: str | None = None  # For a file in a folder, or one output of several. A lone one raises instead.
    changes: tuple[Change, ...] = ()  # One for each stage, unless no frame was processed.
    decisions: tuple[Decision, ...] = ()  # In order of time.
    other_outputs: tuple[str, ...] = ()  # Those that were written after `output`.


@dataclass(frozen=True)
class Report:
    """One result for each input file."""

    files: tuple[Result, ...]

    @property
    def frames(self) -> int:
        return sum(result.frames for result in self.files)

    @property
    def changes(self) -> tuple[Change, ...]:
        return combined((result.frames, result.changes) for result in self.files)

    @property
    def failed(self) -> tuple[Result, ...]:
        return tuple(result for result in self.files if result.error)
