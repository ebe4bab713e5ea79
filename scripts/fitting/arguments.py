"""The arguments that the fitting scripts share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from stream.media.writing.destination import Destination
from stream.system.errors import AirlightError


def fitting_parser(description: str | None) -> argparse.ArgumentParser:
    """The output has no default, so that no run replaces a shipped model unasked."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--overwrite", action="store_true")
    return parser


def training_arguments(parser: argparse.ArgumentParser, steps: int, rate: float) -> argparse.Namespace:
    """Add those of `training.fit`, and parse them all."""
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--rate", type=float, default=rate, help="the highest learning rate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--checkpoint", type=Path, help="weights to start from and to keep up to date")
    args = parser.parse_args()
    check_output(args)
    return args


def check_output(args: argparse.Namespace) -> None:
    """Fail now, and not after an hour of training."""
    Destination(args.output, args.overwrite).discard()


def run(main: Callable[[], None]) -> None:
    try:
        main()
    except (AirlightError, OSError) as error:
        sys.exit(str(error))
