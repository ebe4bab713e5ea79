"""A picture, and the facts that travel with it."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import cv2
import numpy as np

from filters.planes.encoding import FLOAT_DEPTH, Planes
from stream.frames.colour import Colour
from stream.frames.display import as_sdr, displayable
from stream.frames.motion import Motion
from stream.frames.photo_metadata import PhotoMetadata
from stream.frames.picture import Picture
from stream.frames.verdict import Verdict
from stream.system.errors import AirlightError

DEPTHS = {np.dtype(np.uint8): 8, np.dtype(np.uint16): 16}
BRIGHTEST = np.float32(1e9)  # Times white. Filters square their samples, and sum the squares.


@dataclass(frozen=True, eq=False)
class Frame:
    """One upright, progressive frame. Stages return a new one and never write into its arrays.

    Get one from `frames`, or make one with `from_array`.

    Example:
        >>> frame = airlight.Frame.from_array(photo, time=0.5)
        >>> frame.with_rgb(1 - frame.rgb).to_array().shape == (frame.height, frame.width, 3)
        True
    """

    picture: Picture
    timestamp: Fraction = Fraction(0)  # Seconds from the start of the source, exactly.
    duration: Fraction = Fraction(0)  # Zero for a still.
    starts_shot: bool = True
    live: bool = False  # The source will not wait, so slow work must not hold the frame up.
    alpha: np.ndarray | None = None  # (h, w) float32 in 0..1, passed through untouched.
    metadata: PhotoMetadata | None = None  # That of the picture file which it came from.
    guide: Frame | None = None  # The second stream's frame for this moment, at its own size.
    mask: Frame | None = None  # Likewise; white marks the region.
    motion: Motion | None = None  # None when the frame starts a shot.
    maps: Mapping[str, np.ndarray] = field(default_factory=dict)  # What stages estimated, 0..1, any size.
    has_time: bool = False  # Made from an array and given a time. A `Chain` works out its duration.
    changes: tuple[float, ...] = ()  # How far each stage so far has moved the picture, in levels of 255.
    verdicts: tuple[Verdict | None, ...] = ()  # What each stage so far decided about the shot.
    no_data: np.ndarray | None = None  # (h, w) bool: the pixels of a map that hold no measurement.
    wraps: bool = False  # A full panorama, whose left and right sides join.
    overhang: float = 0.0  # While it is unwrapped, the share of its width at each side that is a repeat.

    @classmethod
    def from_array(cls, image: np.ndarray, time: float | None = None, *, bgr: bool = False) -> Frame:
        """From (h, w) grey, (h, w, 3) RGB or (h, w, 4) RGBA; uint8, uint16, or float with white at 1.

        With a `time` in seconds, it is a frame of video. `bgr` says that blue comes first, as in OpenCV.
        """
        image = np.asarray(image)
        channels = image.shape[2] if image.ndim == 3 else 1
        if image.ndim not in (2, 3) or channels not in (1, 3, 4) or not image.size:
            raise AirlightError(
                f"an image of shape {image.shape} is no picture; give (h, w), (h, w, 3) or (h, w, 4)"
            )
        if image.dtype.kind == "f":
            image = np.minimum(finite(image), BRIGHTEST)
        elif image.dtype not in DEPTHS:
            raise AirlightError(
                f"an image of type {image.dtype} has no known white; give uint8, uint16 or float"
            )
        planes = tuple(cv2.split(np.ascontiguousarray(image)))
        colour = Colour("grey" if channels == 1 else "rgb", DEPTHS.get(image.dtype, FLOAT_DEPTH))
        picture, alpha = Picture(planes[:3][:: -1 if bgr else 1], colour), unit_alpha(planes, colour)
        return cls(picture, Fraction(time or 0), alpha=alpha, has_time=time is not None)

    @property
    def time(self) -> float:
        """The timestamp in seconds."""
        return float(self.timestamp)

    @property
    def is_still(self) -> bool:
        """Whether it is a photo and not a frame of video."""
        return not self.duration

    @property
    def width(self) -> int:
        return self.picture.width

    @property
    def height(self) -> int:
        return self.picture.height

    @property
    def colour(self) -> Colour:
        return self.picture.colour

    @property
    def planes(self) -> Planes:
        """The native planes, as `colour` describes them. Their rows may be padded."""
        return self.picture.planes

    @property
    def rgb(self) -> np.ndarray:
        """Full-size float32 RGB, (h, w, 3), in the frame's own transfer curve and primaries."""
        return self.picture.rgb

    @property
    def small(self) -> np.ndarray:
        """Like `rgb`, but at most 240 pixels on the longer side, and far cheaper."""
        return self.picture.small

    @property
    def small_luma(self) -> np.ndarray:
        return self.picture.small_luma

    def to_array(self, *, bgr: bool = False) -> np.ndarray:
        """A new 8-bit array, (h, w, 3): RGB, or with `bgr` in OpenCV's order."""
        rgb = (as_sdr if self.colour.hdr else displayable)(self.picture).as_rgb(8)
        return cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR) if bgr else rgb

    def alpha_at(self, depth: int) -> np.ndarray | None:
        """The alpha plane as integers of another depth."""
        if self.alpha is None:
            return None
        scaled = np.clip(self.alpha, 0, 1) * (2**depth - 1) + 0.5
        return scaled.astype(np.uint8 if depth == 8 else np.uint16)

    def with_rgb(self, rgb: np.ndarray, colour: Colour | None = None) -> Frame:
        """This frame showing float `rgb`. It is stored as `colour` says, or else as before."""
        return replace(self, picture=Picture(np.ascontiguousarray(rgb, np.float32), colour or self.colour))

    def with_planes(self, planes: Planes, colour: Colour | None = None) -> Frame:
        return replace(self, picture=Picture(tuple(planes), colour or self.colour))

    def with_maps(self, **maps: np.ndarray) -> Frame:
        return replace(self, maps=ChainMap(maps, self.maps))  # type: ignore[arg-type]


def unit_alpha(planes: Planes, colour: Colour) -> np.ndarray | None:
    """The fourth plane, if there is one, scaled to 0..1."""
    if len(planes) < 4:
        return None
    return planes[3] / np.float32(1 if colour.depth == FLOAT_DEPTH else 2**colour.depth - 1)


def finite(image: np.ndarray) -> np.ndarray:
    """Float32 light that kernels can trust: NaN and negatives become 0, infinity the brightest value."""
    with np.errstate(over="ignore", invalid="ignore"):
        image = image.astype(np.float32)
    brightest = image.max(where=np.isfinite(image), initial=1)
    return np.maximum(np.nan_to_num(image, copy=False, posinf=brightest), 0, out=image)


def array_like(image: np.ndarray, frame: Frame, bgr: bool) -> np.ndarray:
    """A new array of the frame's picture, with the type and channels of the `image` that it was made from."""
    result = frame.picture.as_rgb(DEPTHS.get(image.dtype, FLOAT_DEPTH))
    if image.dtype.kind == "f":
        result = np.minimum(result, np.finfo(image.dtype).max).astype(image.dtype, copy=False)
    if image.ndim == 2 or image.shape[2] == 1:
        return result[..., 0].copy() if image.ndim == 2 else result[..., :1].copy()
    result = np.ascontiguousarray(result[..., ::-1]) if bgr else result
    return result if frame.alpha is None or image.shape[2] == 3 else np.dstack([result, image[..., 3]])
