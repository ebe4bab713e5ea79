"""The orthonormal cosine transform of a tile of 8×8."""

import numpy as np

from filters.compiled import inlined
from filters.tiles import Tile, rows_of, stacked, transposed

C1, C2, C3, C4, C5, C6, C7 = (np.cos(np.arange(1, 8) * np.pi / 16) / 2).astype(np.float32)


@inlined
def spectrum_of(block: Tile) -> Tile:
    """It comes out transposed: each row holds one horizontal frequency."""
    return _forward(transposed(_forward(block)))


@inlined
def block_of(spectrum: Tile) -> Tile:
    return _inverse(transposed(_inverse(spectrum)))


@inlined
def _forward(tile: Tile) -> Tile:
    a, b, c, d, e, f, g, h = rows_of(tile)
    outer, inner, wide, narrow = (a + h) + (d + e), (b + g) + (c + f), (a + h) - (d + e), (b + g) - (c + f)
    p, q, r, s = _odd(a - h, b - g, c - f, d - e)
    a, c, e, g = C4 * (outer + inner), C2 * wide + C6 * narrow, C4 * (outer - inner), C6 * wide - C2 * narrow
    return stacked((a, p, c, q, e, r, g, s))


@inlined
def _inverse(tile: Tile) -> Tile:
    a, b, c, d, e, f, g, h = rows_of(tile)
    outer, inner, wide, narrow = C4 * (a + e), C4 * (a - e), C2 * c + C6 * g, C6 * c - C2 * g
    a, c, e, g = outer + wide, inner + narrow, inner - narrow, outer - wide
    p, q, r, s = _odd(b, d, f, h)
    return stacked((a + p, c + q, e + r, g + s, g - s, e - r, c - q, a - p))


@inlined
def _odd(a: Tile, b: Tile, c: Tile, d: Tile) -> tuple[Tile, Tile, Tile, Tile]:
    """The odd frequencies' matrix is symmetric, so it serves both ways."""
    return (
        C1 * a + C3 * b + C5 * c + C7 * d,
        C3 * a - C7 * b - C1 * c - C5 * d,
        C5 * a - C1 * b + C7 * c + C3 * d,
        C7 * a - C5 * b + C3 * c - C1 * d,
    )
