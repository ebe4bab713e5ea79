"""The record that stands beside a fitted model, from which it can be made again."""

import argparse
import hashlib
import json
import shlex
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from scripts.fitting.data_sets import picture_files, sha256

LIBRARIES = "numpy", "opencv-python-headless", "torch"


def record_of(args: argparse.Namespace, folders: Iterable[Path]) -> dict[str, Any]:
    return {
        "command": shlex.join(["python", *sys.orig_argv[1:]]),
        "seed": args.seed,
        "steps": args.steps,
        "resumed": bool(args.checkpoint and args.checkpoint.exists()),
        "libraries": {name: version(name) for name in LIBRARIES},
        "data": {folder.as_posix(): _contents(folder) for folder in folders},
    }


def write_record(record: dict[str, Any], model: Path) -> None:
    text = json.dumps({"sha256": sha256(model), **record}, indent=2)
    model.with_suffix(".json").write_text(text + "\n", "utf-8")


def _contents(folder: Path) -> dict[str, object]:
    """The digest is that of the files' own digests, a line each, in the order in which they are read."""
    digests = [sha256(path) for path in picture_files(folder)]
    listing = "".join(f"{digest}\n" for digest in digests)
    return {"files": len(digests), "sha256": hashlib.sha256(listing.encode()).hexdigest()}
