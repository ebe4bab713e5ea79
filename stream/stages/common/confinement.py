"""`confine`: keeping a stage to one side of the mask."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Annotated, Literal, TypeVar
from weakref import WeakKeyDictionary

import cv2
from pydantic import Field

from filters.planes.region import Region
from stream.frames.frame import Frame
from stream.frames.motion import Motion
from stream.frames.picture import Picture
from stream.stages.stage import Stage

Confine = Annotated[
    Literal["off", "inside", "outside"],
    Field(description="Work only inside the white of --mask, or only outside it"),
]
Confinable = TypeVar("Confinable", bound=Stage)
Process = Callable[[Confinable, Frame], Frame]

# A still mask is studied once, and forgotten with it.
_regions: WeakKeyDictionary[Picture, dict[str, Region]] = WeakKeyDictionary()


def confinable(process: Process[Confinable]) -> Process[Confinable]:
    """For the `process` of a stage with a `confine` option.

    The stage never sees the protected part: it is given a mirror image of the rest in its place.
    """

    @wraps(process)
    def confined(stage: Confinable, frame: Frame) -> Frame:
        if frame.mask is None or not stage.is_confined:
            return process(stage, frame)
        region = _region(frame.mask.picture, vars(stage)["confine"])
        hidden = _hidden(frame, region)
        treated = process(stage, hidden)
        if treated.picture is not hidden.picture:
            frame = replace(frame, picture=_blended(frame.picture, treated.picture, region))
        return replace(frame, maps=treated.maps)

    return confined


def as_seen_by(stage: Stage, frame: Frame) -> Frame:
    """The frame that a `confinable` stage is given."""
    if frame.mask is None or not stage.is_confined:
        return frame
    return _hidden(frame, _region(frame.mask.picture, vars(stage)["confine"]))


def _region(mask: Picture, side: str) -> Region:
    known = _regions.setdefault(mask, {})
    if side not in known:
        white = cv2.cvtColor(mask.rgb, cv2.COLOR_RGB2GRAY)
        known[side] = Region(white if side == "inside" else 1 - white)
    return known[side]


def _hidden(frame: Frame, region: Region) -> Frame:
    guide = frame.guide and replace(frame.guide, picture=_filled(frame.guide.picture, region))
    motion = frame.motion and Motion(region.filled(frame.motion.before), region.filled(frame.motion.now))
    return replace(frame, picture=_filled(frame.picture, region), guide=guide, mask=None, motion=motion)


def _filled(picture: Picture, region: Region) -> Picture:
    if picture.has_planes:
        return Picture(tuple(map(region.filled, picture.planes)), picture.colour)
    return Picture(region.filled(picture.rgb), picture.colour)


def _blended(before: Picture, after: Picture, region: Region) -> Picture:
    if before.colour.transfer != after.colour.transfer:  # The protected part must leave HDR with the rest.
        before = before.sdr()
    if after.has_planes and before.colour == after.colour:
        return Picture(tuple(map(region.blended, before.planes, after.planes)), after.colour)
    return Picture(region.blended(before.rgb, after.rgb), after.colour)
