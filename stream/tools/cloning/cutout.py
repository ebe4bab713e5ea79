"""A source picture and its mask, placed on a target's grid."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import cv2
import numpy as np

from filters.cloning import Paste
from filters.cloning.blend import blend, blend_levels, blend_reach
from filters.cloning.matte import matte, matte_band
from filters.cloning.poisson import poisson
from filters.colour.light import from_light, to_light
from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.picture import Picture
from stream.system.errors import AirlightError

Method = Literal["poisson", "mixed", "blend", "matte"]
FAINT = 0.05  # JPEG leaves specks this bright in the black of a mask.


@dataclass(frozen=True)
class Cutout:
    picture: Picture
    mask: np.ndarray  # (h, w) float32 in 0..1, the size of the picture.

    @classmethod
    def read(cls, source: Path, mask: Path | None) -> "Cutout":
        """With no mask, the source's own transparency serves, or else all of it is pasted."""
        from stream.media.stills.reading import read_still

        frame = read_still(source)
        region = np.ones((frame.height, frame.width), np.float32) if frame.alpha is None else frame.alpha
        if mask is not None:
            drawn = read_still(mask)
            painted = drawn.rgb.max(axis=2).clip(0, 1) * (1 if drawn.alpha is None else drawn.alpha)
            region = cv2.resize(painted, (frame.width, frame.height), interpolation=cv2.INTER_AREA)
        if not (region > 0.5).any():
            raise AirlightError(f"{mask or source} marks nothing; paint the part to paste white, on black")
        return cls(frame.picture, np.where(region > FAINT, region, np.float32(0)))

    def place(self, target: Picture, at: tuple[int, int], method: Method) -> tuple[slice, slice, Paste]:
        """The rows and columns of the target that may change, and what changes them."""
        left, top, width, height = cv2.boundingRect((self.mask > 0).astype(np.uint8))
        levels, band = blend_levels((height, width)), matte_band((height, width))
        margin = {"blend": blend_reach(levels), "matte": 3 * band}.get(method, 2)
        rows = _span(at[1] + top, height, margin, target.height)
        columns = _span(at[0] + left, width, margin, target.width)
        down = np.arange(rows.start, rows.stop) - at[1]
        across = np.arange(columns.start, columns.stop) - at[0]
        nearest = np.ix_(down.clip(0, self.picture.height - 1), across.clip(0, self.picture.width - 1))
        mask = self.mask[nearest] * (nearest[0] == down[:, None]) * (nearest[1] == across)
        if not (mask > 0.5).any():
            raise AirlightError(
                f"at {at[0]},{at[1]} the mask misses the {target.width}×{target.height} target; change --at"
            )
        source = self._encoded_like(target)[nearest]
        if method == "blend":
            return rows, columns, blend(source, mask, levels)
        if method == "matte":
            return rows, columns, matte(source, mask, band)
        return rows, columns, poisson(source, mask, mixed=method == "mixed")

    def _encoded_like(self, target: Picture) -> np.ndarray:
        own, wanted = self.picture.colour, target.colour
        if not wanted.hdr and FLOAT_DEPTH not in (own.depth, wanted.depth) and wanted.primaries != "bt2020":
            return self.picture.rgb
        light = to_light(self.picture.rgb, own.transfer, own.primaries)
        return from_light(light, wanted.transfer, wanted.primaries)


def _span(start: int, length: int, margin: int, limit: int) -> slice:
    """Widened to even ends, which subsampled chroma shares."""
    first, last = (start - margin) // 2 * 2, (start + length + margin + 1) // 2 * 2
    return slice(min(max(first, 0), limit), min(max(last, 0), limit))
