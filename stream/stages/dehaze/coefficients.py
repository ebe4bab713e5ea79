"""The file that holds refitted coefficients of the colour attenuation prior."""

import json
from pathlib import Path

from filters.haze.colour_attenuation import PUBLISHED, Coefficients
from stream.system.errors import AirlightError
from stream.system.text_files import read_text

FORMAT = 1
LARGEST = 100
FIX = "make one with scripts/fit_colour_attenuation.py"


def coefficients_text(theta: Coefficients, sigma: float) -> str:
    return json.dumps({"version": FORMAT, "theta": list(theta), "sigma": sigma}, indent=2) + "\n"


def read_coefficients(path: Path | None) -> Coefficients:
    """The published ones, when there is no file."""
    if path is None:
        return PUBLISHED
    text = read_text(path)
    try:
        stored = json.loads(text)
        if stored["version"] != FORMAT:
            raise AirlightError(f"{path} is not of format version {FORMAT}; update Airlight, or {FIX}")
        constant, value, saturation = map(float, stored["theta"])
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise AirlightError(f"{path} is not JSON with a version and three numbers as theta; {FIX}") from None
    if not all(abs(number) <= LARGEST for number in (constant, value, saturation)):
        raise AirlightError(f"{path} has a theta that is not between -{LARGEST} and {LARGEST}; {FIX}")
    return constant, value, saturation
