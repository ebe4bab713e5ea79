"""A digest of everything that decides an output, so that earlier work is reused only where it is the same."""

import hashlib
import inspect
import json
import secrets
from collections.abc import Callable
from pathlib import Path

from stream.jobs.job import Job
from stream.media.locations import is_file_name, is_sequence, media_files, sequence_files
from stream.media.settings import is_cube
from stream.stages.stage import Stage, UserStage

SAMPLES, SAMPLE_BYTES = 16, 1 << 16
NO_EFFECT_ON_PICTURE = {"overwrite", "workers", "scheduler", "segment", "insecure", "source", "to", "wait"}
NO_EFFECT_ON_PICTURE |= {"token_file"}


def fingerprint(source: Path, job: Job) -> str:
    """Defaults are left out, so that a release with new options still knows earlier work."""
    settings = job.settings.model_dump(exclude_defaults=True, exclude=NO_EFFECT_ON_PICTURE)
    for role in settings.keys() & {"guide", "mask", *["log"] * is_cube(job.settings.log)}:
        settings[role] = _location(settings[role])
    facts = [_file(source), [_stage(stage) for stage in job.stages], settings]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def unchanged_inputs(source: Path, job: Job) -> Callable[[], bool]:
    """A check that these stored inputs are still what they are now. Each segment opens them afresh."""
    locations = [x for x in (str(source.absolute()), job.settings.guide, job.settings.mask) if x]
    before = list(map(_location, locations))
    return lambda: list(map(_location, locations)) == before


def _file(path: Path) -> list[object]:
    """Size, time and samples of the content: reading a whole card again would take minutes."""
    status, digest = path.stat(), hashlib.sha256()
    with path.open("rb") as file:
        for n in range(SAMPLES):
            file.seek(max(0, status.st_size - SAMPLE_BYTES) * n // (SAMPLES - 1))
            digest.update(file.read(SAMPLE_BYTES))
    return [status.st_size, status.st_mtime_ns, digest.hexdigest()]


def _location(location: str) -> object:
    path = Path(location)
    if is_sequence(location) or path.is_dir():
        return [_file(file) for file in (media_files(path) if path.is_dir() else sequence_files(location))]
    return _file(path) if is_file_name(location) and path.is_file() else _unknowable()


def _stage(stage: Stage) -> object:
    options = stage.model_dump(mode="json", exclude_defaults=True)
    for key in options.keys() & stage.path_options():
        options[key] = _location(options[key])
    if stage.is_built_in:
        return [stage.name, options]
    try:
        code = _unknowable() if isinstance(stage, UserStage) else _file(Path(inspect.getfile(type(stage))))
    except (OSError, TypeError):  # Defined at a prompt.
        code = _unknowable()
    return [type(stage).__qualname__, options, code]


def _unknowable() -> str:
    """Stands for what may have changed unseen, such as a URL or a closure. It never matches."""
    return secrets.token_hex()
