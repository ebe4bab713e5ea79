"""One input on a runner: in a single pass, or in segments that outlive a crash."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from pathlib import Path
from time import perf_counter

from stream.batch.fingerprint import fingerprint, unchanged_inputs
from stream.batch.frame_counter import FrameCounter
from stream.batch.join import Join
from stream.batch.looks import look
from stream.batch.runner import Runner
from stream.batch.segment import EncodeSegment
from stream.batch.segment_store import Piece, SegmentStore
from stream.jobs.job import Job
from stream.media.opening import open_sink, open_source, output_extension
from stream.media.reading.damage import warn_of_damage
from stream.media.reading.video_source import VideoSource
from stream.media.writing.containers import CONTAINERS
from stream.media.writing.destination import Destination
from stream.pipeline.decisions import joined
from stream.pipeline.one_pass import run_source
from stream.pipeline.report import Result, combined
from stream.system.errors import AirlightError, log


@dataclass(frozen=True)
class SinglePass:
    """A task."""

    input: str
    output: str
    job: Job

    def __call__(self, count: Callable[[int], object], stop: threading.Event) -> Result:
        with closing(open_source(self.input, self.job.settings)) as source:
            return run_source(source, self.output, self.job, lambda progress: count(progress.frames), stop)


def run_whole(input: Path, output: Path, job: Job, runner: Runner, counter: FrameCounter) -> Result:
    task = SinglePass(str(input.absolute()), str(output.absolute()), job.with_absolute_paths())
    [(_, result)] = runner.run({"whole": task}, partial(counter.count, str(input)))
    counter.count(str(input), "whole", result.frames)
    return replace(result, input=str(input), output=_as_given(result.output, output))


def run_in_segments(
    input: Path, output: Path, job: Job, points: list[Fraction], runner: Runner, counter: FrameCounter
) -> Result:
    began, is_unchanged, digest = perf_counter(), unchanged_inputs(input, job), fingerprint(input, job)
    with closing(VideoSource(str(input), job.settings)) as source:
        # Segments with rounded times are in another time base, and cannot be joined to those with exact ones.
        store = SegmentStore(output.absolute(), digest, look(job) + source.has_rounded_times)
        job = job.with_absolute_paths()
        if store.ledger.owns(output.absolute()):  # What an interrupted attempt left.
            job = job.with_settings(overwrite=True)
        open_sink(str(output), source, job.settings).close()  # Fail now, not at the join.
    container = CONTAINERS[output_extension(str(output), job.settings.ext)]

    def check_inputs() -> None:
        if not is_unchanged():
            store.remove()
            raise AirlightError(f"{input} or its guide or mask changed during the run; run the command again")

    with store.claimed(), _each_warning_once():
        # A join of nothing writes only the header, on a machine that has the encoder.
        join = Join(str(input.absolute()), str(output.absolute()), container, job, store, {}, complete=False)
        list(runner.run({"header": join}, lambda *_: None))
        spans = list(pairwise([None, *store.plan(points), None]))
        pieces = {n: piece for n in range(len(spans)) if (piece := store.finished(n))}
        reused = sum(piece.frames for piece in pieces.values())
        if pieces:
            log.info("carrying on with %s: %d of %d segments are done", input, len(pieces), len(spans))
            counter.count(str(input), "reused", reused)
        tasks = {
            n: EncodeSegment(str(input.absolute()), store, n, container, job, *span)
            for n, span in enumerate(spans)
            if n not in pieces
        }
        with _reserved(output):
            for n, piece in runner.run(tasks, partial(counter.count, str(input))):
                check_inputs()
                if piece:
                    counter.count(str(input), n, piece.frames)
                    pieces[n] = piece
        run, complete = _leading_run(pieces, len(spans))
        playable, written = {store.path(n): piece for n, piece in enumerate(run) if piece.frames}, None
        if playable:
            join = replace(join, pieces=playable, complete=complete)
            [(_, written)] = runner.run({"join": join}, partial(counter.count, str(input)))
        if complete:
            store.ledger.remove_partials(output.absolute())
            store.remove()
    frames, damaged = sum(piece.frames for piece in run), sum(piece.damaged_frames for piece in run)
    warn_of_damage(str(input), damaged, frames)
    facts = frames, perf_counter() - began, damaged, not complete, reused
    changes = combined((piece.frames, piece.changes) for piece in run)
    decisions = joined(piece.decisions for piece in run)
    return Result(str(input), _as_given(written, output), *facts, changes=changes, decisions=decisions)


@contextmanager
def _reserved(output: Path) -> Iterator[None]:
    """Turns away a single pass to the same name too."""
    destination = Destination(output, overwrite=True)
    try:
        yield
    finally:
        destination.discard()


def _leading_run(pieces: dict[int, Piece], count: int) -> tuple[list[Piece], bool]:
    """The pieces from the start up to the first gap, and whether that is all of them."""
    run: list[Piece] = []
    while len(run) in pieces and (not run or run[-1].complete):
        run.append(pieces[len(run)])
    return run, len(run) == count and run[-1].complete


def _as_given(written: str | None, output: Path) -> str | None:
    return written and str(output.with_name(Path(written).name))


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Every segment meets the same oddities of its file."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
