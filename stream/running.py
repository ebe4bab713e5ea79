"""The three ways to run a chain: file to file, frame by frame, and on one array."""

import os
import threading
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np

from stream.batch.folder import FolderRun
from stream.batch.folder_plan import gives_a_folder, named_inputs
from stream.batch.frame_counter import FrameCounter
from stream.batch.one_file import run_in_segments
from stream.batch.runner import InProcess
from stream.batch.splitting import split_points
from stream.batch.workers import open_runner, run_on_workers
from stream.frames.frame import Frame, array_like
from stream.jobs.job import Job, Stages
from stream.jobs.unused import warn_of_unused
from stream.media.locations import as_location, is_folder, is_remote, is_url
from stream.media.log_footage import chosen_log, in_log
from stream.media.opening import awaited_source, open_source
from stream.media.settings import Speed
from stream.pipeline.chain import Chain
from stream.pipeline.one_pass import run_source
from stream.pipeline.processing import processed
from stream.pipeline.report import OnProgress, Report, Result
from stream.pipeline.views import view
from stream.service.run import run_service
from stream.system.errors import AirlightError
from stream.system.threads import in_thread


class FrameKeywords(TypedDict, total=False):
    guide: str | Path | None
    guide_offset: float | None
    mask: str | Path | None
    start: float | str | None
    duration: float | str | None
    fps: float | None
    size: str | None
    scale: str | None
    video_track: int | None
    insecure: bool | None
    wait: bool | None
    log: str | Path | None
    show: str | None


class RunKeywords(FrameKeywords, total=False):
    codec: str | None
    crf: float | None
    bitrate: int | str | None
    speed: Speed | None
    ext: str | None
    overwrite: bool
    segment: float | str | None
    workers: int | None
    scheduler: str | None
    rotate: float | str | None
    keep: str | None
    serve: int | str | None
    token_file: str | Path | None


def run(
    input: str | Path | Iterable[str | Path] | None = None,
    output: str | Path | Iterable[str | Path] | None = None,
    stages: Stages = None,
    *,
    config: str | Path | None = None,
    progress: OnProgress | None = None,
    stop: threading.Event | None = None,
    **settings: Unpack[RunKeywords],
) -> Report:
    """Do what `airlight run` does.

    Args:
        input: A file, folder, URL or camera; or several files, or a name with wildcards, which are run as
            a folder is. It may be left to the config.
        output: A file, folder or URL. One input may have several. It may be left to the config.
        stages: One or several. Each is text such as "dehaze:strength=1.2", a `Stage`, a function of a
            frame, or an object with `process(frame)`. By default, `dehaze`; `[]` copies the input.
        config: A config file or a preset, which `stages` and `settings` override.
        progress: Called with a `Progress` after each frame.
        stop: Setting it ends the run early, with a playable output.
        **settings: The command's other flags, such as `crf=18` or `log="slog3"`.

    Returns:
        A `Report`, with a `Result` for each input.

    Raises:
        AirlightError: For any fault but a folder's bad files, which the report lists.

    Example:
        >>> airlight.run("foggy.mp4", "clear.mp4", ["dehaze", "tonemap"], crf=18).failed
        ()
    """
    job = Job.build(stages, config, settings)
    inputs = named_inputs(_listed(job.settings.source if input is None else input))
    outputs = list(map(as_location, _listed(job.settings.to if output is None else output)))
    if not outputs and job.settings.serve is None:
        raise AirlightError("no output is named; give one, or serve the picture")
    stop = stop or threading.Event()
    if _is_plain(job, inputs, outputs):
        return run_job(job, inputs, outputs[0], progress, stop)
    if len(inputs) > 1 or is_folder(inputs[0]) or any(gives_a_folder(inputs, name) for name in outputs):
        raise AirlightError(
            "a folder has one output, with no URL, --serve or --rotate; run each file by itself"
        )
    if job.settings.workers or job.settings.scheduler:
        raise AirlightError("workers read and write single files only; leave out --workers and --scheduler")
    job.require_secondaries(job.settings.guide, job.settings.mask)
    warn_of_unused(job, inputs, outputs)
    return Report((run_service(inputs[0], outputs, job, progress, stop),))


def _listed(given: str | Path | Iterable[str | Path] | None) -> list[str | Path]:
    return [given] if isinstance(given, str | os.PathLike) else list(given or ())


def _is_plain(job: Job, inputs: list[str], outputs: list[str]) -> bool:
    """Whether it goes from files or a pipe to one file, folder or pipe. A folder's run checks the rest."""
    if len(outputs) != 1 or job.settings.serve is not None or job.settings.rotate:
        return False
    return gives_a_folder(inputs, outputs[0]) or not (is_remote(inputs[0]) or is_url(outputs[0]))


def run_job(
    job: Job, inputs: list[str], output: str, progress: OnProgress | None, stop: threading.Event
) -> Report:
    job.require_secondaries(job.settings.guide, job.settings.mask)
    if gives_a_folder(inputs, output):
        folder = FolderRun(inputs, output, job)
        with closing(open_runner(job.settings, stop, folder.most_tasks)) as runner:
            return Report(tuple(folder.run(runner, progress)))
    warn_of_unused(job, inputs, [output])
    run_one = run_on_workers if job.settings.workers or job.settings.scheduler else _run_here
    return Report((run_one(inputs[0], output, job, progress, stop),))


def _run_here(
    input: str, output: str, job: Job, progress: OnProgress | None, stop: threading.Event
) -> Result:
    """In one pass, unless the file is so long that it is worth being able to resume."""
    with closing(open_source(input, job.settings)) as source:
        points = split_points(source, output, job, slots=1)
        if not points:
            return run_source(source, output, job, progress, stop)
        counter = FrameCounter(progress, source.expected_frames)
        return run_in_segments(Path(input), Path(output), job, points, InProcess(stop), counter)


def frames(
    input: str | Path,
    stages: Stages = None,
    *,
    config: str | Path | None = None,
    **settings: Unpack[FrameKeywords],
) -> Generator[Frame, None, None]:
    """Yield the processed frames. Decoding and the stages run a few ahead, on their own threads.

    Args:
        input: A file, a sequence, a URL or a camera.
        stages: As for `run`.
        config: A config file or a preset.
        **settings: The command's flags for its input, such as `start=5`, and `show`.

    Yields:
        Each `Frame`, in order. After a fork, a generator that had begun raises `AirlightError`.

    Example:
        >>> [frame.time for frame in airlight.frames("foggy.mp4", duration=0.01)]
        [0.0]
    """
    job = Job.build(stages, config, settings)
    job.require_secondaries(job.settings.guide, job.settings.mask)
    warn_of_unused(job, [as_location(input)])
    source = awaited_source(as_location(input), job.settings, threading.Event())
    assert source is not None
    owner = os.getpid()
    try:
        with closing(in_thread(processed(source, job), "stages")) as items:
            yield from (item for item in items if isinstance(item, Frame))
    finally:
        if os.getpid() == owner:  # In a child, its decoder would wait for threads that are not there.
            source.close()


def process(
    image: np.ndarray,
    stages: Stages = None,
    *,
    config: str | Path | None = None,
    guide: np.ndarray | None = None,
    mask: np.ndarray | None = None,
    show: str | None = None,
    bgr: bool = False,
) -> np.ndarray:
    """Run a chain on one picture. For the frames of a clip, use a `Chain`.

    Args:
        image: Grey, RGB or RGBA; uint8, uint16, or float with white at 1.
        stages: As for `run`.
        config: A config file or a preset.
        guide: A flash or infrared picture, of any size.
        mask: White, or true, marks the region.
        show: "compare" or the name of a stage's map, to get that instead.
        bgr: Whether the arrays have blue first, as OpenCV's do.

    Returns:
        A new array of the same type and channels.

    Example:
        >>> airlight.process(np.full((90, 160, 3), 200, np.uint8), "dehaze:strength=1.2").dtype
        dtype('uint8')
    """
    job = Job.build(stages, config, {"show": show})
    job.require_secondaries(guide, mask)
    warn_of_unused(job)
    image = np.asarray(image)
    if mask is not None and mask.dtype == bool:
        mask = mask.astype(np.float32)
    guide_frame, mask_frame = (None if x is None else Frame.from_array(x, bgr=bgr) for x in (guide, mask))
    before = in_log(Frame.from_array(image, bgr=bgr), chosen_log(job.settings.log, None))
    before = replace(before, guide=guide_frame, mask=mask_frame)
    return array_like(image, view(job.settings.show, before, Chain(job.stages).process(before)), bgr)
