"""How noisy a plane is, octave by octave, since demosaicing and codecs leave noise far from white."""

from functools import cache

import cv2
import numpy as np

from filters.planes.encoding import Planes

SIDE = 16
MOST_BLOCKS = 18, 24  # Down and across, so that the cost is the same at any size.
FLATTEST = 0.3  # The share of blocks that are taken to hold little but noise.
OCTAVES = (8, 16), (4, 8), (2, 4)  # Ranges of a block's cosine frequencies.
TEXTURE = 1.15  # Even flat blocks gain this much an octave from what they show.
# More gain than this from one octave to the next is picture. Colour is often stored at half size.
STEEPEST_LUMA, STEEPEST_CHROMA = (3.0, 1.8), (6.0, 2.5)
QUANTILE, SPREAD = 0.75, 1.1  # Of the blocks that are flat in the guide; and where even noise puts it.
UNEVEN = 2.0  # The most that the guide's blocks may raise the estimate by.
HEADROOM = 2.0  # Deviations between a block's mean and black or white, short of which its noise is clipped.


def estimate_noise(planes: Planes, black: float, white: float, guide: np.ndarray | None = None) -> np.ndarray:
    """For each plane and three octaves, finest first, the deviation of white noise that is as strong there.

    The first plane is luma. Where it nears `black` or `white` nothing is measured, since clipping and
    black bars have no noise. A picture with a plane under 16 samples on a side gives zeros. `guide` is
    a clean picture of the same scene, shaped like the first plane.
    """
    grid = np.minimum(np.array(planes[-1].shape) // SIDE, MOST_BLOCKS)
    if not grid.all():
        return np.zeros((len(planes), len(OCTAVES)))
    means, energies = zip(*(_measure(plane, grid) for plane in planes), strict=True)
    room = np.minimum(means[0] - black, white - means[0])
    exposed = room > HEADROOM * np.sqrt(energies[0][:, :, 0].mean(axis=1)) + 0.01 * (white - black)
    if exposed.mean() <= FLATTEST:
        exposed[:] = True
    guides = None if guide is None else _measure(guide, grid)[1][exposed]
    return np.array(
        [
            _of_flattest(e[exposed], guides, STEEPEST_CHROMA if n else STEEPEST_LUMA)
            for n, e in enumerate(energies)
        ]
    )


def _measure(plane: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each block's mean, and its energy per frequency in the two halves of each octave."""
    rows, columns = (np.linspace(0, plane.shape[n] - SIDE, grid[n]).astype(int) for n in (0, 1))
    windows = np.lib.stride_tricks.sliding_window_view(plane, (SIDE, SIDE))
    blocks = windows[rows[:, None], columns].astype(np.float32).reshape(-1, SIDE, SIDE)
    cosines, averages, _ = _analysis()
    spectra = (cosines @ blocks @ cosines.T).reshape(len(blocks), -1)
    return spectra[:, 0] / SIDE, (np.square(spectra) @ averages).reshape(-1, 2, len(OCTAVES))


def _of_flattest(energies: np.ndarray, guide: np.ndarray | None, steepest: tuple[float, float]) -> np.ndarray:
    count, medians = 1 + int(FLATTEST * len(energies)), _analysis()[2]
    # Half of the frequencies choose the blocks and the others measure them, so luck cannot lower the result.
    flattest = np.argsort(energies.sum(axis=2), axis=0)[:count]
    variances = np.median(energies[flattest, [1, 0]], axis=(0, 1)) / medians
    if guide is not None:
        # Where noise is uneven those blocks are the quiet ones. The guide finds flat ones however noisy.
        plain = energies[np.argsort(guide.sum(axis=(1, 2)))[:count]].mean(axis=1)
        variances *= np.clip(
            np.quantile(plain[:, 0], QUANTILE) / (SPREAD * variances[0] + 1e-18), 1, UNEVEN**2
        )
    fine, middle, coarse = np.sqrt(variances) + 1e-9
    # Noise levels off towards low frequencies, while a picture keeps rising.
    first = np.clip(middle / fine / TEXTURE, 1, steepest[0])
    second = np.clip(coarse / middle / TEXTURE, 1, min(first, steepest[1]))
    return fine * np.cumprod([1, first, second])


@cache
def _analysis() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cosine transform; the means over each half of each octave; and those means' medians under noise."""
    cosines = cv2.dct(np.eye(SIDE, dtype=np.float32), flags=cv2.DCT_ROWS).T
    down, across = np.indices((SIDE, SIDE)).reshape(2, -1)
    highest, oblique = np.maximum(down, across), down * across > 0  # Ramps and level edges lie on the axes.
    members = np.array(
        [
            oblique & ((down + across) % 2 == half) & (low <= highest) & (highest < high)
            for half in (0, 1)
            for low, high in OCTAVES
        ]
    )
    counts = members.sum(axis=1)
    chi_square_median = (1 - 2 / (9 * counts.reshape(2, -1).mean(axis=0))) ** 3
    return cosines, (members.T / counts).astype(np.float32), chi_square_median
