"""The kernel that cleans one pyramid level. `filters.fusion.restore` has the method.

It walks down strips, one row of 2×2 blocks at a time, and holds three such rows. A row is stored as
runs of LANES samples, one for each corner of a block, so every loop is unit-stride and vectorises.
"""

import numpy as np

from filters.compiled import kernel

LANES = 976  # A row of 1080p is one strip, which memory serves fastest.
MARGIN = 2  # Blocks at each side of a strip that only support their neighbours.
COARSE = 4 * LANES  # Where a row keeps the next level's samples, after the four corners.
WINDOW = 36  # Samples in the 3×3 blocks over which each block's statistics are summed.
EXPECTED_MULTIPLE = np.float32(0.4)  # Of a prediction too faint to measure, this much is believed,
BELIEF = np.float32(0.04)  # and the belief weighs this fraction of the noise.
QUARTER, SIXTEENTH, TWO, SIX = np.array([1 / 4, 1 / 16, 2, 6], np.float32)


@kernel
def refine(
    plane: np.ndarray,
    clean: np.ndarray,
    prediction: np.ndarray,
    coarse_prediction: np.ndarray,
    variances: np.ndarray,
    highest: float,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """Fill rows of `out`, given the next level of the plane, already `clean`, and of its prediction.

    `variances` are the noise's in the lower and upper half octave. Integers are clipped to `highest`,
    which is 0 for floats.
    """
    height, width = out.shape
    rows = np.zeros((2, 3, 5 * LANES + 16), np.float32)
    bands = np.zeros((2, 3, 8 * LANES + 16), np.float32)
    sums = np.zeros(3 * LANES + 16, np.float32)
    for left in range(0, (width + 1) // 2, LANES - 2 * MARGIN):
        # A short count proves to the compiler that no index wraps around.
        count = np.uint16(min(((width + 1) // 2 - left + 2 * MARGIN + 15) & ~15, LANES))
        for y in range(top // 2 - MARGIN, (bottom + 1) // 2 + MARGIN):
            above, middle, below = (y - 2) % 3, (y - 1) % 3, y % 3
            _load(plane, clean, width, y, left - MARGIN, rows[0, below])
            _load(prediction, coarse_prediction, width, y, left - MARGIN, rows[1, below])
            for n in range(2):
                _split(rows[n, above], rows[n, middle], rows[n, below], count, bands[n, middle])
            if y - MARGIN >= top // 2:
                for half in range(2):
                    _remove_noise(bands, above, half, variances[half], count, sums, rows[0, above])
                for corner in range(0, min(4, 2 * (height - 2 * (y - MARGIN))), 2):
                    line = out[2 * (y - MARGIN) + corner // 2, 2 * left :]
                    _store(rows[0, above, corner * LANES + MARGIN :], highest, line)


@kernel
def _load(plane: np.ndarray, coarse: np.ndarray, width: int, y: int, left: int, out: np.ndarray) -> None:
    """Deal a row of blocks into runs, repeating the plane's edge where the strip overhangs it."""
    first, whole = max(-left, 0), min(width // 2 - left, LANES)
    level = coarse[min(max(y, 0), len(coarse) - 1)]
    for n in range(2):
        line = plane[min(max(2 * y + n, 0), len(plane) - 1)]
        source, target = line[2 * (left + first) :], out[2 * n * LANES + first :]
        for x in range(whole - first):
            target[x], target[LANES + x] = source[2 * x], source[2 * x + 1]
        for edge in range(2 * MARGIN + 1):
            x = edge if edge < MARGIN else min(whole + edge - MARGIN, LANES - 1)
            out[2 * n * LANES + x] = line[min(max(2 * (left + x), 0), width - 1)]
            out[(2 * n + 1) * LANES + x] = line[min(max(2 * (left + x) + 1, 0), width - 1)]
            out[COARSE + x] = level[min(max(left + x, 0), level.size - 1)]
    samples, target = level[left + first :], out[COARSE + first :]
    for x in range(whole - first):
        target[x] = samples[x]


@kernel
def _split(
    above: np.ndarray, middle: np.ndarray, below: np.ndarray, count: np.uint16, out: np.ndarray
) -> None:
    """Four runs of the 3×3 blur less the expanded next level, then four of the plane less that blur."""
    for x in range(count):
        top = _across(above, 2 * LANES + x)
        upper, lower = _across(middle, x), _across(middle, 2 * LANES + x)
        bottom = _across(below, x)
        before, level, after = _expand(above, x), _expand(middle, x), _expand(below, x)
        for n in range(2):
            blur = SIXTEENTH * (top[n] + TWO * upper[n] + lower[n])
            out[n * LANES + x] = blur - QUARTER * SIXTEENTH * (before[n] + SIX * level[n] + after[n])
            out[(4 + n) * LANES + x] = middle[n * LANES + x + 1] - blur
            blur = SIXTEENTH * (upper[n] + TWO * lower[n] + bottom[n])
            out[(2 + n) * LANES + x] = blur - SIXTEENTH * (level[n] + after[n])
            out[(6 + n) * LANES + x] = middle[(2 + n) * LANES + x + 1] - blur


@kernel
def _across(row: np.ndarray, x: int) -> tuple[np.float32, np.float32]:
    """1-2-1 sums about the left and right sample of the block after `x`."""
    left, right = row[x + 1], row[LANES + x + 1]
    return row[LANES + x] + TWO * left + right, left + TWO * right + row[x + 2]


@kernel
def _expand(row: np.ndarray, x: int) -> tuple[np.float32, np.float32]:
    """Eight times the next level, interpolated to the same two places."""
    centre, after = row[COARSE + x + 1], row[COARSE + x + 2]
    return row[COARSE + x] + SIX * centre + after, TWO * TWO * (centre + after)


@kernel
def _remove_noise(
    bands: np.ndarray,
    centre: int,
    half: int,
    variance: float,
    count: np.uint16,
    sums: np.ndarray,
    row: np.ndarray,
) -> None:
    start = 4 * LANES if half else 0
    for x in range(count):
        ss = sp = pp = np.float32(0)
        for y in range(3):
            for corner in range(4):
                s, p = bands[0, y, start + corner * LANES + x], bands[1, y, start + corner * LANES + x]
                ss, sp, pp = ss + s * s, sp + s * p, pp + p * p
        sums[x], sums[LANES + x], sums[2 * LANES + x] = ss, sp, pp
    seen, predicted = bands[0, centre, start + 1 :], bands[1, centre, start + 1 :]
    noise = np.float32(WINDOW * variance)
    for x in range(count):
        ss = sums[x] + sums[x + 1] + sums[x + 2]
        sp = sums[LANES + x] + sums[LANES + x + 1] + sums[LANES + x + 2]
        pp = sums[2 * LANES + x] + sums[2 * LANES + x + 1] + sums[2 * LANES + x + 2]
        multiple = (sp + BELIEF * noise * EXPECTED_MULTIPLE) / (pp + BELIEF * noise)
        share = noise / max(ss - multiple * (sp + sp - multiple * pp), noise)
        for corner in range(4):
            at = corner * LANES + x
            row[at + MARGIN] -= share * (seen[at] - multiple * predicted[at])


@kernel
def _store(runs: np.ndarray, highest: float, line: np.ndarray) -> None:
    count = min(line.size, 2 * (LANES - 2 * MARGIN))
    for x in range(count // 2):
        line[2 * x], line[2 * x + 1] = _code(runs[x], highest), _code(runs[LANES + x], highest)
    if count % 2:
        line[count - 1] = _code(runs[count // 2], highest)


@kernel
def _code(value: np.float32, highest: float) -> np.float32:
    return min(max(value + np.float32(0.5), np.float32(0)), np.float32(highest)) if highest else value
