"""What a run tells its caller, while it works and when it ends."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Progress:
    """How far a run has come.

    Attributes:
        input: The one that is being read.
        frames: Those done so far, of all inputs.
        total: An estimate of all the frames, or None if it is unknown.

    Example:
        >>> seen = []
        >>> report = airlight.run("foggy.mp4", "watched.mp4", progress=seen.append)
        >>> seen[-1].frames == report.frames
        True
    """

    input: str
    frames: int
    total: int | None


OnProgress = Callable[[Progress], object]


@dataclass(frozen=True)
class Change:
    """What one stage did.

    Attributes:
        stage: Its name.
        share: Of the frames, those that it visibly changed.
        levels: The mean change in those, in levels of 255.
        advice: If it changed nothing, the option that would make it act.
        verdict: What it found in most of the frames that it changed, such as "deep fog".

    Example:
        >>> print(airlight.run("foggy.mp4", "same.mp4", "dehaze:strength=0").changes[0])
        dehaze changed nothing (its strength is 0)
    """

    stage: str
    share: float
    levels: float
    advice: str | None = None
    verdict: str = ""

    def __str__(self) -> str:
        if not self.share:
            return f"{self.stage} changed nothing" + (f" ({self.advice})" if self.advice else "")
        percent = 100 if self.share == 1 else min(max(round(100 * self.share), 1), 99)
        found = f" ({self.verdict})" if self.verdict else ""
        return f"{self.stage} changed {percent}% of frames by {self.levels:.1f} levels{found}"


@dataclass(frozen=True)
class Decision:
    """What one stage decided for a shot, or for a stretch of it if the scene changed.

    Attributes:
        stage: Its name.
        place: Its place in the chain, from 0.
        start, end: In seconds of the input.
        starts_shot: False if this follows a change of verdict within a shot.
        verdict: Such as "deep fog". Empty for a stage that has only numbers.
        confidence: How far the shot's samples bear the verdict out, from 0 to 1.
        values: The pooled measurements, averaged over the stretch.

    Example:
        >>> airlight.run("foggy.mp4", "judged.mp4").files[0].decisions[0].stage
        'dehaze'
    """

    stage: str
    place: int
    start: float
    end: float
    starts_shot: bool
    verdict: str
    confidence: float
    values: dict[str, float] = field(hash=False)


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
    """What became of one input.

    Attributes:
        input, output: Their names. `output` is None if nothing was written.
        frames, seconds: The frames that were written, and how long that took.
        damaged_frames: Those that could not be decoded whole.
        interrupted: Whether it was stopped early.
        reused_frames: Of `frames`, those that an earlier attempt had finished.
        skipped: True for a file in a folder whose output was already complete.
        error: Why a file in a folder, or one output of several, failed. A lone one raises instead.
        changes: One for each stage, unless no frame was processed.
        decisions: In order of time.
        other_outputs: Those that were written after `output`.

    Example:
        >>> airlight.run("foggy.mp4", "named.mp4").files[0].output
        'named.mp4'
    """

    input: str
    output: str | None = None
    frames: int = 0
    seconds: float = 0.0
    damaged_frames: int = 0
    interrupted: bool = False
    reused_frames: int = 0
    skipped: bool = False
    error: str | None = None
    changes: tuple[Change, ...] = ()
    decisions: tuple[Decision, ...] = ()
    other_outputs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report:
    """What a run did.

    Attributes:
        files: A `Result` for each input.
        frames, changes: Summed over them.
        failed: Those with an `error`.

    Example:
        >>> report = airlight.run("photos", "cleared")
        >>> len(report.files), report.failed
        (2, ())
    """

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
