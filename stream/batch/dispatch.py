"""Choosing how a job is run: as a folder, in segments, on a worker, or in one plain pass."""

import threading
from contextlib import closing
from pathlib import Path

from stream.batch.folder import FolderRun
from stream.batch.one_file import run_in_segments, run_whole
from stream.batch.runner import open_runner
from stream.batch.splitting import split_points
from stream.batch.tally import Tally
from stream.errors import AirlightError
from stream.job import Job
from stream.media.locations import is_file_name
from stream.media.opening import open_source
from stream.pipeline import run_source
from stream.report import OnProgress, Result


def dispatch(
    input: str, output: str, job: Job, progress: OnProgress | None, stop: threading.Event
) -> list[Result]:
    job.require_guide(job.settings.guide is not None)
    if input and is_file_name(input) and Path(input).is_dir():
        folder = FolderRun(Path(input), output, job)
        with closing(open_runner(job.settings, stop)) as runner:
            return folder.run(runner, progress)
    on_workers = job.settings.workers or job.settings.scheduler
    if on_workers and not (is_file_name(input) and is_file_name(output)):
        raise AirlightError("workers read and write files only; leave out --workers and --scheduler")
    with (
        closing(open_source(input, job.settings)) as source,
        closing(open_runner(job.settings, stop)) as runner,
    ):
        tally = Tally(progress, source.expected_frames)
        if points := split_points(source, output, job, runner.slots):
            return [run_in_segments(Path(input), Path(output), job, points, runner, tally)]
        if on_workers:
            return [run_whole(Path(input), Path(output), job, runner, tally)]
        return [run_source(source, output, job, progress, stop)]
