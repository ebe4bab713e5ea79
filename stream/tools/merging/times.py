"""How much light each picture of a bracket was given."""

import math
import os
import re
import warnings
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from stream.system.errors import AirlightError
from stream.system.text_files import read_text

Times = str | Path | Sequence[float | str] | None
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?|\d+/\d+"
SHORTEST, LONGEST = 1e-9, 1e9


def exposures(paths: Sequence[Path], given: Times, exif: Sequence[bytes | None] = ()) -> list[float]:
    """From a list, from text such as `1/250,1/60`, from a file of such text, or else from EXIF."""
    if given is None:
        return _from_exif(paths, exif)
    if isinstance(given, str | Path):
        file = times_file(given)
        given = _words(str(given)) if file is None else _from_file(file, paths)
    if len(given) != len(paths):
        raise AirlightError(f"there are {len(paths)} pictures and {len(given)} times; give one time for each")
    return [_seconds(str(time)) for time in given]


def times_file(given: Times) -> Path | None:
    """The file that is named, if one is. Text that is no file and starts like a number is a list."""
    if isinstance(given, str) and (os.path.lexists(given) or not re.match(r"\s*(-?\.?\d|$)", given)):
        return Path(given)
    return given if isinstance(given, Path) else None


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _seconds(word: str) -> float:
    valid = re.fullmatch(NUMBER, word) and len(word) < 40 and not re.search("/0+$", word)
    if not (valid and SHORTEST <= Fraction(word) <= LONGEST):
        raise AirlightError(f"'{word}' is no exposure time; write seconds above zero, such as 0.5 or 1/250")
    return float(Fraction(word))


def _from_file(file: Path, paths: Sequence[Path]) -> list[str]:
    """Times alone, in the pictures' order; or lines that give a picture's name and then its time."""
    lines = [line.strip() for line in read_text(file).splitlines() if not line.lstrip().startswith("#")]
    words = _words(" ".join(lines))
    if all(re.fullmatch(NUMBER, word) for word in words):
        return words
    times = []
    for path in paths:
        pattern = rf'"?{re.escape(path.name)}"?[\s,;]+([^\s,;]+)'
        match = next(filter(None, (re.match(pattern, line) for line in lines)), None)
        if match is None:
            raise AirlightError(f"{file} has no time for {path.name}; add a line such as: {path.name} 1/60")
        times.append(match[1])
    return times


def _from_exif(paths: Sequence[Path], exif: Sequence[bytes | None]) -> list[float]:
    """Cameras also bracket by aperture or sensitivity, so those count if every picture records them."""
    times, apertures, speeds = zip(*map(_settings, exif), strict=True)
    if not all(times):
        missing = paths[times.index(0)]
        raise AirlightError(
            f"{missing} records no exposure time; give them all, as in --times 1/250,1/60,1/15"
        )
    return [
        time
        * (speed / speeds[0] if all(speeds) else 1)
        * ((apertures[0] / aperture) ** 2 if all(apertures) else 1)
        for time, aperture, speed in zip(times, apertures, speeds, strict=True)
    ]


def _settings(block: bytes | None) -> list[float]:
    """Seconds, f-number and ISO, each 0 if it is unknown."""
    from PIL import ExifTags, Image

    names = ExifTags.Base.ExposureTime, ExifTags.Base.FNumber, ExifTags.Base.ISOSpeedRatings
    try:
        with warnings.catch_warnings(action="ignore"):
            exif = Image.Exif()
            exif.load(block or b"")
            tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
            values = [tags.get(name, 0) for name in names]
            numbers = [float(value[0] if isinstance(value, tuple) else value) for value in values]
    except Exception:  # Damaged metadata raises nearly anything.
        return [0, 0, 0]
    return [number if math.isfinite(number) and number > 0 else 0 for number in numbers]
