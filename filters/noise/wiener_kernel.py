"""The compiled pass behind `filters.noise.wiener`, which states the method.

Each row of blocks lies half a block below the last and half a block along, so every sample is in two.
The pass walks down strips that are LANES blocks wide. A row is dealt into eight runs, one for each column
of a block, so that every loop works on neighbouring blocks side by side, at fixed distances, and vectorises.
"""

import numpy as np

from filters.compiled import kernel
from filters.noise.cells import CELL
from filters.noise.cosines import Eight, forward, inverse

LANES = 64
USEFUL = LANES - 2  # The first and last block of a strip only support their neighbours.
ROW, SPECTRUM = 8 * LANES, 64 * LANES  # A row is also the step from one vertical frequency to the next.
HALF = CELL * LANES
TAPER = np.array([0.12, 0.36, 0.64, 0.88, 0.88, 0.64, 0.36, 0.12])  # A block's say in its rows and columns.
_SAY = np.outer(TAPER, TAPER)
SHARES = (_SAY / (_SAY + np.roll(_SAY, (CELL, CELL), (0, 1)))).astype(np.float32)
BAYER = (np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]], np.float32) + 0.5) / 16
BORDERED = 9 * LANES
VARIANCE, MULTIPLE, POWER = range(0, 3 * LANES, LANES)  # What is known of each block.
ZERO, ONE, CERTAIN = np.array([0, 1, 1e6], np.float32)
# What counts as evidence of picture: a frequency's energy, its neighbours', the block's and the prediction's.
OWN, NEAR, WHOLE, GUIDED = np.array([0.04, 0.039, 0.0043, 0.26], np.float32)
DOUBT, CAP = np.float32(0.4), np.float32(14)  # What noise alone gives; the most that one adds to a block's.
# Of a prediction too faint to measure, this much is believed, as firmly as that many samples of noise.
EXPECTED, BELIEF = np.float32(0.25), np.float32(7)


@kernel
def filter_blocks(
    plane: np.ndarray,
    prediction: np.ndarray,
    broad_noise: np.ndarray,
    variances: np.ndarray,
    precisions: np.ndarray,
    highest: float,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    height, width = out.shape
    cell_rows, cell_columns = variances.shape
    work = np.zeros((7, 10 * BORDERED + LANES), np.float32)
    rows, predicted_rows, spectra, predicted, energies = work[0], work[1], work[2], work[3], work[4]
    blocks, lanes = work[5:], np.zeros(3 * LANES, np.float32)
    first, last = top // CELL, -(-bottom // CELL)
    for left in range(-1, (cell_columns - 1) // 2, USEFUL):
        for y in range(first - 1, last + 1):
            nearest, shift = min(max(y, 0), cell_rows - 1), 1 - y % 2
            _load(plane, width, y, left, rows)
            _subtract(broad_noise[nearest], left, rows)
            if len(prediction):
                _load(prediction, width, y, left, predicted_rows)
            if y < first:
                continue
            above, below = variances[max(y - 1, 0)], variances[nearest]
            for x in range(LANES):
                cell = 2 * (left + x) + shift
                a, b = min(max(cell, 0), cell_columns - 1), min(max(cell + 1, 0), cell_columns - 1)
                lanes[VARIANCE + x] = (above[a] + above[b] + below[a] + below[b]) / 4 + 1e-20
            _transform(rows, shift, blocks[shift], spectra)
            if len(prediction):
                _transform(predicted_rows, shift, blocks[shift], predicted)
                _explain(spectra, predicted, lanes)
            _shrink(spectra, predicted, precisions, lanes, energies)
            _transform_back(spectra, blocks[shift])
            for line in range(min(CELL, height - CELL * (y - 1)) if y > first else 0):
                own = line + CELL * shift  # Its row in the blocks that are not shifted.
                _mix(blocks[0, own * ROW :], blocks[1, (own ^ CELL) * ROW :], SHARES[own], spectra)
                _store(spectra, BAYER[line], highest, out[CELL * (y - 1) + line, 8 * (left + 1) :])


@kernel
def _load(plane: np.ndarray, width: int, y: int, left: int, rows: np.ndarray) -> None:
    """Move the lower four rows up, and deal a row of cells below them. The plane's edge is repeated."""
    for x in range(CELL * ROW):
        rows[x] = rows[CELL * ROW + x]
    first, whole = max(-left, 0), min(width // 8 - left, LANES)
    for n in range(CELL):
        line, runs = plane[min(max(CELL * y + n, 0), len(plane) - 1)], rows[(CELL + n) * ROW :]
        source, target = line[8 * (left + first) :], runs[first:]
        for x in range(np.uint8(whole - first)):
            for column in range(8):
                target[column * LANES + x] = source[8 * x + column]
        for x in (first - 1, whole, whole + 1):
            if 0 <= x < LANES:
                for column in range(8):
                    runs[column * LANES + x] = line[min(max(8 * (left + x) + column, 0), width - 1)]


@kernel
def _subtract(cells: np.ndarray, left: int, rows: np.ndarray) -> None:
    """A value for each cell, from the lower four rows."""
    values = rows[SPECTRUM:]
    for half in range(2):
        for x in range(LANES):
            values[x] = cells[min(max(2 * (left + x) + half, 0), cells.size - 1)]
        for n in range(CELL * CELL):
            run = rows[(CELL + n // CELL) * ROW + half * HALF + n % CELL * LANES :]
            for x in range(LANES):
                run[x] -= values[x]


@kernel
def _transform(rows: np.ndarray, shift: int, columns: np.ndarray, spectra: np.ndarray) -> None:
    """Down every column, and then across each block. A shifted one ends in the next lane."""
    for x in range(ROW):
        a, b, c, d = rows[x], rows[ROW + x], rows[2 * ROW + x], rows[3 * ROW + x]
        e, f, g, h = rows[4 * ROW + x], rows[5 * ROW + x], rows[6 * ROW + x], rows[7 * ROW + x]
        terms = forward(a, b, c, d, e, f, g, h)
        for v in range(8):
            columns[v * ROW + x] = terms[v]
    for v in range(8):
        begin, end = columns[v * ROW + shift * HALF :], columns[v * ROW + (1 if shift else HALF) :]
        run = spectra[v * ROW :]
        for x in range(LANES):
            a, b, c, d = begin[x], begin[LANES + x], begin[2 * LANES + x], begin[3 * LANES + x]
            terms = forward(a, b, c, d, end[x], end[LANES + x], end[2 * LANES + x], end[3 * LANES + x])
            for u in range(8):
                run[u * LANES + x] = terms[u]


@kernel
def _explain(spectra: np.ndarray, predicted: np.ndarray, lanes: np.ndarray) -> None:
    """Scale each block of the prediction by the multiple that best explains the plane's."""
    for x in range(LANES):
        predicted[x] = 0
        lanes[POWER + x] = BELIEF * lanes[VARIANCE + x]
        lanes[MULTIPLE + x] = EXPECTED * lanes[POWER + x]
    for v in range(8):
        for x in range(LANES):
            shared, power = lanes[MULTIPLE + x], lanes[POWER + x]
            for u in range(8):
                n = v * ROW + u * LANES + x
                shared, power = shared + predicted[n] * spectra[n], power + predicted[n] * predicted[n]
            lanes[MULTIPLE + x], lanes[POWER + x] = shared, power
    for x in range(LANES):
        lanes[MULTIPLE + x] /= lanes[POWER + x]
    for v in range(8):
        for x in range(LANES):
            multiple = lanes[MULTIPLE + x]
            for u in range(8):
                predicted[v * ROW + u * LANES + x] *= multiple


@kernel
def _shrink(
    spectra: np.ndarray,
    predicted: np.ndarray,
    precisions: np.ndarray,
    lanes: np.ndarray,
    energies: np.ndarray,
) -> None:
    """`energies` has a border of zeros, so that every frequency has four neighbours."""
    for x in range(LANES):
        predicted[x] = spectra[x]  # The mean stays.
        lanes[VARIANCE + x], lanes[POWER + x] = ONE / lanes[VARIANCE + x], ZERO
    for v in range(8):
        eight = _eight(precisions[v])
        for x in range(LANES):
            precision, total = lanes[VARIANCE + x], lanes[POWER + x]
            for u in range(8):
                rest = spectra[v * ROW + u * LANES + x] - predicted[v * ROW + u * LANES + x]
                energy = min(rest * rest * eight[u] * precision, CERTAIN)
                energies[(v + 1) * BORDERED + (u + 1) * LANES + x] = energy
                total += min(energy, CAP)
            lanes[POWER + x] = total
    for v in range(8):
        eight, own, guide = _eight(precisions[v]), spectra[v * ROW :], predicted[v * ROW :]
        around = energies[v * BORDERED :]
        for x in range(LANES):
            guided, whole = GUIDED * lanes[VARIANCE + x], WHOLE * lanes[POWER + x] - DOUBT
            for u in range(8):
                n, at = u * LANES + x, BORDERED + (u + 1) * LANES + x
                near = around[at - BORDERED] + around[at - LANES] + around[at + LANES] + around[at + BORDERED]
                evidence = OWN * around[at] + NEAR * near + whole + eight[u] * guided * guide[n] * guide[n]
                evidence = min(max(evidence, ZERO), CERTAIN)
                own[n] -= (own[n] - guide[n]) / (ONE + evidence * evidence)


@kernel
def _eight(row: np.ndarray) -> Eight:
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]


@kernel
def _transform_back(spectra: np.ndarray, blocks: np.ndarray) -> None:
    for v in range(8):
        run = spectra[v * ROW :]
        for x in range(LANES):
            a, b, c, d = run[x], run[LANES + x], run[2 * LANES + x], run[3 * LANES + x]
            e, f, g, h = run[4 * LANES + x], run[5 * LANES + x], run[6 * LANES + x], run[7 * LANES + x]
            terms = inverse(a, b, c, d, e, f, g, h)
            for u in range(8):
                run[u * LANES + x] = terms[u]
    for x in range(ROW):
        a, b, c, d = spectra[x], spectra[ROW + x], spectra[2 * ROW + x], spectra[3 * ROW + x]
        e, f, g, h = spectra[4 * ROW + x], spectra[5 * ROW + x], spectra[6 * ROW + x], spectra[7 * ROW + x]
        terms = inverse(a, b, c, d, e, f, g, h)
        for line in range(8):
            blocks[line * ROW + x] = terms[line]


@kernel
def _mix(aligned: np.ndarray, shifted: np.ndarray, shares: np.ndarray, runs: np.ndarray) -> None:
    """One row of samples from the two rows of blocks that hold it, less the strip's first lane."""
    for column in range(8):
        own, share, run = aligned[column * LANES + 1 :], shares[column], runs[column * LANES :]
        other = shifted[(column ^ CELL) * LANES + column // CELL :]
        for x in range(LANES):
            run[x] = other[x] + share * (own[x] - other[x])


@kernel
def _store(runs: np.ndarray, dither: np.ndarray, highest: float, line: np.ndarray) -> None:
    """Integers are dithered, or a smooth sky would come out in bands."""
    count, top = min(line.size, 8 * USEFUL), np.float32(highest if highest else 1e30)
    bottom, scale = (ZERO, ONE) if highest else (-top, ZERO)
    offsets = scale * dither[0], scale * dither[1], scale * dither[2], scale * dither[3]
    for x in range(np.uint8(count // 8)):
        for column in range(8):
            line[8 * x + column] = min(max(runs[column * LANES + x] + offsets[column % CELL], bottom), top)
    for x in range(count - count % 8, count):
        line[x] = min(max(runs[x % 8 * LANES + x // 8] + offsets[x % CELL], bottom), top)
