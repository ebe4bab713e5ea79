"""Warnings of settings that will have no effect. They are not errors, so that older scripts still run."""

from collections.abc import Iterator, Sequence

from stream.jobs.job import Job
from stream.media.locations import (
    STILL_EXTENSIONS,
    extension,
    is_camera,
    is_file_name,
    is_remote,
    is_sequence,
    is_url,
)
from stream.media.settings import Settings
from stream.system.errors import log


def warn_of_unused(job: Job, inputs: Sequence[str] = (), outputs: Sequence[str] = ()) -> None:
    for stage in job.stages:
        for why in stage.unused().values():
            log.warning("%s: %s", stage.name, why)
    changed = job.settings.model_dump(exclude_defaults=True)
    for key, why in _idle_settings(job, inputs, outputs):
        if key in changed:
            log.warning("--%s is ignored, since %s", key.replace("_", "-"), why)


def _idle_settings(job: Job, inputs: Sequence[str], outputs: Sequence[str]) -> Iterator[tuple[str, str]]:
    settings = job.settings
    if settings.guide is None:
        yield "guide_offset", "there is no --guide"
    if settings.serve is None:
        yield "token_file", "there is no --serve"
    if inputs and not any(map(is_remote, (*inputs, *outputs))):
        yield "wait", "it is for cameras and streams"
    if outputs and not any(map(is_file_name, outputs)):
        yield from ((key, "no output is a file") for key in ("rotate", "keep"))
    # A user's stage or loop may read them without saying so, and the preview may gain a stage that does.
    if outputs and all(stage.is_built_in for stage in job.stages):
        if not any(stage.uses_guide for stage in job.stages):
            yield "guide", "no stage uses one; add -s fuse"
        if not any(stage.name == "deshadow" or stage.is_confined for stage in job.stages):
            yield "mask", "no stage uses one; give a stage confine=inside or confine=outside"
    if inputs:
        yield from _idle_for_inputs(settings, inputs)
    if outputs and all(extension(output) in STILL_EXTENSIONS for output in outputs):
        yield from (
            (key, "it is for video, and only pictures are written")
            for key in ("codec", "crf", "bitrate", "speed")
        )
    if outputs and not any(is_url(output) or extension(output) in ("", settings.ext) for output in outputs):
        yield "ext", "no output is of that kind; a name's own extension comes first"


def _idle_for_inputs(settings: Settings, inputs: Sequence[str]) -> Iterator[tuple[str, str]]:
    if not any(map(is_camera, inputs)):
        yield "size", "it is a request to a camera; --scale resizes a file"
    if all(
        extension(name) in STILL_EXTENSIONS and not (is_sequence(name) or is_url(name)) for name in inputs
    ):
        yield from (
            (key, "a picture has no time or tracks") for key in ("start", "duration", "video_track", "fps")
        )
