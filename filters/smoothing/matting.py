"""The matting Laplacian (Levin, Lischinski and Weiss 2008; Pavić 2017, 2.2.4.3) and its linear system."""

import numpy as np

from filters.compiled import kernel
from filters.smoothing.affine_grid import AffineGrid
from filters.smoothing.box import box_mean

EPS = 1e-5  # About the variance that rounding to 8 bits leaves in a window's nine pixels.
MOST_ITERATIONS = 500


def solve_matting(
    image: np.ndarray,
    prior: np.ndarray,
    weights: np.ndarray | float,
    eps: float = EPS,
    tolerance: float = 1e-3,
) -> np.ndarray:
    """The map x, (h, w) float32 and not clipped, for which (L + diag(weights))·x = weights·prior.

    L is the matting Laplacian of `image`, which is (h, w, 3) or (h, w) in 0..1. One small weight,
    such as 1e-4, gives soft matting. For a trimap, give about 100 where it is known and 0 elsewhere.
    Conjugate gradients stop when the prior's residual has shrunk by the factor `tolerance`.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    shape, start = prior.shape, np.asarray(prior, np.float64)
    weights = np.broadcast_to(np.asarray(weights, np.float64), shape)
    if min(shape) < 3 or not weights.any():
        return start.astype(np.float32)
    laplacian = MattingLaplacian(image, eps)
    weights = np.ascontiguousarray(weights)
    diagonal = laplacian.diagonal()

    def system(x: np.ndarray) -> np.ndarray:
        return laplacian.times(x.reshape(shape), weights)

    # Jacobi steps settle neighbours; the grid settles the broad, colour-following errors that they cannot.
    grid = AffineGrid(laplacian.colours, diagonal / (diagonal + weights), system)
    jacobi = 1 / (diagonal + weights)

    def precondition(residual: np.ndarray) -> np.ndarray:
        residual = residual.reshape(shape)
        return grid.correct(residual, jacobi * residual)

    size = (start.size, start.size)
    change, _ = cg(
        LinearOperator(size, system, dtype=np.float64),
        -laplacian.times(start).ravel(),
        rtol=tolerance,
        atol=1e-9,
        maxiter=MOST_ITERATIONS,
        M=LinearOperator(size, precondition, dtype=np.float64),
    )
    return (start + change.reshape(shape)).astype(np.float32)


class MattingLaplacian:
    """L over every 3×3 window inside an image, never assembled: it would hold 25 numbers a pixel."""

    def __init__(self, image: np.ndarray, eps: float = EPS) -> None:
        planes = np.moveaxis(np.atleast_3d(image), 2, 0)
        self.colours = np.zeros((3, *image.shape[:2]))  # A grey image leaves two of them empty.
        self.colours[: len(planes)] = planes
        self._means = np.stack([box_mean(plane, 1) for plane in self.colours])
        rr, rg, rb, gg, gb, bb = (
            box_mean(self.colours[i] * self.colours[j], 1)
            - self._means[i] * self._means[j]
            + (i == j) * eps / 9
            for i, j in zip(*np.triu_indices(3), strict=True)
        )
        top = gg * bb - gb * gb, rb * gb - rg * bb, rg * gb - rb * gg
        self._inverses = np.stack([*top, rr * bb - rb * rb, rg * rb - rr * gb, rr * gg - rg * rg])
        self._inverses /= rr * top[0] + rg * top[1] + rb * top[2]

    def times(self, x: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """(L + diag(weights))·x, for a float64 map (h, w)."""
        out = np.zeros(x.shape) if weights is None else weights * x
        _add_product(self.colours, self._means, self._inverses, np.ascontiguousarray(x), out)
        return out

    def diagonal(self) -> np.ndarray:
        out = np.full(self.colours.shape[1:], 1e-9)
        _add_diagonal(self.colours, self._means, self._inverses, out)
        return out


@kernel
def _add_product(
    colours: np.ndarray, means: np.ndarray, inverses: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    """Each window fits the values as an affine function of colour, and adds what the fit misses."""
    height, width = values.shape
    sums = np.empty((4, width))
    fits = np.zeros((5, width + 2))  # Three slopes, the intercept, and 1 where there is a window.
    fits[4, 2:width] = 1
    spread = np.empty((5, width))
    for y in range(1, height - 1):
        above, here, below = values[y - 1], values[y], values[y + 1]
        for c in range(3):
            first, second, third, total = colours[c, y - 1], colours[c, y], colours[c, y + 1], sums[c]
            for x in range(width):
                total[x] = first[x] * above[x] + second[x] * here[x] + third[x] * below[x]
        for x in range(width):
            sums[3, x] = above[x] + here[x] + below[x]
        for x in range(width - 2):
            red, green, blue = means[0, y, x + 1], means[1, y, x + 1], means[2, y, x + 1]
            mean = (sums[3, x] + sums[3, x + 1] + sums[3, x + 2]) / 9
            r = (sums[0, x] + sums[0, x + 1] + sums[0, x + 2]) / 9 - red * mean
            g = (sums[1, x] + sums[1, x + 1] + sums[1, x + 2]) / 9 - green * mean
            b = (sums[2, x] + sums[2, x + 1] + sums[2, x + 2]) / 9 - blue * mean
            rg, rb, gb = inverses[1, y, x + 1], inverses[2, y, x + 1], inverses[4, y, x + 1]
            on_red = inverses[0, y, x + 1] * r + rg * g + rb * b
            on_green = rg * r + inverses[3, y, x + 1] * g + gb * b
            on_blue = rb * r + gb * g + inverses[5, y, x + 1] * b
            fits[0, x + 2], fits[1, x + 2], fits[2, x + 2] = on_red, on_green, on_blue
            fits[3, x + 2] = mean - on_red * red - on_green * green - on_blue * blue
        for n in range(5):
            fit, total = fits[n], spread[n]
            for x in range(width):
                total[x] = fit[x] + fit[x + 1] + fit[x + 2]
        for row in range(y - 1, y + 2):
            for x in range(width):
                fitted = spread[3, x]
                for c in range(3):
                    fitted += spread[c, x] * colours[c, row, x]
                out[row, x] += spread[4, x] * values[row, x] - fitted


@kernel
def _add_diagonal(colours: np.ndarray, means: np.ndarray, inverses: np.ndarray, out: np.ndarray) -> None:
    height, width = out.shape
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            m = inverses[:, y, x]
            for row in range(y - 1, y + 2):
                for column in range(x - 1, x + 2):
                    r = colours[0, row, column] - means[0, y, x]
                    g = colours[1, row, column] - means[1, y, x]
                    b = colours[2, row, column] - means[2, y, x]
                    squares = m[0] * r * r + m[3] * g * g + m[5] * b * b
                    crosses = m[1] * r * g + m[2] * r * b + m[4] * g * b
                    out[row, column] += max(8 - squares - 2 * crosses, 0.0) / 9
