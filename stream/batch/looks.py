"""Telling when a release gives a chain another look, so that outputs of two looks are not mixed unawares."""

import hashlib
import json
from functools import cache
from importlib.resources import files

from stream.jobs.job import Job
from stream.stages.stage import Stage

# Raise a stage's count when a change to its code alters its pictures. A new model needs no change here.
REVISIONS = {
    "balance": 1,
    "brighten": 2,
    "dehaze": 4,
    "denoise": 2,
    "dereflect": 1,
    "deshadow": 5,
    "fuse": 2,
    "lut": 1,
    "tonemap": 2,
    "underwater": 2,
}
# The packages of `filters` that hold a stage's models.
MODELS = {
    "brighten": ["scene"],
    "dehaze": ["haze", "scene"],
    "dereflect": ["reflection"],
    "deshadow": ["shadow"],
    "fuse": ["fusion"],
    "underwater": ["scene"],
}
MODEL_SUFFIXES = ".onnx", ".npz"


def look(job: Job) -> int:
    """A digest of the built-in stages' revisions and models.

    It keeps segments of two looks apart. It is no part of the fingerprint, so finished files stay finished.
    """
    facts = [_facts(stage) for stage in job.stages if stage.is_built_in and stage.name in REVISIONS]
    return int(hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:12], 16) if facts else 0


def _facts(stage: Stage) -> object:
    return REVISIONS[stage.name], [x for package in MODELS.get(stage.name, []) for x in _digests(package)]


@cache
def _digests(package: str) -> list[str]:
    models = (file for file in (files("filters") / package).iterdir() if file.name.endswith(MODEL_SUFFIXES))
    return sorted(hashlib.sha256(model.read_bytes()).hexdigest() for model in models)
