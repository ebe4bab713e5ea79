"""The command's entry point, and a check that nothing has overwritten the packages `stream` and `filters`.

Other projects install folders of those names too. So this module is installed beside them, and not within.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

RIVALS = {"stream": "stream-python", "filters": "phx-filters"}


def check_packages() -> None:
    for name, rival in RIVALS.items():
        spec = find_spec(name)
        if not (spec and spec.origin and Path(spec.origin).read_bytes().startswith(b'"""Airlight')):
            raise ImportError(
                f"Airlight's package '{name}' has been replaced by another, such as {rival}'s; "
                "install Airlight by itself, with pipx or in a new virtual environment"
            )


def main() -> None:
    try:
        check_packages()
    except ImportError as error:
        sys.exit(f"error: {error}")
    from stream.cli.main import main as command

    command()
