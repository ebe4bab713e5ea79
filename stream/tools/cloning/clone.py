"""The function behind `airlight clone`."""

from pathlib import Path

from stream.media.locations import as_location
from stream.media.settings import Speed
from stream.pipeline.report import Report
from stream.running import run
from stream.tools.cloning.cutout import Method
from stream.tools.cloning.paster import Paster


def clone(
    source: str | Path,
    target: str | Path,
    output: str | Path,
    *,
    mask: str | Path | None = None,
    at: tuple[int, int] = (0, 0),
    method: Method = "poisson",
    codec: str | None = None,
    crf: float | None = None,
    speed: Speed | None = None,
    overwrite: bool = False,
) -> Report:
    """Paste part of a picture into another, or into every frame of a video, as `airlight clone` does.

    Args:
        source: The picture to take from.
        target: The picture or video to paste into.
        output: The file to write.
        mask: A picture whose white marks what to take. By default, the source's opaque part.
        at: The target's pixel under the source's top left corner.
        method: How the seam is hidden.
        codec, crf, speed, overwrite: As for `run`.

    Returns:
        A `Report`.

    Example:
        >>> airlight.clone("flash.jpg", "photo.jpg", "pasted.png", mask="mask.png").frames
        1
    """
    paster = Paster.checked(as_location(output), source=source, mask=mask, at=at, method=method)
    return run(target, output, paster, codec=codec, crf=crf, speed=speed, overwrite=overwrite)
