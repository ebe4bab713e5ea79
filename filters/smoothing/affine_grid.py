"""The coarse level of the matting solver's preconditioner."""

from collections.abc import Callable
from itertools import product

import numpy as np

from filters.compiled import kernel

MOST_NODES = 6000  # Keeps the factorisation near a second.
LEAST_CELL = 8
TERMS = 4  # Red, green, blue and a constant.


class AffineGrid:
    """Solves a system exactly among the maps that are affine in colour, with coefficients on a grid.

    Those are the maps that the matting Laplacian barely sees, and so the ones that iteration is slow to
    find. `system` multiplies a map (h, w) by a matrix that couples pixels at most two apart. `freedom`
    fades the maps out where the solution is pinned.
    """

    def __init__(
        self, colours: np.ndarray, freedom: np.ndarray, system: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        cell = max(LEAST_CELL, round(np.sqrt(freedom.size / MOST_NODES)))
        self._basis = np.stack([*(colours - colours.mean((1, 2), keepdims=True)), np.ones_like(freedom)])
        self._basis *= freedom
        self._rows, self._columns = (_taps(length, cell) for length in freedom.shape)
        self._shape = (self._rows[0][-1] + 2, self._columns[0][-1] + 2, TERMS)
        # Nodes three apart share no neighbour, so 36 products reveal the whole coarse matrix.
        index = np.arange(np.prod(self._shape)).reshape(self._shape)
        down, across, _ = np.indices(self._shape)
        entries = []
        for row, column, term in product(range(3), range(3), range(TERMS)):
            probe = np.zeros(self._shape)
            probe[row::3, column::3, term] = 1
            response = self._restrict(system(self._add(probe, np.zeros(freedom.shape))))
            y, x = down + (row - down + 1) % 3 - 1, across + (column - across + 1) % 3 - 1
            inside = (y >= 0) & (y < self._shape[0]) & (x >= 0) & (x < self._shape[1])
            entries.append((response[inside], index[inside], index[y[inside], x[inside], term]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        on_diagonal = rows == columns  # Flat colour makes a node's terms dependent, so stiffen them a little.
        values[on_diagonal] += 1e-7 * np.abs(values[on_diagonal]) + 1e-9
        self._factors = splu(
            coo_array((values, (rows, columns))).tocsc(),
            "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

    def correct(self, residual: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Add to `out` the map of the grid that best explains `residual`."""
        return self._add(self._factors.solve(self._restrict(residual).ravel()).reshape(self._shape), out)

    def _restrict(self, residual: np.ndarray) -> np.ndarray:
        nodes = np.zeros(self._shape)
        _gather(self._basis, residual, *self._rows, *self._columns, nodes)
        return nodes

    def _add(self, nodes: np.ndarray, out: np.ndarray) -> np.ndarray:
        _scatter(self._basis, nodes, *self._rows, *self._columns, out)
        return out


def _taps(length: int, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's first node and the weight of the next. Two pixels at a node belong to it alone."""
    node, offset = np.divmod(np.arange(length), cell)
    return node, offset / (cell - 1)


@kernel
def _gather(
    basis: np.ndarray,
    residual: np.ndarray,
    rows: np.ndarray,
    down: np.ndarray,
    columns: np.ndarray,
    across: np.ndarray,
    nodes: np.ndarray,
) -> None:
    lines = np.zeros((nodes.shape[0], TERMS, columns.size))
    for y in range(rows.size):
        for term in range(TERMS):
            upper, lower, share = lines[rows[y], term], lines[rows[y] + 1, term], down[y]
            for x in range(columns.size):
                value = basis[term, y, x] * residual[y, x]
                upper[x] += value - share * value
                lower[x] += share * value
    for row in range(nodes.shape[0]):
        for x in range(columns.size):
            for term in range(TERMS):
                nodes[row, columns[x], term] += (1 - across[x]) * lines[row, term, x]
                nodes[row, columns[x] + 1, term] += across[x] * lines[row, term, x]


@kernel
def _scatter(
    basis: np.ndarray,
    nodes: np.ndarray,
    rows: np.ndarray,
    down: np.ndarray,
    columns: np.ndarray,
    across: np.ndarray,
    out: np.ndarray,
) -> None:
    lines = np.empty((nodes.shape[0], TERMS, columns.size))
    for row in range(nodes.shape[0]):
        for x in range(columns.size):
            for term in range(TERMS):
                left, right = nodes[row, columns[x], term], nodes[row, columns[x] + 1, term]
                lines[row, term, x] = left + across[x] * (right - left)
    for y in range(rows.size):
        for term in range(TERMS):
            upper, lower, share = lines[rows[y], term], lines[rows[y] + 1, term], down[y]
            for x in range(columns.size):
                out[y, x] += basis[term, y, x] * (upper[x] + share * (lower[x] - upper[x]))
