"""Choosing where tasks run, and running one file there."""

import os
import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from stream.batch.frame_counter import FrameCounter
from stream.batch.one_file import run_in_segments, run_whole
from stream.batch.runner import InProcess, Runner
from stream.batch.splitting import split_points
from stream.jobs.job import Job
from stream.media.locations import is_file_name
from stream.media.opening import open_source
from stream.media.settings import Settings
from stream.pipeline.report import OnProgress, Result
from stream.system.errors import AirlightError, log, muted

WORKERS_PER_CORE = 4


def open_runner(settings: Settings, stop: threading.Event, most_tasks: Callable[[int], int]) -> Runner:
    """`most_tasks` says how many of a number of workers would have work. No more are started."""
    if settings.workers is None and settings.scheduler is None:
        return InProcess(stop)
    if settings.workers:
        most = WORKERS_PER_CORE * (os.cpu_count() or 1)
        count = most_tasks(min(settings.workers, most))
        if settings.workers > most <= count:
            log.warning("only %d workers are started, which is %d for each core", most, WORKERS_PER_CORE)
        settings = settings.model_copy(update={"workers": min(count, settings.workers, most)})
    try:
        from stream.batch.cluster import Cluster
    except ModuleNotFoundError as error:
        raise AirlightError("workers need Dask; install it with: pip install 'dask[distributed]'") from error
    return Cluster(settings, stop)


def run_on_workers(
    input: str, output: str, job: Job, progress: OnProgress | None, stop: threading.Event
) -> Result:
    if not (is_file_name(input) and is_file_name(output)):
        raise AirlightError("workers read and write files only; leave out --workers and --scheduler")
    with closing(open_source(input, job.settings)) as source:

        def most_tasks(slots: int) -> int:
            with muted():
                return 1 + len(split_points(source, output, job, slots))

        with closing(open_runner(job.settings, stop, most_tasks)) as runner:
            counter = FrameCounter(progress, source.expected_frames)
            if points := split_points(source, output, job, job.settings.workers or runner.slots):
                return run_in_segments(Path(input), Path(output), job, points, runner, counter)
            return run_whole(Path(input), Path(output), job, runner, counter)
