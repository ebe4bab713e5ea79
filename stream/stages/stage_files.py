"""Stages from a user's own Python file, as in `-s mine.py:Sharpen`.

Only a command line or a call can name one. A config or the preview's page never reaches this module.
"""

import hashlib
import importlib.util
import re
import sys
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from stream.system.errors import AirlightError, suggest

# A file, then a name within it, then options. A built-in stage's option may end in .py as well.
FILE_STAGE = re.compile(
    r"(?P<path>(?![\w-]{2,}:)[^\0]+?\.py)(?::(?P<name>[^:]*)(?::(?P<options>.*))?)?", re.I
)


def load_from_file(path: Path, name: str) -> Any:
    module = _module(path)
    own = [
        key
        for key, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ and not key.startswith("_")
    ]
    if not name:
        raise AirlightError(
            f"say which stage of {path.name} to run, as in {path.name}:{(own or ['Name'])[-1]}"
        )
    if not hasattr(module, name):
        raise AirlightError(f"{path.name} has no '{name}'; {suggest(name, own)}")
    return getattr(module, name)


def _module(path: Path) -> ModuleType:
    """It is run once for each version, under a name that hides no other module."""
    if not path.is_file():
        raise AirlightError(f"{path} does not exist; check the name")
    version = ascii((str(path), path.stat().st_mtime_ns)).encode()
    name = f"airlight_file_{hashlib.sha256(version).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path, loader=SourceFileLoader(name, str(path)))
        assert spec and spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # For modules beside it.
        try:
            spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            lines = [x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == str(path)]
            where = f", line {lines[-1]}," if lines else ""
            raise AirlightError(
                f"{path.name}{where} does not load ({type(error).__name__}: {error}); mend it"
            ) from error
    return sys.modules[name]
