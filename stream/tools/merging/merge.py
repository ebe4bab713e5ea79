"""The function behind `airlight merge`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from filters.planes.encoding import FLOAT_DEPTH
from filters.tone.response import merge_exposures, recover_response
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.frames.photo_metadata import PhotoMetadata
from stream.frames.picture import Picture
from stream.jobs.job import Job, Stages
from stream.media.locations import RADIANCE_EXTENSIONS, WRITTEN_STILLS, extension
from stream.media.opening import protect_inputs
from stream.media.writing.destination import Destination, write_whole
from stream.pipeline.chain import Chain
from stream.pipeline.views import view
from stream.stages.linearise.response_file import encode_response, read_response
from stream.system.errors import AirlightError
from stream.tools.merging.times import Times, times_file

RADIANCE = Colour("rgb", FLOAT_DEPTH, transfer="linear")


def merge(
    pictures: str | Path | Sequence[str | Path],
    output: str | Path | None = None,
    stages: Stages = None,
    *,
    times: Times = None,
    align: bool = True,
    response: str | Path | None = None,
    save_response: str | Path | None = None,
    config: str | Path | None = None,
    overwrite: bool = False,
) -> np.ndarray:
    """Merge an exposure bracket, as `airlight merge` does.

    Args:
        pictures: The bracket's files, or their folder.
        output: A picture to write. Unless it is a radiance map, it is tone-mapped.
        stages, config: What to run before writing, as for `run`.
        times: The exposures in seconds, or a file of them. By default, those in the EXIF.
        align: Whether to undo shifts between the pictures.
        response: A saved camera curve to use, in place of recovering one.
        save_response: Where to save the curve.
        overwrite: Whether to replace existing files.

    Returns:
        The radiance from before any stage: float32 RGB, (h, w, 3). About the middle exposure's white is 1.

    Example:
        >>> airlight.merge("bracket", "merged.jpg").dtype
        dtype('float32')
    """
    from stream.media.stills.writing import (  # `import airlight` starts sooner without Pillow.
        encode_still,
    )
    from stream.tools.merging.bracket import Bracket, list_pictures

    paths = list_pictures([pictures] if isinstance(pictures, str | Path) else pictures)
    inputs = [str(name) for name in (*paths, times_file(times), response, config) if name is not None]
    _check_outputs([Path(name) for name in (output, save_response) if name is not None], inputs, overwrite)
    job = None if output is None else _job(extension(output), stages, config)
    curves = None if response is None else read_response(Path(response))

    bracket = Bracket.read(paths, times)
    if align:
        bracket.align()
    if curves is None:
        curves = recover_response(bracket.images, bracket.times)
    radiance = merge_exposures(bracket.images, bracket.times, curves)

    if save_response is not None:
        write_whole(Path(save_response), encode_response(curves), overwrite)
    if output is not None and job is not None:
        merged = Frame(Picture(radiance, RADIANCE))
        shown = view(job.settings.show, merged, Chain(job.stages).process(merged))
        write_whole(
            Path(output),
            encode_still(replace(shown, metadata=PhotoMetadata(bracket.icc_profile)), extension(output)),
            overwrite,
        )
    return radiance


def _job(ext: str, stages: Stages, config: str | Path | None) -> Job:
    if ext not in WRITTEN_STILLS:
        raise AirlightError("a merge makes one picture, so end its name in .exr, .hdr, .jpg or .png")
    if stages is None and config is None:
        stages = [] if ext in RADIANCE_EXTENSIONS else ["tonemap"]
    job = Job.build(stages, config, {})
    job.require_secondaries(guide=None, mask=None)
    return job


def _check_outputs(outputs: list[Path], inputs: list[str], overwrite: bool) -> None:
    """Fail before the work, not after."""
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise AirlightError(f"{outputs[0]} cannot hold both the picture and the response; name two files")
    for path in outputs:
        protect_inputs(str(path), *inputs)
        Destination(path, overwrite).discard()
