"""`confine`: keeping a stage to one side of the mask, and to the pixels that are not hidden."""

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
from stream.frames.visibility import Merge, combined, filled, visible_region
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

    The stage sees neither the protected part nor hidden pixels. It is given a mirror image of the rest in
    their place, and they come back as they were.
    """

    @wraps(process)
    def confined(stage: Confinable, frame: Frame) -> Frame:
        seen, merges = _seen_and_merges(stage, frame)
        treated = process(stage, seen)
        if not merges:
            return treated
        picture = frame.picture
        if treated.picture is not seen.picture:
            picture = treated.picture
            for merge in merges:
                picture = combined(frame.picture, picture, merge)
        return replace(frame, picture=picture, maps=treated.maps)

    return confined


def as_seen_by(stage: Stage, frame: Frame) -> Frame:
    """The frame that a `confinable` stage is given. A user's stage is given hidden pixels as they are."""
    return _seen_and_merges(stage, frame)[0] if stage.is_built_in or stage.is_confined else frame


def _seen_and_merges(stage: Stage, frame: Frame) -> tuple[Frame, list[Merge]]:
    """The frame with its stand-ins, and the steps that put the originals back."""
    merges: list[Merge] = []
    if visible := visible_region(frame):
        frame = _filled(replace(frame, alpha=None, no_data=None), visible)
        merges.append(visible.restored)
    if frame.mask is not None and stage.is_confined:
        region = _region(frame.mask.picture, vars(stage)["confine"])
        frame = _filled(replace(frame, mask=None), region)
        merges.insert(0, region.blended)
    return frame, merges


def _region(mask: Picture, side: str) -> Region:
    known = _regions.setdefault(mask, {})
    if side not in known:
        white = cv2.cvtColor(mask.rgb, cv2.COLOR_RGB2GRAY)
        known[side] = Region(white if side == "inside" else 1 - white)
    return known[side]


def _filled(frame: Frame, region: Region) -> Frame:
    guide = frame.guide and replace(frame.guide, picture=filled(frame.guide.picture, region))
    motion = frame.motion and Motion(region.filled(frame.motion.before), region.filled(frame.motion.now))
    return replace(frame, picture=filled(frame.picture, region), guide=guide, motion=motion)
