"""What a run tells its caller, while it works and when it ends."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """How far the job has come, and on which input. `total` is an estimate, or None if unknown."""

    input: str
    frames: int
    total: int | None


OnProgress = Callable[[Progress], object]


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
    error: str | None = None  # Only for a file in a folder; a single input raises instead.


@dataclass(frozen=True)
class Report:
    """One result for each input file."""

    files: tuple[Result, ...]

    @property
    def frames(self) -> int:
        return sum(result.frames for result in self.files)

    @property
    def failed(self) -> tuple[Result, ...]:
        return tuple(result for result in self.files if result.error)
