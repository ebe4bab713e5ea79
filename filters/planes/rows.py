"""Tools for kernels that walk a plane row by row."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from filters.compiled import inlined, kernel

Taps = tuple[np.ndarray, np.ndarray, np.ndarray]
RowCache = tuple[np.ndarray, np.ndarray]


def padded(plane: np.ndarray) -> np.ndarray:
    """A read-only, contiguous view of a plane that includes the padding after each row.

    Decoders pad their rows, and numba vectorises only over contiguous arrays. Give the kernel the
    true width as well: the last row's padding may not exist.
    """
    if plane.flags.c_contiguous:
        view = plane.view()
        view.flags.writeable = False
        return view
    row_stride, sample_stride = plane.strides
    if sample_stride != plane.itemsize or row_stride % sample_stride or row_stride < plane[0].nbytes:
        plane = np.array(plane, order="C")
        row_stride = plane[0].nbytes
    shape = plane.shape[0], row_stride // plane.itemsize
    return as_strided(plane, shape, (row_stride, plane.itemsize), writeable=False)


@kernel
def bilinear_taps(small: int, large: int) -> Taps:
    """For each of `large` samples, the two of `small` samples around it and the weight of the second.

    Pixel centres line up as in OpenCV's resize. Unsigned indices spare numba its wrap-around checks.
    """
    first, second = np.empty(large, np.uint32), np.empty(large, np.uint32)
    weight = np.empty(large, np.float32)
    for i in range(large):
        position = min(max((i + 0.5) * small / large - 0.5, 0.0), small - 1.0)
        first[i] = int(position)
        second[i] = min(int(position) + 1, small - 1)
        weight[i] = position - int(position)
    return first, second, weight


@inlined
def row_cache(maps: np.ndarray, width: int) -> RowCache:
    """Room for `enlarged_rows` to keep two rows of each of `maps`, (n, h, w), and which rows they are."""
    return np.empty((2, len(maps), width), np.float32), np.full(2, -1, np.int64)


@inlined
def enlarged_rows(
    maps: np.ndarray, upper: int, lower: int, columns: Taps, cache: RowCache
) -> tuple[np.ndarray, np.ndarray]:
    """Two neighbouring rows of the maps, each stretched to (n, width) only when it is first asked for."""
    rows, held = cache
    first, second, weight = columns
    for row in (upper, lower):
        if held[row % 2] != row:
            held[row % 2] = row
            for n in range(len(maps)):
                source, target = maps[n, row], rows[row % 2, n]
                for x in range(weight.size):
                    left = source[first[x]]
                    target[x] = left + weight[x] * (source[second[x]] - left)
    return rows[upper % 2], rows[lower % 2]
