"""Which files of a folder are inputs, and where the output of each goes."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path

from stream.batch.ledger import NAME as LEDGER
from stream.media.locations import (
    CAMCORDER_VIDEOS,
    PHONE_STILLS,
    RADIANCE_EXTENSIONS,
    STILL_EXTENSIONS,
    extension,
    files_below,
    is_file_name,
    is_media,
)
from stream.media.opening import output_extension
from stream.system.errors import AirlightError, log

KEPT_CONTAINERS = ("mp4", "m4v", "mov", "mkv", "webm", "nut", "y4m")


def plan(
    folder: Path, output: str, ext: str | None, on_error: Callable[[OSError], object]
) -> dict[Path, Path]:
    """The output for each input, at the same place in the tree and under the same stem."""
    root = Path(output)
    if not is_file_name(output) or root.is_file():
        raise AirlightError(f"a folder gives a folder, and {output} is not one; name a folder with -o")
    if root.resolve() == folder.resolve():
        raise AirlightError(f"{output} is the input folder, which is never written to; choose another output")
    ext = ext and output_extension("", ext)
    sources = _inputs(folder, root, on_error)
    if not sources:
        raise AirlightError(f"{folder} holds no videos or pictures; check the name")
    targets: dict[Path, Path] = {}
    owners = {str(source.resolve()).casefold(): source for source in sources}  # Some disks ignore case.
    namesakes = Counter(str(source.with_suffix(_suffix(source, ext))).casefold() for source in sources)
    for source in sources:
        suffix = _suffix(source, ext)
        # Cameras write these beside a JPEG or an MP4 of the same name.
        is_twin = namesakes[str(source.with_suffix(suffix)).casefold()] > 1
        if is_twin and extension(source) in PHONE_STILLS | CAMCORDER_VIDEOS:
            suffix = source.suffix + suffix
        target = targets[source] = (root / source.relative_to(folder)).with_suffix(suffix)
        owner = owners.setdefault(str(target.resolve()).casefold(), source)
        if owner is not source:
            raise AirlightError(f"{owner} and {source} would share the output {target}; rename one of them")
    return targets


def _inputs(folder: Path, root: Path, on_error: Callable[[OSError], object]) -> list[Path]:
    """Not those in this run's output folder, nor in an earlier one's."""

    @cache
    def holds_outputs(parent: Path) -> bool:
        if parent == folder:
            return False
        return (
            parent.resolve() == root.resolve() or (parent / LEDGER).exists() or holds_outputs(parent.parent)
        )

    files = [path for path in files_below(folder, on_error) if not holds_outputs(path.parent)]
    if others := Counter(path.suffix.lower() or "unnamed" for path in files if not is_media(path)):
        log.info(
            "passing over %s files", ", ".join(f"{count} {kind}" for kind, count in others.most_common(5))
        )
    return list(filter(is_media, files))


def _suffix(source: Path, asked: str | None) -> str:
    """`--ext` applies to the files of its kind, so that a card of clips and photos needs one run."""
    own = extension(source)
    if asked and (asked in STILL_EXTENSIONS) == (own in STILL_EXTENSIONS):
        return f".{asked}"
    if own in PHONE_STILLS:
        return ".jpg"
    if own in RADIANCE_EXTENSIONS:
        return ".png"
    return f".{own}" if own in STILL_EXTENSIONS or own in KEPT_CONTAINERS else ".mp4"
