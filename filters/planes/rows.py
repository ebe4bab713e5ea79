"""Tools for kernels that walk a plane row by row."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from filters.compiled import kernel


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
def bilinear_taps(small: int, large: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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


@kernel
def enlarge_rows(
    maps: np.ndarray, row: int, taps: tuple[np.ndarray, np.ndarray, np.ndarray], out: np.ndarray
) -> None:
    """Stretch one row of each of `maps`, (n, h, w), into `out`, (n, width)."""
    first, second, weight = taps
    for n in range(maps.shape[0]):
        source, target = maps[n, row], out[n]
        for x in range(weight.size):
            left = source[first[x]]
            target[x] = left + weight[x] * (source[second[x]] - left)
