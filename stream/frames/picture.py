"""Pixels in whichever form they were last made, converted to the others only on demand."""

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from filters.lazy import cached_property
from filters.planes.buffers import borrow
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes, from_rgb, to_rgb
from filters.planes.large import recoded
from filters.planes.resize import resize
from filters.planes.shrink import fit_within, shrink
from stream.frames.colour import Colour

ANALYSIS_SIZE = 240  # The small copy's longer side, whatever the input's, so that all sizes look alike.
SPARSE = 48, 64
LARGE = 4_000_000  # Pixels of RGB beyond which a kernel is given 16 bits and not floats, to save memory.
PlaneKernel = Callable[..., None]


class Picture:
    """Made from native planes or from float RGB. Never write into its arrays: they are shared."""

    def __init__(self, pixels: Planes | np.ndarray, colour: Colour) -> None:
        self.colour = colour
        self.has_planes = isinstance(pixels, tuple)  # As its first form, so that they cost nothing.
        if isinstance(pixels, tuple):
            self.planes = pixels
            self.height, self.width = pixels[0].shape
        else:
            self.rgb = pixels
            self.height, self.width = pixels.shape[:2]

    @cached_property
    def planes(self) -> Planes:
        return from_rgb(self.rgb, self.colour)

    @cached_property
    def rgb(self) -> np.ndarray:
        return to_rgb(self.planes, self.colour)

    @cached_property
    def small(self) -> np.ndarray:
        if not self.has_planes:
            return self.shrunk(ANALYSIS_SIZE)
        first = self._small_first_plane
        return to_rgb((first, *(shrink(plane, first.shape) for plane in self.planes[1:])), self.colour)

    @cached_property
    def small_luma(self) -> np.ndarray:
        if not self.has_planes or self.colour.model == "rgb" or self.colour.depth == FLOAT_DEPTH:
            return cv2.transform(self.small, self.colour.rgb_to_ycbcr[:1])
        zero, span = self.colour.levels  # Most frames are never asked for their colours.
        return ((self._small_first_plane - zero[0]) / span[0]).clip(0, 1)

    @cached_property
    def sparse(self) -> np.ndarray:
        """Float RGB in 0..1 at a grid of single pixels. Unlike `small`, it keeps the noise."""
        return point_sampled(self, SPARSE)

    @cached_property
    def _small_first_plane(self) -> np.ndarray:
        return shrink(self.planes[0], fit_within(self.height, self.width, ANALYSIS_SIZE))

    def shrunk(self, long_side: int) -> np.ndarray:
        """Float RGB whose longer side is at most `long_side`."""
        shape = fit_within(self.height, self.width, long_side)
        if self.has_planes:
            return to_rgb(tuple(shrink(plane, shape) for plane in self.planes), self.colour)
        return cv2.resize(self.rgb, shape[::-1], interpolation=cv2.INTER_AREA)

    def blank_planes(self) -> Planes:
        """Contiguous, uninitialised planes shaped like this picture's, for a kernel to fill."""
        return tuple(borrow(plane.shape, plane.dtype) for plane in self.planes)

    def through(self, kernel: PlaneKernel, in_place: bool = False) -> "Picture":
        """After `kernel(planes, encoding, out=...)`, which takes YCbCr or grey. RGB is converted.

        `in_place` lets the kernel overwrite the chroma that it is given, which spares a large photo a copy.
        """
        if self.colour.model != "rgb":
            out = self.blank_planes()
            kernel(self.planes, self.colour, out=out)
            return Picture(out, self.colour)
        if self.has_planes and self.colour.depth != FLOAT_DEPTH and self.height * self.width > LARGE:
            ycbcr = Encoding("yuv", 16, matrix=self.colour.matrix)
            planes = recoded(self.planes, self.colour, ycbcr)
            out = np.empty_like(planes[0]), *(planes[1:] if in_place else map(np.empty_like, planes[1:]))
            kernel(planes, ycbcr, out=out)
            del planes
            return Picture(recoded(out, ycbcr, self.colour), self.colour)
        ycbcr = Encoding("yuv", FLOAT_DEPTH, matrix=self.colour.matrix)
        planes = from_rgb(self.rgb, ycbcr)
        out = tuple(borrow(plane.shape, plane.dtype) for plane in planes)
        kernel(planes, ycbcr, out=out)
        return Picture(
            np.clip(to_rgb(out, ycbcr), 0, None if self.colour.depth == FLOAT_DEPTH else 1), self.colour
        )

    def resized(self, height: int, width: int) -> "Picture":
        """The same picture stretched to another size, in its own encoding."""
        if (height, width) == (self.height, self.width):
            return self
        if not self.has_planes:
            return Picture(resize(self.rgb, (height, width)), self.colour)
        across, down = self.colour.subsampling
        shapes = (height, width), *[(-(-height // down), -(-width // across))] * 2
        return Picture(tuple(map(resize, self.planes, shapes)), self.colour)

    def in_three_planes(self) -> "Picture":
        """Grey becomes RGB."""
        if self.colour.model != "grey":
            return self
        return Picture(self.rgb, replace(self.colour, model="rgb", full_range=True))

    def as_rgb(self, depth: int) -> np.ndarray:
        """Full-range RGB samples, (h, w, 3), of 8 or 16 bits or float, in the picture's own curve."""
        stored = replace(self.colour, model="rgb", depth=depth, full_range=True, subsampling=(1, 1))
        return cv2.merge(
            self.planes if self.has_planes and stored == self.colour else from_rgb(self.rgb, stored)
        )


def point_sampled(picture: Picture, shape: tuple[int, int]) -> np.ndarray:
    """Float RGB in 0..1, from the nearest pixel to each point of a grid."""
    parts = picture.planes if picture.has_planes else (picture.rgb,)
    samples = tuple(cv2.resize(part, shape[::-1], interpolation=cv2.INTER_NEAREST) for part in parts)
    return np.clip(to_rgb(samples, picture.colour) if picture.has_planes else samples[0], 0, 1)
