"""The record that stands beside a fitted model, from which it can be made again."""

import hashlib
import json
import shlex
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from scripts.fitting.data_sets import picture_files, sha256

LIBRARIES = "numpy", "opencv-python-headless"


def record_of(sources: Iterable[Path], library: str, **settings: object) -> dict[str, Any]:
    """`library` is the one that does the fitting."""
    return {
        "command": shlex.join(["python", *sys.orig_argv[1:]]),
        **settings,
        "libraries": {name: version(name) for name in (*LIBRARIES, library)},
        "data": {source.as_posix(): _contents(source) for source in sources},
    }


def write_record(record: dict[str, Any], model: Path) -> None:
    text = json.dumps({"sha256": sha256(model), **record}, indent=2)
    model.with_suffix(".json").write_text(text + "\n", "utf-8")


def _contents(source: Path) -> dict[str, object]:
    """The digest is that of the files' own digests, a line each, in the order in which they are read."""
    digests = [sha256(path) for path in ([source] if source.is_file() else picture_files(source))]
    listing = "".join(f"{digest}\n" for digest in digests)
    return {"files": len(digests), "sha256": hashlib.sha256(listing.encode()).hexdigest()}
