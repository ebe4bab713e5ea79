"""The compiled pass behind `filters.noise.wiener`, which states the method.

It walks down strips that are LANES cells wide. A row is dealt into four runs, one for each column of a cell,
so that every loop works on neighbouring blocks side by side, at fixed distances, and vectorises.
"""

import numpy as np

from filters.compiled import kernel
from filters.noise.cells import CELL
from filters.noise.cosines import Eight, forward, inverse

LANES = 64
USEFUL = LANES - 2  # The first and last cell of a strip only support their neighbours.
ROW, SPECTRUM = CELL * LANES, 64 * LANES
SIDE = 8 * LANES  # From one vertical frequency to the next.
# The share that a block has in each of its first four rows or columns. The block before has the rest.
TAPER = np.array([0.2, 0.38, 0.62, 0.8], np.float32)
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
    rows, predicted_rows = np.zeros(8 * ROW, np.float32), np.zeros(8 * ROW, np.float32)
    spectra, predicted = np.zeros(SPECTRUM + LANES, np.float32), np.zeros(SPECTRUM + LANES, np.float32)
    scratch, carried = np.zeros(8 * ROW + LANES, np.float32), np.zeros(8 * ROW, np.float32)
    energies = np.zeros(10 * BORDERED + LANES, np.float32)
    lanes, no_noise = np.zeros(3 * LANES, np.float32), np.zeros(cell_columns, np.float32)
    first, last = top // CELL, -(-bottom // CELL)
    for left in range(-1, cell_columns - 1, USEFUL):
        for y in range(first - 1, last + 1):
            nearest = min(max(y, 0), cell_rows - 1)
            _load(plane, width, y, left, broad_noise[nearest], rows)
            if len(prediction):
                _load(prediction, width, y, left, no_noise, predicted_rows)
            if y < first:
                continue
            above, below = variances[max(y - 1, 0)], variances[nearest]
            for x in range(LANES):
                a, b = min(max(left + x, 0), cell_columns - 1), min(left + x + 1, cell_columns - 1)
                lanes[VARIANCE + x] = (above[a] + above[b] + below[a] + below[b]) / 4 + 1e-20
            _transform(rows, scratch, spectra)
            if len(prediction):
                _transform(predicted_rows, scratch, predicted)
                _explain(spectra, predicted, lanes)
            _shrink(spectra, predicted, precisions, lanes, energies)
            _transform_back(spectra, carried)
            if y > first:
                for line in range(min(CELL, height - CELL * (y - 1))):
                    _store(
                        carried[line * ROW + 1 :],
                        BAYER[line],
                        highest,
                        out[CELL * (y - 1) + line, CELL * (left + 1) :],
                    )


@kernel
def _load(plane: np.ndarray, width: int, y: int, left: int, less: np.ndarray, rows: np.ndarray) -> None:
    """Move the lower four rows up, and deal a row of cells below them. The plane's edge is repeated."""
    for x in range(CELL * ROW):
        rows[x] = rows[CELL * ROW + x]
    first, whole = max(-left, 0), min(width // CELL - left, LANES)
    for n in range(CELL):
        line, runs = plane[min(max(CELL * y + n, 0), len(plane) - 1)], rows[(CELL + n) * ROW :]
        source, cells, target = line[CELL * (left + first) :], less[left + first :], runs[first:]
        for x in range(np.uint8(whole - first)):
            for column in range(CELL):
                target[column * LANES + x] = np.float32(source[CELL * x + column]) - cells[x]
        for x in (first - 1, whole, whole + 1):
            if 0 <= x < LANES:
                for column in range(CELL):
                    sample = line[min(max(CELL * (left + x) + column, 0), width - 1)]
                    runs[column * LANES + x] = sample - less[min(max(left + x, 0), less.size - 1)]


@kernel
def _transform(rows: np.ndarray, columns: np.ndarray, spectra: np.ndarray) -> None:
    """Down every column, and then across each block: its own cell and the next."""
    for x in range(ROW):
        a, b, c, d = rows[x], rows[ROW + x], rows[2 * ROW + x], rows[3 * ROW + x]
        terms = forward(
            a, b, c, d, rows[4 * ROW + x], rows[5 * ROW + x], rows[6 * ROW + x], rows[7 * ROW + x]
        )
        for v in range(8):
            columns[v * ROW + x] = terms[v]
    for v in range(8):
        for lane in range(LANES):
            x = v * ROW + lane
            a, b, c, d = columns[x], columns[LANES + x], columns[2 * LANES + x], columns[3 * LANES + x]
            x += 1
            e, f, g, h = columns[x], columns[LANES + x], columns[2 * LANES + x], columns[3 * LANES + x]
            terms = forward(a, b, c, d, e, f, g, h)
            for u in range(8):
                spectra[v * SIDE + u * LANES + lane] = terms[u]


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
                n = v * SIDE + u * LANES + x
                shared, power = shared + predicted[n] * spectra[n], power + predicted[n] * predicted[n]
            lanes[MULTIPLE + x], lanes[POWER + x] = shared, power
    for x in range(LANES):
        lanes[MULTIPLE + x] /= lanes[POWER + x]
    for v in range(8):
        for x in range(LANES):
            multiple = lanes[MULTIPLE + x]
            for u in range(8):
                predicted[v * SIDE + u * LANES + x] *= multiple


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
                rest = spectra[v * SIDE + u * LANES + x] - predicted[v * SIDE + u * LANES + x]
                energy = min(rest * rest * eight[u] * precision, CERTAIN)
                energies[(v + 1) * BORDERED + (u + 1) * LANES + x] = energy
                total += min(energy, CAP)
            lanes[POWER + x] = total
    for v in range(8):
        eight, own, guide = _eight(precisions[v]), spectra[v * SIDE :], predicted[v * SIDE :]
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
def _transform_back(spectra: np.ndarray, rows: np.ndarray) -> None:
    """The upper four `rows` are finished, from the lower four, which then get this row of blocks' share."""
    for v in range(8):
        run = spectra[v * SIDE :]
        for x in range(LANES):
            a, b, c, d = run[x], run[LANES + x], run[2 * LANES + x], run[3 * LANES + x]
            terms = inverse(
                a, b, c, d, run[4 * LANES + x], run[5 * LANES + x], run[6 * LANES + x], run[7 * LANES + x]
            )
            for u in range(8):
                run[u * LANES + x] = terms[u]
        for column in range(CELL):
            share = TAPER[column]
            for x in range(LANES):
                before = run[ROW - 1 + column * LANES + x]
                run[column * LANES + x] = before + share * (run[column * LANES + x] - before)
    for x in range(ROW):
        a, b, c, d = spectra[x], spectra[SIDE + x], spectra[2 * SIDE + x], spectra[3 * SIDE + x]
        e, f, g, h = (
            spectra[4 * SIDE + x],
            spectra[5 * SIDE + x],
            spectra[6 * SIDE + x],
            spectra[7 * SIDE + x],
        )
        terms = inverse(a, b, c, d, e, f, g, h)
        for line in range(CELL):
            before = rows[(CELL + line) * ROW + x]
            rows[line * ROW + x] = before + TAPER[line] * (terms[line] - before)
            rows[(CELL + line) * ROW + x] = terms[CELL + line]


@kernel
def _store(runs: np.ndarray, dither: np.ndarray, highest: float, line: np.ndarray) -> None:
    """Integers are dithered, or a smooth sky would come out in bands."""
    count, top = min(line.size, CELL * USEFUL), np.float32(highest if highest else 1e30)
    bottom, scale = (ZERO, ONE) if highest else (-top, ZERO)
    offsets = scale * dither[0], scale * dither[1], scale * dither[2], scale * dither[3]
    for x in range(np.uint8(count // CELL)):
        for column in range(CELL):
            line[CELL * x + column] = min(max(runs[column * LANES + x] + offsets[column], bottom), top)
    for x in range(count - count % CELL, count):
        line[x] = min(max(runs[x % CELL * LANES + x // CELL] + offsets[x % CELL], bottom), top)
