"""How noisy a picture is: by level, and by octave, since demosaicing and codecs leave no white noise."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from filters.planes.encoding import Planes

SIDE = 16
MOST_BLOCKS = 18, 24  # Down and across, so that the cost is the same at any size.
FLATTEST = 0.3  # The share of blocks that are taken to hold little but noise.
OCTAVES = (8, 16), (4, 8), (2, 4)  # Ranges of a block's cosine frequencies.
SHARES = np.array([12, 3, 1]) / 16  # Each octave's share of a sample's variance.
TEXTURE = 1.15  # The rise in deviation per octave that residual texture causes, even in flat blocks.
# Caps on the rise in deviation from one octave to the next. Any more is picture. Chroma is often upscaled,
# and so may rise faster.
STEEPEST_LUMA, STEEPEST_CHROMA = (3.0, 1.8), (6.0, 2.5)
# The quantile taken of the guide's flat blocks, and its value for uniform noise.
QUANTILE, SPREAD = 0.75, 1.1
UNEVEN = 2.0  # The most that the guide's blocks may raise the estimate by.
CLIPPED = 0.05  # A block with this share of its samples at black or white has lost some of its noise.
LEVELS = np.linspace(0, 1, 17)
WIDEST_CURVE = -1.3, 0.9  # As logarithms of the variance.
HARMLESS = 2.2 / 255  # Noise up to this deviation is removed even if it may be texture.
STIFFNESS = np.diag([0.3, 0.09, 0])  # Ridge penalties on the parabola's three coefficients.
# Ramps for three signs of noise. Each is on a ratio of deviations: the middle octave's to the finest's, a
# typical flat block's to the flattest's, and chroma's to luma's.
WHITENESS, EVENNESS, COLOUR = (1.2, 1.5), (1.25, 1.5), (0.45, 0.7)
GREY, SOME_COLOUR = 0.005, (0.15, 0.3)


class Noise(NamedTuple):
    """Variances are those of white noise that is as strong, with black at 0 and white at 1."""

    variances: np.ndarray  # (planes, 3): by octave, finest first.
    curve: np.ndarray  # What multiplies them at each of LEVELS of luma.
    certainty: np.ndarray  # The share of them that is surely noise, and not fine texture.

    @property
    def totals(self) -> np.ndarray:
        """The variance of one sample, for each plane."""
        return self.variances @ SHARES


def estimate_noise(planes: Planes, black: float, white: float, guide: np.ndarray | None = None) -> Noise:
    """From the flattest blocks. The first plane is luma.

    Where it nears `black` or `white` nothing is measured, since clipping and black bars have no noise.
    A picture with a plane under 16 samples on a side has none. `guide` is a clean picture of the same
    scene, shaped like the first plane.
    """
    grid = np.minimum(np.array(planes[-1].shape) // SIDE, MOST_BLOCKS)
    if not grid.all():
        return Noise(np.full((len(planes), len(OCTAVES)), 1e-18), np.ones_like(LEVELS), np.ones(()))
    blocks = [_blocks(plane, grid) for plane in planes]
    energy = np.array([_energies(plane) for plane in blocks]) / (white - black) ** 2 + 1e-18
    luma = (blocks[0] - np.float32(black)) / np.float32(white - black)
    levels, exposed = luma.mean(axis=(1, 2)), (np.abs(luma - 0.5) > 0.495).mean(axis=(1, 2)) < CLIPPED
    if exposed.mean() <= FLATTEST:
        exposed[:] = True
    levels, energy = levels[exposed], energy[:, exposed]
    curve = _curve(levels, energy[0] @ SHARES)
    energy /= np.interp(levels, LEVELS, curve)[:, None, None]
    guides = None if guide is None else _energies(_blocks(guide, grid))[exposed]
    found = np.array([_of_flattest(plane, guides) for plane in energy])
    variances = np.array([_levelled(x, STEEPEST_CHROMA if n else STEEPEST_LUMA) for n, x in enumerate(found)])
    confidence = 1 if guide is not None else _confidence(energy[0].mean(axis=1) @ SHARES, found)
    # When unsure, remove only a harmless amount.
    harmless = min(HARMLESS**2 / (variances[0] @ SHARES * np.interp(levels, LEVELS, curve).mean()), 1)
    return Noise(variances, curve, np.array(harmless + confidence * (1 - harmless)))


def _curve(levels: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """A parabola through the log energies of the blocks that are flattest for their level."""
    terms, logs = np.vander(2 * levels - 1, 3), np.log(energies + 1e-7)
    fit, count = np.zeros(3), 1 + int(FLATTEST * len(levels))
    for _ in range(6):
        # Half of the frequencies choose the blocks and the others measure them, as below.
        flattest = np.argsort(logs - (terms @ fit)[:, None], axis=0)[:count]
        known, seen = terms[flattest].reshape(-1, 3), logs[flattest, [1, 0]].ravel()
        # Scatter means that they hold texture, so the fit is regularised in proportion.
        stiffness = len(seen) * np.var(seen - known @ fit) * STIFFNESS + 1e-6 * np.eye(3)
        fit = np.linalg.solve(known.T @ known + stiffness, known.T @ seen)
    within = np.vander(2 * LEVELS.clip(levels.min(), levels.max()) - 1, 3)
    return np.exp(np.clip(within @ fit - np.mean(known @ fit), *WIDEST_CURVE))


def _confidence(energies: np.ndarray, found: np.ndarray) -> float:
    """The confidence, 0 to 1, that it is noise and not texture: white, uniform, and in chroma too."""
    faintest, usual = np.quantile(energies, (0.03, FLATTEST))
    white = np.interp(np.sqrt(found[0, 1] / found[0, 0]), WHITENESS, (1, 0))
    even = np.interp(np.sqrt(usual / faintest), EVENNESS, (1, 0))
    colours = np.sqrt(found[1:].sum(axis=0) / 2 / found[0])
    # One of the first two signs is enough, unless the picture's colours are clean.
    credible = 1 if colours[-1] < GREY else np.interp(colours[-1], SOME_COLOUR, (0, 1))
    return float(max(np.interp(colours.max(), COLOUR, (0, 1)), min(white, even), credible * max(white, even)))


def _blocks(plane: np.ndarray, grid: np.ndarray) -> np.ndarray:
    rows, columns = (np.linspace(0, plane.shape[n] - SIDE, grid[n]).astype(int) for n in (0, 1))
    windows = np.lib.stride_tricks.sliding_window_view(plane, (SIDE, SIDE))
    return windows[rows[:, None], columns].astype(np.float32).reshape(-1, SIDE, SIDE)


def _energies(blocks: np.ndarray) -> np.ndarray:
    """Each block's energy per frequency in the two halves of each octave."""
    cosines, averages, _ = _analysis()
    spectra = (cosines @ blocks @ cosines.T).reshape(len(blocks), -1)
    return (np.square(spectra) @ averages).reshape(-1, 2, len(OCTAVES))


def _of_flattest(energies: np.ndarray, guide: np.ndarray | None) -> np.ndarray:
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
    return variances


def _levelled(variances: np.ndarray, steepest: tuple[float, float]) -> np.ndarray:
    """Noise levels off towards low frequencies, while a picture keeps rising."""
    fine, middle, coarse = np.sqrt(variances)
    first = np.clip(middle / fine / TEXTURE, 1, steepest[0])
    second = np.clip(coarse / middle / TEXTURE, 1, min(first, steepest[1]))
    return np.square(fine * np.cumprod([1, first, second]))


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
