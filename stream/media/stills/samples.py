"""From the samples that picture files store to the three kinds that frames hold."""

import cv2
import numpy as np

from stream.frames.frame import finite
from stream.media.profiles import to_srgb
from stream.media.stills.geo import has_no_data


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
    precision = np.float32 if _white(dtype) < 1 << 16 else np.float64
    scaled = plane * precision(_white(dtype) / _white(plane.dtype))
    if dtype.kind != "f":  # The float before the limit, since 64 bits would round the limit itself up.
        scaled = np.minimum(np.maximum(scaled, 0) + 0.5, np.nextafter(precision(_white(dtype) + 1), 0))
    return scaled.astype(dtype, copy=False)


def like_stored(plane: np.ndarray, stored: np.ndarray, no_data: float | None) -> np.ndarray:
    """In the type of the plane that it was read from. No-data, and what no stage changed, stay exactly."""
    result = as_type(plane, stored.dtype)
    if plane.shape != stored.shape:
        return result
    as_read = as_unit(stored, 8 * stored.itemsize)
    is_kept = plane == as_type(finite(as_read) if as_read.dtype.kind == "f" else as_read, plane.dtype)
    if no_data is not None:
        is_kept |= has_no_data(stored, no_data)
        result = np.where(has_no_data(result, no_data), _beside(no_data, stored.dtype), result)
    return np.where(is_kept, stored, result)


def _beside(value: float, dtype: np.dtype) -> np.ndarray:
    """What a measurement becomes that would otherwise be taken for no data."""
    with np.errstate(all="ignore"):
        if dtype.kind == "f":
            return np.nextafter(np.array(value).astype(dtype), dtype.type(0.5))
        return np.array(value + (1 if value <= 0 else -1)).astype(dtype)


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
