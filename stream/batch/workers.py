"""Choosing where tasks run, and running one file there."""

import threading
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
from stream.system.errors import AirlightError


def open_runner(settings: Settings, stop: threading.Event) -> Runner:
    if settings.workers is None and settings.scheduler is None:
        return InProcess(stop)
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
    with (
        closing(open_source(input, job.settings)) as source,
        closing(open_runner(job.settings, stop)) as runner,
    ):
        counter = FrameCounter(progress, source.expected_frames)
        if points := split_points(source, output, job, runner.slots):
            return run_in_segments(Path(input), Path(output), job, points, runner, counter)
        return run_whole(Path(input), Path(output), job, runner, counter)
