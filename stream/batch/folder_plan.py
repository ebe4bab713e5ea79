"""Which files are inputs, and where in the output folder each goes."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from stream.batch.ledger import NAME as LEDGER
from stream.media.locations import (
    CAMCORDER_VIDEOS,
    PHONE_STILLS,
    RADIANCE_EXTENSIONS,
    STILL_EXTENSIONS,
    as_location,
    extension,
    file_location,
    files_below,
    is_file_name,
    is_folder,
    is_media,
    is_sequence,
)
from stream.media.opening import output_extension
from stream.system.errors import AirlightError, log

KEPT_CONTAINERS = ("mp4", "m4v", "mov", "mkv", "webm", "nut", "y4m")
OnError = Callable[[OSError], object]


def named_inputs(given: Iterable[str | os.PathLike[str]]) -> list[str]:
    """With wildcards expanded, which Windows leaves to the program. A real file of that name wins."""
    inputs = []
    for name in given:
        location = as_location(name)
        is_pattern = isinstance(name, str) and is_file_name(name) and re.search(r"[*?]", name)
        if not is_pattern or os.path.lexists(location):
            inputs.append(location)
        elif matches := _matches(Path(location)):
            inputs += map(file_location, matches)
        else:
            raise AirlightError(f"no file matches {location}; check the folder and the pattern")
    if not inputs:
        raise AirlightError("there is no input; name a video, a picture or a folder")
    return list(dict.fromkeys(inputs))


def gives_a_folder(inputs: list[str], output: str) -> bool:
    if len(inputs) > 1 or is_folder(inputs[0]):
        return True
    return is_folder(output) or (is_file_name(output) and output.endswith(("/", os.sep)))


def places(inputs: list[str], root: Path | None, on_error: OnError) -> dict[Path, Path]:
    """Each file among `inputs` or below them, and its place within the output folder `root`."""
    found = {}
    for name in inputs:
        path = Path(name)
        if not is_file_name(name) or is_sequence(name):
            raise AirlightError(
                f"{name} is not a file, so it cannot go into a folder; name its output with -o"
            )
        if not path.is_dir():
            found[path] = Path(path.name)
        elif root and root.resolve() == path.resolve():
            raise AirlightError(
                f"{root} is the input folder, which is never written to; choose another output"
            )
        else:  # Among other inputs, a folder keeps its name.
            below = Path(path.resolve().name if len(inputs) > 1 else "")
            found |= {file: below / file.relative_to(path) for file in _inputs(path, root, on_error)}
    if not found:
        raise AirlightError(f"{inputs[0]} holds no videos or pictures; check the name")
    return found


def check_folder(inputs: list[str], output: str) -> None:
    is_named_as_file = len(inputs) > 1 and is_media(Path(output)) and not gives_a_folder(inputs[:1], output)
    if not is_file_name(output) or Path(output).is_file() or is_named_as_file:
        cause = "several inputs give" if len(inputs) > 1 else "a folder gives"
        raise AirlightError(f"{cause} a folder, and {output} is not one; name a folder with -o")


def plan(sources: dict[Path, Path], root: Path, ext: str | None, any_twins: bool = False) -> dict[Path, Path]:
    """The output for each of `places`, under the same stem.

    Two that would share one are refused, unless they are a camera's pair or `any_twins` is set.
    """
    ext = ext and output_extension("", ext)
    targets: dict[Path, Path] = {}
    owners = {str(source.resolve()).casefold(): source for source in sources}  # Some disks ignore case.
    namesakes = Counter(str(source.with_suffix(output_suffix(source, ext))).casefold() for source in sources)
    for source in sources:
        suffix = output_suffix(source, ext)
        # Cameras write these beside a JPEG or an MP4 of the same name.
        is_twin = namesakes[str(source.with_suffix(suffix)).casefold()] > 1
        is_converted = source.suffix.lower() != suffix
        if is_twin and (extension(source) in PHONE_STILLS | CAMCORDER_VIDEOS or (any_twins and is_converted)):
            suffix = source.suffix + suffix
        target = targets[source] = (root / sources[source]).with_suffix(suffix)
        owner = owners.setdefault(str(target.resolve()).casefold(), source)
        if target.resolve() == source.resolve():
            raise AirlightError(f"{source} would be its own output; choose another folder with -o")
        if owner is not source:
            raise AirlightError(f"{owner} and {source} would share the output {target}; rename one of them")
    return targets


def _matches(pattern: Path) -> list[Path]:
    """As a shell would match, except that brackets are ordinary letters."""
    parts = (x if x == "**" else re.sub(r"\*+", "*", x) for x in pattern.relative_to(pattern.anchor).parts)
    found = Path(pattern.anchor).glob("/".join(parts).replace("[", "[[]"))
    return sorted(path for path in found if pattern.name.startswith(".") or not path.name.startswith("."))


def _inputs(folder: Path, root: Path | None, on_error: OnError) -> list[Path]:
    """Not those in this run's output folder, nor in an earlier one's."""

    @cache
    def holds_outputs(parent: Path) -> bool:
        if parent == folder:
            return False
        is_root = root is not None and parent.resolve() == root.resolve()
        return is_root or (parent / LEDGER).exists() or holds_outputs(parent.parent)

    files = [path for path in files_below(folder, on_error) if not holds_outputs(path.parent)]
    if others := Counter(path.suffix.lower() or "unnamed" for path in files if not is_media(path)):
        log.info(
            "passing over %s files", ", ".join(f"{count} {kind}" for kind, count in others.most_common(5))
        )
    return list(filter(is_media, files))


def output_suffix(source: Path, asked: str | None) -> str:
    """`--ext` applies to the files of its kind, so that a card of clips and photos needs one run."""
    own = extension(source)
    if asked and (asked in STILL_EXTENSIONS) == (own in STILL_EXTENSIONS):
        return f".{asked}"
    if own in PHONE_STILLS:
        return ".jpg"
    if own in RADIANCE_EXTENSIONS:
        return ".png"
    return f".{own}" if own in STILL_EXTENSIONS or own in KEPT_CONTAINERS else ".mp4"
