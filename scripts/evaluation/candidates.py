"""Scoring a refitted model before it replaces the one that ships."""

import argparse
from pathlib import Path
from types import ModuleType


def add_candidates(parser: argparse.ArgumentParser, **modules: ModuleType) -> None:
    """A flag for each module, whose file then stands in for the module's `SHIPPED` model."""
    for flag, module in modules.items():

        def use(path: str, module: ModuleType = module) -> None:
            if not Path(path).is_file():
                raise argparse.ArgumentTypeError(f"{path} is not a file")
            vars(module)["SHIPPED"] = Path(path)

        parser.add_argument(f"--{flag}", type=use, metavar="FILE", help=f"in place of {module.SHIPPED.name}")
