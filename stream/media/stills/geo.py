"""A GeoTIFF's place on the map, and its pixels that hold no data."""

import numpy as np

from stream.frames.photo_metadata import TiffTag

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, MAP_KEYS = 33550, 33922, 34264, 34735
CAMERA_MODEL = 50844  # A satellite's rational polynomials.
MAP_PLACE = {PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, MAP_KEYS, CAMERA_MODEL}
NO_DATA = 42113  # GDAL's tag, which gives the value as text.
PIXEL_IS_POINT = 1025, 0, 1, 2  # The key which says that (0, 0) is the first pixel's centre, not its corner.


def no_data_value(tags: tuple[TiffTag, ...]) -> float | None:
    try:
        return float(next(value for code, _, _, value in tags if code == NO_DATA).rstrip(b"\0"))
    except (StopIteration, ValueError, AttributeError):
        return None


def has_no_data(plane: np.ndarray, value: float) -> np.ndarray:
    with np.errstate(over="ignore"):  # The text is often a rounding of the type's lowest value.
        return np.isnan(plane) if np.isnan(value) else plane == value


def rescaled_place(tags: tuple[TiffTag, ...], across: float, down: float) -> tuple[TiffTag, ...]:
    """For a picture in which each pixel spans that many of the old."""
    keys = next((value for code, _, _, value in tags if code == MAP_KEYS), ())
    centre = 0.5 * any(tuple(keys[n : n + 4]) == PIXEL_IS_POINT for n in range(4, len(keys), 4))
    to_old = np.diag([across, down, 1, 1])
    to_old[:2, 3] = centre * (across - 1), centre * (down - 1)

    def rescaled(tag: TiffTag) -> TiffTag:
        code, kind, count, value = tag
        if code == PIXEL_SCALE and count == 3:
            numbers = np.multiply(value, (across, down, 1))
        elif code == TIE_POINTS and count % 6 == 0:
            numbers = np.array(value, float).reshape(-1, 6)
            numbers[:, :2] = (numbers[:, :2] - to_old[:2, 3]) / (across, down)
        elif code == TRANSFORMATION and count == 16:
            numbers = np.reshape(value, (4, 4)) @ to_old
        elif code == CAMERA_MODEL and count == 92:  # The offsets of line and sample, and their scales.
            numbers = np.array(value, float)
            numbers[2:4] = (numbers[2:4] + 0.5) / (down, across) - 0.5
            numbers[7:9] = numbers[7:9] / (down, across)
        else:
            return tag
        return code, kind, count, tuple(numbers.ravel().tolist())

    return tuple(map(rescaled, tags))
