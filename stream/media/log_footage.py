"""Which log curve footage is in: the one that `--log` names, or else the one that its file states."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from filters.colour.log import PUBLISHED, S_LOG3_IN_S_GAMUT3, Log, LutLog
from filters.lut.cube import Cube
from filters.lut.inverse import grey_response
from stream.frames.colour import UNSPECIFIED, Colour
from stream.frames.cube_file import read_cube
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.system.errors import AirlightError

# Where Sony's, Panasonic's, DJI's and ARRI's, and Apple's files name their curve.
STATEMENT = re.compile(
    r'CaptureGammaEquation" value="([^"]+)|<CaptureGamma>([^<]+)|ColorGammaSxS=(.+)'
    r"|(com\.apple\.[\w.-]+-log)",
    re.IGNORECASE,
)
# By the letters and digits of what they say.
STATED = {
    "slog3cine": PUBLISHED["slog3"],
    "slog3": S_LOG3_IN_S_GAMUT3,
    "vlog": PUBLISHED["vlog"],
    "vlogl": PUBLISHED["vlog"],
    "dlog": PUBLISHED["dlog"],
    "logc": PUBLISHED["logc3"],
    "comapplerec2020applelog": PUBLISHED["applelog"],
}
LEAST_RANGE = 0.25  # From black to white, of a table that gives a picture.


def find_statement(texts: Iterable[str]) -> str | None:
    """What a file calls its log curve, in any of its boxes or of its `key=value` tags."""
    names = (found[found.lastindex or 0].strip() for text in texts for found in STATEMENT.finditer(text))
    return next((name[:60] for name in names if "log" in name.lower()), None)


def chosen_log(setting: str | None, statement: str | None) -> Log | None:
    """`setting` is that of `--log`."""
    if setting is None:
        return STATED.get(re.sub(r"[^a-z0-9]", "", (statement or "").lower()))
    if setting == "off" or setting in PUBLISHED:
        return PUBLISHED.get(setting)
    return _by_table(setting, read_cube(Path(setting)))


@lru_cache(maxsize=4)
def _by_table(path: str, cube: Cube) -> LutLog:
    response = grey_response(cube)
    if response[-1] - response[0] < LEAST_RANGE or np.diff(response).min() < -0.02:
        raise AirlightError(
            f"{path} does not turn log into a picture; give --log the maker's LUT for Rec.709"
        )
    return LutLog(Path(path).name, cube)


def in_log(frame: Frame, log: Log | None) -> Frame:
    """The same samples, marked as being in that curve."""
    if log is None:
        return frame
    picture = frame.picture
    return replace(
        frame,
        picture=Picture(picture.planes if picture.has_planes else picture.rgb, _marked(picture.colour, log)),
    )


@lru_cache(maxsize=4)
def _marked(colour: Colour, log: Log) -> Colour:
    """One object serves many frames, as it keeps its matrices."""
    if colour.hdr:
        raise AirlightError(f"the footage is tagged as PQ or HLG, and so is not {log.name}; give --log off")
    # Floats are taken for linear light only for want of a tag.
    return replace(colour, log=log, transfer=UNSPECIFIED if colour.transfer == "linear" else colour.transfer)
