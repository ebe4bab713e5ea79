"""A Wiener filter on the cosine spectra of overlapping 8×8 blocks, helped by a prediction if there is one.

Each block is first explained as a multiple of the prediction's. A guide that moved or casts a shadow gets a
multiple near 0. Of what is left, each frequency is kept as far as there is evidence that it is picture.
Broader noise is removed first, by the same filter on the means of 4×4 cells.

The blocks straddle a codec's, so its blocking goes as noise does (Nosratinia 2001).
"""

import numpy as np

from filters.noise.cells import CELL, cell_grid, cell_means
from filters.noise.wiener_kernel import filter_blocks
from filters.planes.bands import in_bands
from filters.planes.resize import resize
from filters.planes.rows import padded

SCALES = 3
SHIFTS = (0, 0), (6, 10), (9, 3), (15, 5), (4, 8), (10, 6), (13, 15), (3, 1)
FREQUENCY = np.hypot(*np.indices((8, 8)))
CENTRES = np.log([1.4, 3.4, 7])  # The log frequency at the centre of each octave.
# The share of each frequency that the cell means hold. The coarser scale has removed most of that noise.
IN_CELLS = np.array([1, 0.821, 0, 0.101, 0, 0.045, 0, 0.032])
NOISE_LEFT = 1 - 0.83 * np.outer(IN_CELLS, IN_CELLS)
# Raises the threshold with frequency, since pictures hold less there.
RARITY = np.exp(0.11 * (FREQUENCY - 4))
WHITE = np.ones(3)


def remove_noise(
    plane: np.ndarray,
    variances: np.ndarray,
    octaves: np.ndarray,
    out: np.ndarray,
    highest: int = 0,
    prediction: np.ndarray | None = None,
    banding: float = 0.0,
    scales: int = SCALES,
    cells: np.ndarray | None = None,
    step: float = 1.0,
) -> None:
    """Fill contiguous `out` with the (h, w) plane less its noise. Integers are clipped to `highest`.

    `variances` is a float32 map of the noise over the plane's cells, and `octaves` are its relative
    strengths, finest first, all 1 if it is white. Unlike noise, `banding` is a variance that hardly
    averages out in a cell. `cells` are the plane's cell means, if they are at hand. One unit of the plane
    is worth `step` of all the others.
    """
    broad_noise = np.zeros_like(variances)
    if scales > 1:
        cells = step * cell_means(plane) if cells is None else cells
        coarse = None if prediction is None else cell_means(prediction)
        weaker = np.maximum(cell_means(variances) * np.float32(octaves[-1] / CELL**2), banding)
        remove_noise(cells, weaker, WHITE, broad_noise, 0, coarse, banding / CELL, scales - 1)
        np.subtract(cells, broad_noise, out=broad_noise)
    spectrum = np.interp(np.log(np.maximum(FREQUENCY, 1)), CENTRES, octaves[::-1])
    precisions = (1 / (spectrum * NOISE_LEFT * RARITY)).astype(np.float32)
    sources = padded(plane), np.float32(step), padded(plane[:0] if prediction is None else prediction)
    in_bands(filter_blocks, len(out), *sources, broad_noise, variances, precisions, float(highest), out)


def without_noise(
    plane: np.ndarray,
    variances: np.ndarray,
    octaves: np.ndarray,
    prediction: np.ndarray | None = None,
    banding: float = 0.0,
) -> np.ndarray:
    """The float32 mean of `remove_noise` on several grids (Coifman and Donoho 1995). It rings less."""
    total = np.zeros(plane.shape, np.float32)
    for down, across in SHIFTS:
        border = (down, 0), (across, 0)
        shifted = np.pad(plane, border, "edge")
        helper = None if prediction is None else np.pad(prediction, border, "edge")
        in_cells = np.pad(variances, ((-(-down // CELL), 0), (-(-across // CELL), 0)), "edge")
        out = np.empty(shifted.shape, np.float32)
        remove_noise(shifted, resize(in_cells, cell_grid(out.shape)), octaves, out, 0, helper, banding)
        total += out[down:, across:]
    return np.divide(total, len(SHIFTS), out=total)
