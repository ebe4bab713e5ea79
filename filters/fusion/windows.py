"""The colour distributions of a picture and its guide in every window (Zucchelli 2014, 3.2)."""

from dataclasses import dataclass

import numpy as np

from filters.compiled import kernel
from filters.fusion.eigen import symmetric_eigen
from filters.lazy import cached_property
from filters.smoothing.box import box_mean

CHUNK = 512  # Pixels whose weights are held at once.
PAIRS = np.triu_indices(6)
PAIR_OF = np.zeros((6, 6), int)
PAIR_OF[PAIRS] = PAIR_OF[PAIRS[::-1]] = range(len(PAIRS[0]))


@dataclass(frozen=True)
class Windows:
    """Means, (3, h, w), and covariances, (3, 3, h, w). The rows of `cross` are the picture's channels."""

    mean: np.ndarray
    guide_mean: np.ndarray
    covariance: np.ndarray
    guide_covariance: np.ndarray
    cross: np.ndarray

    @cached_property
    def guide_axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The variances along the guide's principal axes, and those axes."""
        variances, axes = symmetric_eigen(self.guide_covariance)
        return np.maximum(variances, 0), axes


def window_statistics(
    image: np.ndarray, guide: np.ndarray, radius: int, outlier: float | None = None
) -> Windows:
    """For two (h, w, 3) float pictures, with the border mirrored.

    Given `outlier`, a neighbour counts for less the more its two colours differ from the centre's, and
    half at that distance.
    """
    colours = np.concatenate([image.transpose(2, 0, 1), guide.transpose(2, 0, 1)], dtype=np.float32)
    if outlier is None:
        terms = [*colours, *(colours[a] * colours[b] for a, b in zip(*PAIRS, strict=True))]
        moments = np.array([box_mean(term, radius) for term in terms])
    else:
        moments = _weighted_moments(colours, radius, outlier)
    mean, products = moments[:6], moments[6:]
    for product, a, b in zip(products, *PAIRS, strict=True):
        product -= mean[a] * mean[b]
    own, guides, cross = (products[pairs] for pairs in (PAIR_OF[:3, :3], PAIR_OF[3:, 3:], PAIR_OF[:3, 3:]))
    return Windows(mean[:3], mean[3:], own, guides, cross)


def _weighted_moments(colours: np.ndarray, radius: int, outlier: float) -> np.ndarray:
    _, height, width = colours.shape
    framed = np.pad(colours, ((0, 0), (radius, radius), (radius, radius)), "symmetric").reshape(6, -1)
    terms = np.empty((7 + len(PAIRS[0]), framed.shape[1]), np.float32)
    terms[:6], terms[-1] = framed, 1
    for term, a, b in zip(terms[6:-1], *PAIRS, strict=True):
        np.multiply(framed[a], framed[b], out=term)
    # Flattened, each neighbour lies a fixed distance along, and loops are long whatever the width.
    stride, side = width + 2 * radius, np.arange(2 * radius + 1)
    out = np.zeros((len(terms), height * stride), np.float32)
    weights = np.empty((side.size**2, CHUNK), np.float32)
    _weighted_sums(terms, np.add.outer(side * stride, side).ravel(), np.float32(outlier**2), weights, out)
    sums = out.reshape(-1, height, stride)[..., :width]
    return sums[:-1] / sums[-1]


@kernel
def _weighted_sums(
    terms: np.ndarray, offsets: np.ndarray, outlier: np.float32, weights: np.ndarray, out: np.ndarray
) -> None:
    length = terms.shape[1] - offsets[-1]
    for start in range(0, length, CHUNK):
        count, centre = min(CHUNK, length - start), np.uint32(start + offsets[offsets.size // 2])
        for tap in range(offsets.size):
            there = np.uint32(start + offsets[tap])
            for x in range(np.uint16(count)):
                distance = outlier
                for n in range(6):
                    distance += np.square(terms[n, there + x] - terms[n, centre + x])
                weights[tap, x] = outlier / distance
        for n in range(len(terms)):
            target = out[n, start:]
            for tap in range(offsets.size):
                source, weight = terms[n, start + offsets[tap] :], weights[tap]
                for x in range(count):
                    target[x] += weight[x] * source[x]
