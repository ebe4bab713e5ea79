"""Choosing how a job is run: as a folder, in segments, on a worker, or in one plain pass."""

import threading
from contextlib import closing
from pathlib import Path

from stream.batch.folder import FolderRun, expected_frames
from stream.batch.one_file import run_in_segments, run_whole
from stream.batch.runner import InProcess, open_runner
from stream.batch.splitting import split_points
from stream.batch.tally import Tally
from stream.errors import AirlightError
from stream.job import Job
from stream.media.locations import is_file_name, is_sequence
from stream.media.source import check_readable
from stream.pipeline import run_file
from stream.report import OnProgress, Result


def dispatch(
    input: str, output: str, job: Job, progress: OnProgress | None, stop: threading.Event
) -> list[Result]:
    job.require_guide(job.settings.guide is not None)
    if input and is_file_name(input) and Path(input).is_dir():
        folder = FolderRun(Path(input), output, job)
        with closing(open_runner(job.settings, stop)) as runner:
            return folder.run(runner, progress)
    if job.settings.workers or job.settings.scheduler:
        if not (is_file_name(input) and is_file_name(output)):
            raise AirlightError("workers read and write files only; leave out --workers and --scheduler")
        if not is_sequence(input):
            check_readable(Path(input))
    with closing(open_runner(job.settings, stop)) as runner:
        points = split_points(input, output, job, runner.slots)
        if isinstance(runner, InProcess) and not points:
            return [run_file(input, output, job, progress, stop)]
        tally = Tally(progress, expected_frames(Path(input), job.settings))
        if points:
            return [run_in_segments(Path(input), Path(output), job, points, runner, tally)]
        return [run_whole(Path(input), Path(output), job, runner, tally)]
