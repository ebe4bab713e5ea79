"""Tetrahedral interpolation in a 3D table, a row at a time. The other kernels of this package build on it.

A cell is cut into six tetrahedra around its grey diagonal. A colour's tetrahedron runs from the cell's dark
corner along the axis on which the colour is furthest in, then along the next, and on to the light corner.
"""

import numpy as np

from filters.compiled import inlined
from filters.tiles import SIDE, load, look_up, store

NODE = 4  # Floats at each node, so that one load fetches it.


def packed(values: np.ndarray) -> np.ndarray:
    """A table of up to four values, (blue, green, red, n), in the form that `interpolate` reads."""
    return np.pad(values.astype(np.float32), [(0, 0)] * 3 + [(0, NODE - values.shape[-1])])


def nodes(size: int) -> np.ndarray:
    """The float32 RGB at each node of a table, as a picture of (size², size, 3) in the table's order."""
    blue, green, red = np.indices((size,) * 3, np.float32) / np.float32(size - 1)
    return np.stack([red, green, blue], -1).reshape(-1, size, 3)


def interpolate_reference(table: np.ndarray, rgb: np.ndarray) -> np.ndarray:
    """At colours from 0 to 1, written plainly."""
    position = np.clip(rgb, 0, 1)[..., ::-1] * (len(table) - 1)
    corner = np.minimum(position.astype(int), len(table) - 2)
    fractions = position - corner
    value = before = table[*np.moveaxis(corner, -1, 0)]
    for axis in np.moveaxis(np.argsort(-fractions), -1, 0):
        corner = corner + np.eye(3, dtype=int)[axis]
        after = table[*np.moveaxis(corner, -1, 0)]
        value, before = value + np.take_along_axis(fractions, axis[..., None], -1) * (after - before), after
    return value.astype(np.float32)


@inlined
def work_rows(width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, entries and weights for `interpolate`. Each has a spare sample, and holds whole tiles."""
    shape = NODE, (width // SIDE + 1) * SIDE
    return np.zeros(shape, np.float32), np.zeros(shape, np.uint32), np.zeros(shape, np.float32)


@inlined
def interpolate(table: np.ndarray, rows: np.ndarray, entries: np.ndarray, weights: np.ndarray) -> None:
    """Replace rows of red, green and blue, counted in cells, with the table's four values there."""
    width, size, zero = rows.shape[1], len(table), np.float32(0)
    top, last_cell = np.float32(size - 1), np.float32(size - 2)
    # As floats, which hold these exactly and which every instruction set can multiply.
    to_red, to_green, to_blue = np.float32(NODE), np.float32(NODE * size), np.float32(NODE * size * size)
    to_light = to_red + to_green + to_blue
    for x in range(width):
        red = min(max(rows[0, x], zero), top)
        green = min(max(rows[1, x], zero), top)
        blue = min(max(rows[2, x], zero), top)
        r = min(np.floor(red), last_cell)
        g = min(np.floor(green), last_cell)
        b = min(np.floor(blue), last_cell)
        dark, red, green, blue = r * to_red + g * to_green + b * to_blue, red - r, green - g, blue - b
        most, least = max(max(red, green), blue), min(min(red, green), blue)
        middle = max(min(red, green), min(max(red, green), blue))
        first = to_red if red == most else to_green if green == most else to_blue
        last = to_blue if blue == least else to_green if green == least else to_red
        entries[0, x], entries[1, x] = np.int32(dark), np.int32(dark + first)
        entries[2, x], entries[3, x] = np.int32(dark + to_light - last), np.int32(dark + to_light)
        weights[0, x], weights[1, x] = np.float32(1) - most, most - middle
        weights[2, x], weights[3, x] = middle - least, least
    for x in range(0, width, SIDE):
        values = look_up(table, entries, x) * load(weights, x, 0, NODE)
        for corner in range(1, 4):
            values += look_up(table, entries, corner * width + x) * load(weights, corner * width + x, 0, NODE)
        store(rows, x, width, values)


@inlined
def mix(
    first: np.ndarray, second: np.ndarray, third: np.ndarray, matrix: np.ndarray, out: np.ndarray
) -> None:
    """Fill three rows of `out` with an affine map, (3, 4), of three others. It goes as far as `second`."""
    top, middle, bottom = _terms(matrix[0]), _terms(matrix[1]), _terms(matrix[2])
    for x in range(second.size):
        a, b, c = np.float32(first[x]), np.float32(second[x]), np.float32(third[x])
        out[0, x] = top[0] * a + top[1] * b + top[2] * c + top[3]
        out[1, x] = middle[0] * a + middle[1] * b + middle[2] * c + middle[3]
        out[2, x] = bottom[0] * a + bottom[1] * b + bottom[2] * c + bottom[3]


@inlined
def _terms(row: np.ndarray) -> tuple[float, float, float, float]:
    """As a tuple, which stays in registers."""
    return row[0], row[1], row[2], row[3]
