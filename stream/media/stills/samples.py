"""From the samples that picture files store to the three kinds that frames hold."""

import cv2
import numpy as np

from stream.media.profiles import to_srgb


def as_unit(plane: np.ndarray, bits: int) -> np.ndarray:
    """As uint8 or uint16 that fill their range, or as float with white at 1."""
    if plane.dtype.kind == "f":
        return plane.astype(np.float32, copy=False)
    if plane.dtype.kind == "u" and bits in (8, 16):
        return plane
    white = 2 ** (bits - (plane.dtype.kind == "i")) - 1
    unit = np.maximum(plane.astype(np.float32) / white, 0)
    return unit if bits > 16 else as_type(unit, np.dtype(np.uint8 if bits <= 8 else np.uint16))


def as_type(plane: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """With white still white."""
    if plane.dtype == dtype:
        return plane
    scaled = plane * np.float32(_white(dtype) / _white(plane.dtype))
    return scaled if dtype.kind == "f" else (scaled.clip(0, _white(dtype)) + 0.5).astype(dtype)


def straightened(colours: list[np.ndarray], alpha: np.ndarray) -> list[np.ndarray]:
    """Colours that were stored multiplied by their alpha."""
    return [
        cv2.divide(
            plane, np.maximum(alpha, 1 if alpha.dtype.kind == "u" else 1e-6), scale=_white(alpha.dtype)
        )
        for plane in colours
    ]


def from_inks(inks: list[np.ndarray], profile: bytes | None) -> list[np.ndarray]:
    """RGB from CMYK: by the printer's profile, or with none by plain subtraction."""
    dtype = inks[0].dtype
    if profile and profile[16:20] == b"CMYK" and dtype.kind == "u":
        return list(cv2.split(to_srgb(cv2.merge(inks), profile, "cmyk")))
    paper = _white(dtype) - inks[3]
    return [cv2.multiply(_white(dtype) - ink, paper, scale=1 / _white(dtype)) for ink in inks[:3]]


def _white(dtype: np.dtype) -> int:
    return 1 if dtype.kind == "f" else int(np.iinfo(dtype).max)
