"""A colourist's look-up table, applied exactly to every pixel of the native planes in one pass."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from filters.compiled import inlined, kernel
from filters.lazy import cached_property
from filters.lut.tetrahedral import interpolate, interpolate_reference, mix, nodes, packed, work_rows
from filters.planes.bands import in_bands
from filters.planes.chroma import pool, stretch
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import padded

UNBOUNDED = 1e30


@dataclass(frozen=True, eq=False)
class Cube:
    """A curve for each channel, if it has `curves`, and then a 3D table.

    A domain, (2, 3), is the input RGB at the first and at the last entry. Beyond it the input is clipped.
    """

    table: np.ndarray  # (blue, green, red, 3)
    domain: np.ndarray
    curves: np.ndarray | None = None  # (entries, 3)
    curves_domain: np.ndarray | None = None

    @classmethod
    def of_curves(cls, curves: np.ndarray, domain: np.ndarray) -> Self:
        """With a table that changes nothing."""
        low, high = min(curves.min(), 0), max(curves.max(), 1)
        table = low + (high - low) * nodes(2).reshape(2, 2, 2, 3)
        return cls(table, np.array([[low] * 3, [high] * 3]), curves, domain)

    def __call__(self, rgb: np.ndarray) -> np.ndarray:
        """On float RGB, written plainly."""
        if self.curves is not None and self.curves_domain is not None:
            inputs = np.linspace(self.curves_domain[0], self.curves_domain[1], len(self.curves))
            rgb = np.stack([np.interp(rgb[..., n], inputs[:, n], self.curves[:, n]) for n in range(3)], -1)
        return interpolate_reference(self.table, (rgb - self.domain[0]) / np.ptp(self.domain, axis=0))

    @cached_property
    def in_entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The affine map from RGB to the first step's entries; the curves, giving cells; and the table."""
        to_cells = _to_entries(self.domain, len(self.table))
        if self.curves is None or self.curves_domain is None:
            return to_cells, np.empty((3, 0), np.float32), packed(self.table)
        curves = np.ascontiguousarray(to_cells[:, :3] @ self.curves.T + to_cells[:, 3:], np.float32)
        return _to_entries(self.curves_domain, len(self.curves)), curves, packed(self.table)


def _to_entries(domain: np.ndarray, count: int) -> np.ndarray:
    scale = (count - 1) / np.ptp(domain, axis=0)
    return np.column_stack([np.diag(scale), -scale * domain[0]])


def apply_cube(planes: Planes, encoding: Encoding, cube: Cube, strength: float, out: Planes) -> None:
    """Fill `out`, contiguous planes of the same shapes and type, from YCbCr or RGB `planes`."""
    is_float, (to_entries, curves, table) = encoding.depth == FLOAT_DEPTH, cube.in_entries
    to_entries = to_entries @ np.vstack([encoding.codes_to_rgb, (0, 0, 0, 1)])
    to_codes = strength * encoding.rgb_to_codes
    to_codes[:, 3] += 0 if is_float else 0.5
    matrices = np.array([to_entries, to_codes], np.float32)
    limits = np.array([UNBOUNDED] * 2 if is_float else [1, 2**encoding.depth - 1], np.float32)
    settings = matrices, curves, table, np.float32(1 - strength), limits, *encoding.subsampling
    in_bands(_apply_cube, len(out[0]), tuple(map(padded, planes)), out, *settings)


@kernel
def _apply_cube(
    planes: Planes,
    out: Planes,
    matrices: np.ndarray,
    curves: np.ndarray,
    table: np.ndarray,
    kept: np.float32,
    limits: np.ndarray,
    across: int,
    down: int,
    top: int,
    bottom: int,
) -> None:
    """`kept` is the share of the input that stays. `limits` are those of RGB and of codes."""
    (height, width), columns = out[0].shape, out[1].shape[1]
    upper, entries, weights = work_rows(width)
    lower, chroma, narrow = np.zeros_like(upper), np.zeros_like(upper), np.empty((3, columns), np.float32)
    for y in range(top, bottom):
        rgb, row = lower if y % down else upper, y // down
        if y % down == 0:
            stretch(planes[1][row, :columns], across, chroma[1])
            stretch(planes[2][row, :columns], across, chroma[2])
        mix(planes[0][y], chroma[1, :width], chroma[2], matrices[0], rgb)
        if curves.size:
            _through_curves(curves, rgb)
        interpolate(table, rgb, entries, weights)
        for n in range(3):
            line, white = rgb[n], limits[0]
            for x in range(width):
                line[x] = min(max(line[x], np.float32(0)), white)
            line[width] = line[width - 1]
        _store(rgb, matrices[1, 0], kept, planes[0][y], limits[1], out[0][y])
        if y % down == down - 1 or y == height - 1:
            for n in range(3):
                pool(upper[n], rgb[n], across, np.float32(1), narrow[n])
            for n in range(1, 3):
                _store(narrow, matrices[1, n], kept, planes[n][row], limits[1], out[n][row])


@inlined
def _through_curves(curves: np.ndarray, rgb: np.ndarray) -> None:
    last = np.float32(curves.shape[1] - 1)
    for n in range(3):
        curve, line = curves[n], rgb[n]
        for x in range(line.size):
            position = min(max(line[x], np.float32(0)), last)
            entry = min(np.floor(position), last - np.float32(1))
            low, high = curve[np.uint32(entry)], curve[np.uint32(entry + np.float32(1))]
            line[x] = low + (position - entry) * (high - low)


@inlined
def _store(
    rgb: np.ndarray,
    to_code: np.ndarray,
    kept: np.float32,
    old: np.ndarray,
    highest: np.float32,
    out: np.ndarray,
) -> None:
    red, green, blue, offset = to_code[0], to_code[1], to_code[2], to_code[3]
    for x in range(out.size):
        code = red * rgb[0, x] + green * rgb[1, x] + blue * rgb[2, x] + offset + kept * np.float32(old[x])
        out[x] = min(code, highest)
