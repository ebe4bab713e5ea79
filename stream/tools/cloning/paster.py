"""The stage behind `airlight clone`."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field

from filters.cloning import Paste
from filters.planes.encoding import FLOAT_DEPTH, from_rgb
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.media.opening import protect_inputs
from stream.stages.stage import Stage
from stream.tools.cloning.cutout import Cutout, Method


def _pair(value: Any) -> Any:
    parts = value.split(",") if isinstance(value, str) else value
    if not hasattr(parts, "__len__") or len(parts) != 2:
        raise ValueError("write the pixels across and down, such as 20,150")
    return parts


Pixels = Annotated[int, Field(ge=-100_000, le=100_000)]


class Paster(Stage):
    """Paste part of a picture onto every frame."""

    name = "clone"

    source: Path
    mask: Path | None = None
    at: Annotated[tuple[Pixels, Pixels], BeforeValidator(_pair)] = (0, 0)
    method: Method = "poisson"

    _placed: tuple[object, slice, slice, Paste] | None = None

    def __getstate__(self) -> dict[Any, Any]:
        """Workers place the source for themselves."""
        return super().__getstate__() | {"__pydantic_private__": {"_placed": None}}

    @classmethod
    def checked(cls, output: str, **options: Any) -> Self:
        """One whose files can be read and are not the output, so that a folder fails once and early."""
        paster = cls(**options)
        Cutout.read(paster.source, paster.mask)
        protect_inputs(output, str(paster.source), None if paster.mask is None else str(paster.mask))
        return paster

    def process(self, frame: Frame) -> Frame:
        colour, kind = frame.colour, (frame.height, frame.width, frame.colour)
        if self._placed is None or self._placed[0] != kind:
            cutout = Cutout.read(self.source, self.mask)
            self._placed = kind, *cutout.place(frame.picture, self.at, self.method)
        _, rows, columns, paste = self._placed
        out = frame.picture.blank_planes()
        for plane, original in zip(out, frame.planes, strict=True):
            plane[:] = original
        across, down = colour.subsampling
        chroma = np.s_[
            rows.start // down : -(-rows.stop // down), columns.start // across : -(-columns.stop // across)
        ]
        regions = (out[0][rows, columns], *(plane[chroma] for plane in out[1:]))
        before = Picture(regions, colour).rgb
        # Adding the change, not storing the result, spares what did not change a trip through RGB.
        old, new = from_rgb(before, colour), from_rgb(paste(before), colour)
        top = None if colour.depth == FLOAT_DEPTH else 2**colour.depth - 1
        for region, was, now in zip(regions, old, new, strict=True):
            region[:] = np.clip(region.astype(np.float32) - was + now, 0, top)
        return frame.with_planes(out)
