"""The bilateral filter (Tomasi and Manduchi 1998), exact and fast."""

import math

import numpy as np

from filters.compiled import kernel

WINDOW = 3  # Sigmas from the centre to the window's edge.
CELLS_PER_PIXEL = 2  # A finer grid than this is slower than visiting the neighbours.
GRID_BLUR = np.exp(-0.75 * np.arange(-2, 3, dtype=np.float32) ** 2)  # With two interpolations, one sigma.


def bilateral_filter(
    image: np.ndarray, sigma_space: float, sigma_range: float, guide: np.ndarray | None = None
) -> np.ndarray:
    """Average each pixel with neighbours that are near it both in place and in the guide's value.

    `image` and `guide`, which defaults to the image, are (h, w) or (h, w, channels); colours are
    compared by Euclidean distance. The window ends at three sigmas, or at the border. Gives float32.
    """
    return _over_window(image, image if guide is None else guide, sigma_space, sigma_range, 1)


def fast_bilateral_filter(
    image: np.ndarray, sigma_space: float, sigma_range: float, guide: np.ndarray | None = None
) -> np.ndarray:
    """Close to `bilateral_filter`, at a cost that does not grow with `sigma_space`.

    A grey guide uses the bilateral grid (Chen, Paris and Durand 2007). A colour guide's grid would have
    five dimensions, so there the window is sampled more sparsely the wider it is.
    """
    guide = image if guide is None else guide
    if guide.size == guide.shape[0] * guide.shape[1]:
        depth = np.ascontiguousarray((guide - guide.min()) / sigma_range, np.float32).reshape(guide.shape[:2])
        if depth.max() + 2 <= CELLS_PER_PIXEL * sigma_space**2:
            return _through_grid(image, depth, sigma_space)
    return _over_window(image, guide, sigma_space, sigma_range, math.ceil(sigma_space / 2))


def window(sigma_space: float, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """The offsets along one side of the window, and their Gaussian weights."""
    reach = math.ceil(WINDOW * sigma_space) // stride
    offsets = stride * np.arange(-reach, reach + 1)
    return offsets, np.exp(-0.5 * (offsets / sigma_space) ** 2).astype(np.float32)


def _over_window(
    image: np.ndarray, guide: np.ndarray, sigma_space: float, sigma_range: float, stride: int
) -> np.ndarray:
    offsets, nearness = window(sigma_space, stride)
    planes, guides = (
        np.atleast_3d(x).transpose(2, 0, 1).astype(np.float32, order="C") for x in (image, guide)
    )
    guides /= sigma_range * math.sqrt(2)
    out = np.zeros_like(planes)
    _gather(planes, guides, offsets, nearness, out)
    return np.ascontiguousarray(out.transpose(1, 2, 0)).reshape(image.shape)


@kernel
def _gather(
    planes: np.ndarray, guides: np.ndarray, offsets: np.ndarray, nearness: np.ndarray, out: np.ndarray
) -> None:
    channels, height, width = planes.shape
    weights, totals = np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(height):
        totals[:] = 0
        for i in range(offsets.size):
            row = y + offsets[i]
            if not 0 <= row < height:
                continue
            for j in range(offsets.size):
                here, there, count = max(-offsets[j], 0), max(offsets[j], 0), width - abs(offsets[j])
                weights[:] = 0
                for c in range(guides.shape[0]):
                    centre, other = guides[c, y, here:], guides[c, row, there:]
                    for x in range(count):
                        weights[x] += (centre[x] - other[x]) * (centre[x] - other[x])
                near, total = nearness[i] * nearness[j], totals[here:]
                for x in range(count):
                    weights[x] = near * decay(weights[x])
                    total[x] += weights[x]
                for c in range(channels):
                    total, other = out[c, y, here:], planes[c, row, there:]
                    for x in range(count):
                        total[x] += weights[x] * other[x]
        for c in range(channels):
            for x in range(width):
                out[c, y, x] /= totals[x]


@kernel
def decay(x: np.float32) -> np.float32:
    """exp(−x) to five digits, as the 64th power of a short series. Unlike the library's, it vectorises."""
    one, t = np.float32(1), min(x, np.float32(30)) * np.float32(1 / 64)
    value = one - t * (one - t * (np.float32(1 / 2) - t * (np.float32(1 / 6) - t * np.float32(1 / 24))))
    for _ in range(6):
        value *= value
    return value


def _through_grid(image: np.ndarray, depth: np.ndarray, cell: float) -> np.ndarray:
    values = np.atleast_3d(image).astype(np.float32, order="C")
    rows, columns = (np.arange(side, dtype=np.float32) / np.float32(cell) for side in depth.shape)
    shape = int(rows[-1]) + 2, int(columns[-1]) + 2, int(depth.max()) + 2, values.shape[2] + 1
    grid = np.zeros(shape, np.float32)
    _splat(values, rows, columns, depth, grid)
    for axis in range(3):
        lines = grid.reshape(math.prod(shape[:axis]), -1)
        grid = _blur(lines, math.prod(shape[axis + 1 :])).reshape(shape)
    _slice(grid, rows, columns, depth, values)
    return values.reshape(image.shape)


@kernel
def _splat(
    values: np.ndarray, rows: np.ndarray, columns: np.ndarray, depth: np.ndarray, grid: np.ndarray
) -> None:
    """Share each pixel among the eight cells around it. The grid's last channel counts them."""
    height, width, channels = values.shape
    for y in range(height):
        for x in range(width):
            for corner in range(8):
                i, j, k, share = _corner(corner, rows[y], columns[x], depth[y, x])
                for c in range(channels):
                    grid[i, j, k, c] += share * values[y, x, c]
                grid[i, j, k, channels] += share


@kernel
def _slice(
    grid: np.ndarray, rows: np.ndarray, columns: np.ndarray, depth: np.ndarray, out: np.ndarray
) -> None:
    height, width, channels = out.shape
    for y in range(height):
        for x in range(width):
            for c in range(channels):
                total = count = np.float32(0)
                for corner in range(8):
                    i, j, k, share = _corner(corner, rows[y], columns[x], depth[y, x])
                    total += share * grid[i, j, k, c]
                    count += share * grid[i, j, k, channels]
                out[y, x, c] = total / count


@kernel
def _corner(corner: int, y: float, x: float, z: float) -> tuple[np.uint32, np.uint32, np.uint32, np.float32]:
    """One of the eight cells around a point, and its trilinear weight."""
    i = np.uint32(int(y) + (corner >> 2))
    j = np.uint32(int(x) + (corner >> 1 & 1))
    k = np.uint32(int(z) + (corner & 1))
    one = np.float32(1)
    share = (one - abs(y - np.float32(i))) * (one - abs(x - np.float32(j))) * (one - abs(z - np.float32(k)))
    return i, j, k, share


@kernel
def _blur(lines: np.ndarray, step: int) -> np.ndarray:
    """Blur each line among the samples that lie `step` apart."""
    out = np.zeros(lines.shape, np.float32)
    for n in range(lines.shape[0]):
        for tap in range(GRID_BLUR.size):
            shift = (tap - GRID_BLUR.size // 2) * step
            source, target = lines[n, max(shift, 0) :], out[n, max(-shift, 0) :]
            for x in range(lines.shape[1] - abs(shift)):
                target[x] += GRID_BLUR[tap] * source[x]
    return out
