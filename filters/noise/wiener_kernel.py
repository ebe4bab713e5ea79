"""The compiled pass behind `filters.noise.wiener`, which states the method.

Each row of blocks lies half a block below the last and half a block along, so every sample is in two.
"""

import numpy as np

from filters.compiled import inlined, kernel
from filters.noise.cells import CELL, widen
from filters.noise.cosines import block_of, spectrum_of
from filters.planes.buffers import aligned
from filters.tiles import SIDE, Tile, load, stacked, store, total

# The window that weights overlapping blocks.
TAPER = np.array([0.12, 0.36, 0.64, 0.88, 0.88, 0.64, 0.36, 0.12])
_WINDOW = np.outer(TAPER, TAPER)
SHARES = (_WINDOW / (_WINDOW + np.roll(_WINDOW, (CELL, CELL), (0, 1)))).astype(np.float32)
BAYER = (np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]], np.float32) + 0.5) / 16
DITHER, UNLIMITED = SHARES * np.tile(BAYER, (2, 2)), np.array([-1e30, 1e30], np.float32)
NOT_MEAN = (np.arange(SIDE * SIDE) > 0).astype(np.float32)
# Weights of the evidence that a coefficient is signal: its own energy, its neighbours', the whole block's and
# the prediction's.
OWN, NEAR, WHOLE, GUIDED = np.array([0.04, 0.039, 0.0043, 0.26], np.float32)
# The weight of each neighbouring coefficient, or 0 at the block's edge.
ABOVE, BELOW, LEFT, RIGHT = (
    NEAR * (axis != edge) for axis in np.indices((SIDE, SIDE)) for edge in (0, SIDE - 1)
)
# The evidence that pure noise gives, which is subtracted; and the cap on one coefficient's part in its
# block's energy.
NOISE_EVIDENCE, CAP = np.float32(0.4), np.float32(14)
MOST_EVIDENCE = np.float32(1e6)
# A prior on the prediction's gain: its mean, and its weight in variances of the noise.
PRIOR_GAIN, PRIOR_WEIGHT = np.float32(0.25), np.float32(7)
# Each step is done for a batch of blocks before the next, so that the processor can overlap them.
BATCH = 16
# Offsets in a block's part of the work array: four tiles, its column and its noise. WORK is that part's size.
SPECTRUM, ENERGY, REST, EVIDENCE, PLACE = range(0, 5 * SIDE**2, SIDE**2)
VARIANCE, WORK = PLACE + 1, PLACE + 16
# A block whose energy is under this many variances becomes its mean, with no transform. Noise alone gives 63.
FLAT = np.float32(12)


def filter_blocks(
    plane: np.ndarray,
    unit: np.float32,
    prediction: np.ndarray,
    broad_noise: np.ndarray,
    variances: np.ndarray,
    precisions: np.ndarray,
    highest: float,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """Integers are dithered, or a smooth sky would come out in bands."""
    strips = aligned((4, SIDE, 16 * (out.shape[1] // 16 + 3)), np.float32)
    work = aligned((BATCH * WORK,), np.float32)
    dither, limits = (DITHER, np.array([0, highest], np.float32)) if highest else (0 * DITHER, UNLIMITED)
    maps = broad_noise, variances, precisions.T.copy(), dither
    _filter_band(plane, unit, prediction, *maps, limits, strips, work, out, top, bottom)


@kernel
def _filter_band(
    plane: np.ndarray,
    unit: np.float32,
    prediction: np.ndarray,
    broad_noise: np.ndarray,
    variances: np.ndarray,
    precisions: np.ndarray,
    dither: np.ndarray,
    limits: np.ndarray,
    strips: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """The strips are a block high, and begin a block left of the plane. Even rows of cells go above odd."""
    height, width = out.shape
    samples, predicted, results = strips[0], strips[1], strips[2:]
    offsets, zeros = np.empty(strips.shape[2], np.float32), np.zeros(width, np.float32)
    first, guided = top // CELL, len(prediction) > 0
    for y in range(first - 1, -(-bottom // CELL) + 1):
        nearest = min(max(y, 0), len(variances) - 1)
        widen(broad_noise[nearest], offsets)
        _take_cells(plane, unit, y, offsets[:width], samples)
        if guided:
            _take_cells(prediction, np.float32(1), y, zeros, predicted)
        if y < first:
            continue
        above, below = variances[max(y - 1, 0)], variances[nearest]
        _filter_row(samples, predicted, guided, y, above, below, precisions, dither, work, results[y % 2])
        for line in range(min(CELL, height - CELL * (y - 1)) if y > first else 0):
            upper, lower = results[y % 2, line, SIDE:], results[1 - y % 2, CELL + line, SIDE:]
            target, lowest, highest = out[CELL * (y - 1) + line], limits[0], limits[1]
            for x in range(width):
                target[x] = min(max(upper[x] + lower[x], lowest), highest)


@inlined
def _take_cells(plane: np.ndarray, unit: np.float32, y: int, offsets: np.ndarray, strip: np.ndarray) -> None:
    """A row of cells less `offsets`, in its half of the strip. The plane's edge is repeated."""
    width = offsets.size
    for n in range(CELL):
        source, target = plane[min(max(CELL * y + n, 0), len(plane) - 1)], strip[y % 2 * CELL + n]
        inside = target[SIDE:]
        for x in range(width):
            inside[x] = unit * np.float32(source[x]) - offsets[x]
        for x in range(SIDE):
            target[x], inside[width + x] = inside[0], inside[width - 1]


@kernel
def _filter_row(
    samples: np.ndarray,
    predicted: np.ndarray,
    guided: bool,
    y: int,
    above: np.ndarray,
    below: np.ndarray,
    precisions: np.ndarray,
    dither: np.ndarray,
    work: np.ndarray,
    result: np.ndarray,
) -> None:
    """The blocks over the rows of cells y − 1 and y, whose variances are `above` and `below`."""
    last, step, cell = above.size - 1, samples.shape[1], y % 2 - 1
    while cell <= last:
        count = 0
        while cell <= last and count < BATCH:
            a, b, x = np.uint64(max(cell, 0)), np.uint64(min(cell + 1, last)), SIDE + CELL * cell
            variance = np.float32(0.25) * (above[a] + above[b] + below[a] + below[b]) + np.float32(1e-20)
            block, cell = _block(samples, y, x), cell + 2
            mean = total(block) * np.float32(1 / SIDE**2)
            if total((block - mean) * (block - mean)) < FLAT * variance:
                store(result, x, step, mean * _at(SHARES, 0) + _at(dither, 0))
            else:
                work[count * WORK + PLACE], work[count * WORK + VARIANCE] = x, variance
                count += 1
        _transform(samples, y, count, work, SPECTRUM)
        if guided:
            _transform(predicted, y, count, work, REST)
        for n in range(count):
            _weigh_evidence(work, n * WORK, guided, work[n * WORK + VARIANCE], _at(precisions, 0))
        for n in range(count):
            _shrink(work, n * WORK)
        for n in range(count):
            block = block_of(_at(work, n * WORK + SPECTRUM))
            store(result, int(work[n * WORK + PLACE]), step, block * _at(SHARES, 0) + _at(dither, 0))


@inlined
def _block(strip: np.ndarray, y: int, x: int) -> Tile:
    step = strip.shape[1]
    upper, lower = (1 - y % 2) * CELL * step, y % 2 * CELL * step
    return stacked((load(strip, upper + x, step, CELL), load(strip, lower + x, step, CELL)))


@inlined
def _transform(strip: np.ndarray, y: int, count: int, work: np.ndarray, offset: int) -> None:
    """Stores the spectra of a batch of blocks, each at that offset in its part of `work`."""
    for n in range(count):
        store(work, n * WORK + offset, SIDE, spectrum_of(_block(strip, y, int(work[n * WORK + PLACE]))))


@inlined
def _weigh_evidence(work: np.ndarray, own: int, guided: bool, variance: np.float32, precisions: Tile) -> None:
    """Stores the residual after prediction, its energy, and the evidence from block and guide."""
    rest, precisions = _at(work, own + SPECTRUM) * _at(NOT_MEAN, 0), precisions * (np.float32(1) / variance)
    evidence = 0 * rest
    if guided:
        guess, prior = _at(work, own + REST) * _at(NOT_MEAN, 0), PRIOR_WEIGHT * variance
        guess *= (total(guess * rest) + PRIOR_GAIN * prior) / (total(guess * guess) + prior)
        rest, evidence = rest - guess, min(GUIDED * guess * guess * precisions, MOST_EVIDENCE)
    energy = min(rest * rest * precisions, MOST_EVIDENCE)
    store(work, own + REST, SIDE, rest)
    store(work, own + ENERGY, SIDE, energy)
    store(work, own + EVIDENCE, SIDE, evidence + (WHOLE * total(min(energy, CAP)) - NOISE_EVIDENCE))


@inlined
def _shrink(work: np.ndarray, own: int) -> None:
    energy = own + ENERGY
    evidence = _at(work, own + EVIDENCE) + OWN * _at(work, energy)
    evidence += _at(ABOVE, 0) * _at(work, energy - SIDE) + _at(BELOW, 0) * _at(work, energy + SIDE)
    evidence += _at(LEFT, 0) * _at(work, energy - 1) + _at(RIGHT, 0) * _at(work, energy + 1)
    evidence = max(evidence, 0)
    removed = _at(work, own + REST) / (1 + evidence * evidence)
    store(work, own + SPECTRUM, SIDE, _at(work, own + SPECTRUM) - removed)


@inlined
def _at(array: np.ndarray, start: int) -> Tile:
    return load(array, start, SIDE, SIDE)
