"""A folder in, a folder out: each file on its own, and a bad one does not stop the rest."""

import threading
from pathlib import Path

from stream.errors import AirlightError, log
from stream.job import Job
from stream.media.companion import match_by_stem
from stream.media.containers import CONTAINERS
from stream.media.destination import writing
from stream.media.locations import PIPE, RADIANCE_EXTENSIONS, STILL_EXTENSIONS, extension, media_files
from stream.media.opening import output_extension
from stream.pipeline import run_file
from stream.report import OnProgress, Result


def run_folder(
    folder: Path, output: str, job: Job, progress: OnProgress | None, stop: threading.Event
) -> list[Result]:
    job.require_guide(job.settings.guide is not None)
    results = []
    for source, target in plan(folder, output, job.settings.ext).items():
        if stop.is_set():
            break
        try:
            with writing(target.parent):
                target.parent.mkdir(parents=True, exist_ok=True)
            own_job = _with_companions(job, source.relative_to(folder))
            results.append(run_file(str(source), str(target), own_job, progress, stop))
        except AirlightError as error:
            log.error("%s", error)
            results.append(Result(str(source), error=str(error)))
    return results


def plan(folder: Path, output: str, ext: str | None) -> dict[Path, Path]:
    """The output for each input, at the same place in the tree and under the same stem."""
    root = Path(output)
    if output == PIPE or root.is_file():
        raise AirlightError(f"a folder gives a folder, and {output} is not one; name a folder with -o")
    if root.resolve() == folder.resolve():
        raise AirlightError(f"{output} is the input folder, which is never written to; choose another output")
    ext = ext and output_extension("", ext)
    within = folder.resolve() in root.resolve().parents
    sources = [
        path for path in media_files(folder) if not (within and root.resolve() in path.resolve().parents)
    ]
    if not sources:
        raise AirlightError(f"{folder} holds no videos or pictures; check the name")
    targets: dict[Path, Path] = {}
    owners = {str(source.resolve()).casefold(): source for source in sources}  # Some disks ignore case.
    for source in sources:
        target = targets[source] = (root / source.relative_to(folder)).with_suffix(_suffix(source, ext))
        owner = owners.setdefault(str(target.resolve()).casefold(), source)
        if owner is not source:
            raise AirlightError(f"{owner} and {source} would share the output {target}; rename one of them")
    return targets


def _suffix(source: Path, asked: str | None) -> str:
    """`--ext` applies to the files of its kind, so that a card of clips and photos needs one run."""
    own = extension(source)
    if asked and (asked in STILL_EXTENSIONS) == (own in STILL_EXTENSIONS):
        return f".{asked}"
    if own in RADIANCE_EXTENSIONS:
        return ".png"
    return (
        f".{own}" if own in STILL_EXTENSIONS or (own in CONTAINERS and own not in ("avi", "ts")) else ".mp4"
    )


def _with_companions(job: Job, relative: Path) -> Job:
    folders = {"guide": job.settings.guide, "mask": job.settings.mask}
    matched = {
        role: str(match_by_stem(role, Path(location), relative))
        for role, location in folders.items()
        if location and Path(location).is_dir()
    }
    return job.with_settings(**matched)
