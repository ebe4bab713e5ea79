"""How stored samples stand for colours, and the conversions between planes and float RGB."""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from filters.lazy import cached_property

Planes = tuple[np.ndarray, ...]

FLOAT_DEPTH = 32
# Red and blue luma weights from ITU-T H.273, under FFmpeg's names.
LUMA_WEIGHTS = {
    "bt709": (0.2126, 0.0722),
    "fcc": (0.30, 0.11),
    "bt470bg": (0.299, 0.114),
    "smpte170m": (0.299, 0.114),
    "smpte240m": (0.212, 0.087),
    "bt2020nc": (0.2627, 0.0593),
}
# These are no plain matrix, or depend on the primaries. The nearest serves to judge their colours by.
LUMA_WEIGHTS |= dict.fromkeys(("bt2020c", "smpte2085", "ictcp"), LUMA_WEIGHTS["bt2020nc"])
LUMA_WEIGHTS |= dict.fromkeys(("chroma-derived-nc", "chroma-derived-c"), LUMA_WEIGHTS["bt709"])
YCGCO = np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4


@dataclass(frozen=True)
class Encoding:
    """The planes of a picture: Y, Cb and Cr; R, G and B; or grey alone."""

    model: Literal["yuv", "rgb", "grey"] = "rgb"
    depth: int = 8  # Bits per sample. 32 is float, where 1 is white and more is allowed.
    full_range: bool = True
    matrix: str = "bt709"
    subsampling: tuple[int, int] = (1, 1)  # Luma samples per chroma sample, across and down: 1 or 2.

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(
            np.float32 if self.depth == FLOAT_DEPTH else np.uint8 if self.depth <= 8 else np.uint16
        )

    @cached_property
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """For each plane, the code that means 0 and the number of codes from 0 to 1."""
        if self.depth == FLOAT_DEPTH:
            luma, chroma = (0, 1), (0, 1)
        elif self.full_range:
            luma, chroma = (0, 2**self.depth - 1), (2 ** (self.depth - 1), 2**self.depth - 1)
        else:
            step = 2 ** (self.depth - 8)
            luma, chroma = (16 * step, 219 * step), (128 * step, 224 * step)
        planes = {"yuv": (luma, chroma, chroma), "rgb": (luma,) * 3, "grey": (luma,)}[self.model]
        zero, span = np.array(planes, np.float32).T.copy()
        return zero, span

    @cached_property
    def rgb_to_ycbcr(self) -> np.ndarray:
        """The 3×3 matrix to luma in 0..1 and chroma in −0.5..0.5."""
        if self.matrix == "ycgco":
            return YCGCO
        red, blue = LUMA_WEIGHTS[self.matrix]
        luma = np.array([red, 1 - red - blue, blue])
        return np.array([luma, (np.eye(3)[2] - luma) / (2 - 2 * blue), (np.eye(3)[0] - luma) / (2 - 2 * red)])

    @cached_property
    def rgb_to_codes(self) -> np.ndarray:
        """The affine map, (planes, 4), from RGB in 0..1 to stored codes."""
        zero, span = self.levels
        mixing = np.eye(3) if self.model == "rgb" else self.rgb_to_ycbcr[: len(zero)]
        return np.column_stack([mixing * span[:, None], zero])

    @cached_property
    def codes_to_rgb(self) -> np.ndarray:
        """The affine map, (3, planes + 1), from stored codes to RGB in 0..1."""
        zero, span = self.levels
        mixing = np.eye(3) if self.model == "rgb" else np.linalg.inv(self.rgb_to_ycbcr)[:, : len(zero)]
        return np.column_stack([mixing / span, -(mixing / span) @ zero])


def to_rgb(planes: Planes, encoding: Encoding) -> np.ndarray:
    """Float32 RGB, (h, w, 3). Integer planes give values within 0..1."""
    height, width = planes[0].shape
    codes = [plane.astype(np.float32, copy=False) for plane in planes]
    if codes[-1].shape != (height, width):
        across, down = encoding.subsampling
        codes[1:] = [cv2.resize(chroma, None, fx=across, fy=down)[:height, :width] for chroma in codes[1:]]
    rgb = cv2.transform(cv2.merge(codes), encoding.codes_to_rgb)
    return rgb if encoding.depth == FLOAT_DEPTH else np.clip(rgb, 0, 1, out=rgb)


def from_rgb(rgb: np.ndarray, encoding: Encoding) -> Planes:
    """Planes for float32 RGB, (h, w, 3), which is clipped to 0..1 unless the encoding is float."""
    exact = encoding.depth == FLOAT_DEPTH
    planes = list(cv2.split(cv2.transform(rgb if exact else np.clip(rgb, 0, 1), encoding.rgb_to_codes)))
    if encoding.subsampling != (1, 1):
        planes[1:] = [_subsample(chroma, *encoding.subsampling) for chroma in planes[1:]]
    if exact:
        return tuple(planes)
    top = 2**encoding.depth - 1
    return tuple(np.minimum(plane + 0.5, top).astype(encoding.dtype) for plane in planes)


def _subsample(chroma: np.ndarray, across: int, down: int) -> np.ndarray:
    height, width = chroma.shape
    whole = cv2.copyMakeBorder(chroma, 0, -height % down, 0, -width % across, cv2.BORDER_REPLICATE)
    return cv2.resize(whole, (whole.shape[1] // across, whole.shape[0] // down), interpolation=cv2.INTER_AREA)
