"""The spatial local linear model: a picture as a plane in every window (Zucchelli 2014, 2 and B).

Windows are mirrored at the border, coordinates and all. A plane is then still fitted exactly there, and
the cosine transform diagonalises the system, which makes it the ideal preconditioner.
"""

import cv2
import numpy as np

from filters.gradient.field import Field, divergence, gradient
from filters.smoothing.box import box_mean

TOLERANCE = 1e-5  # Of the first residual. It leaves errors well under a grey level.

# The rise per pixel across and down. Unlike a `Field`'s differences, slopes lie on the pixels' centres.
Slopes = tuple[np.ndarray, np.ndarray]


def plane_slopes(image: np.ndarray, radius: int = 1) -> Slopes:
    """The slopes of the plane that best fits each window of a float picture, (h, w) or (h, w, channels)."""
    return _slope(image, radius, axis=1), _slope(image, radius, axis=0)


def solve_local_linear(
    field: Field, anchor: np.ndarray, mask: np.ndarray | None = None, *, radius: int = 1, alpha: float = 0.5
) -> np.ndarray:
    """A `Solver` that leaves the anchor exactly as it is outside the mask.

    `alpha` weighs the planes, which resist noise, against Poisson's energy, which keeps edges sharp.
    """
    if mask is None or mask.all():
        return integrate_planes(_slopes_of(field, radius), field, anchor, radius=radius, alpha=alpha)
    out = np.array(anchor, np.float32)
    if not mask.any():
        return out
    left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
    reach = 2 * radius
    box = np.s_[max(top - reach, 0) : top + height + reach, max(left - reach, 0) : left + width + reach]
    free = mask[box]
    across, down = gradient(out[box])
    sideways, upright = free[:, :-1] | free[:, 1:], free[:-1] | free[1:]
    across[:, :-1][sideways] = field[0][box][:, :-1][sideways]
    down[:-1][upright] = field[1][box][:-1][upright]
    slopes = _slopes_of((across, down), radius)
    out[box] = integrate_planes(slopes, (across, down), out[box], radius=radius, alpha=alpha, free=free)
    return out


def integrate_planes(
    slopes: Slopes,
    field: Field,
    anchor: np.ndarray,
    *,
    radius: int,
    alpha: float,
    free: np.ndarray | None = None,
    domain: np.ndarray | None = None,
) -> np.ndarray:
    """The float32 picture nearest to `slopes`, by `alpha`, and to `field`, by the rest (2.12).

    Both masks are boolean, (h, w). Pixels outside `free` keep the anchor's values and bind the others.
    Pixels outside `domain` keep them too, but take no part. With neither, the mean is the anchor's.
    """
    start = np.atleast_3d(np.asarray(anchor, np.float32))
    energy = _Energy(start.shape[:2], radius, alpha, domain)
    terms = np.atleast_3d(*slopes, *field)
    masks = [mask for mask in (free, domain) if mask is not None]
    channels = []
    for n in range(start.shape[2]):
        level = np.ascontiguousarray(start[..., n])
        wanted = energy.right_side(*(np.ascontiguousarray(term[..., n], np.float32) for term in terms))
        if masks:
            channels.append(level + energy.solve(wanted - energy.apply(level), np.all(masks, axis=0)))
        else:
            channels.append(energy.invert(wanted) + level.mean())
    return cv2.merge(channels).reshape(anchor.shape)


class _Energy:
    """The normal equations (B.3) and their Poisson counterpart, applied without forming a matrix."""

    def __init__(self, shape: tuple[int, ...], radius: int, alpha: float, domain: np.ndarray | None) -> None:
        self.shape, self.radius = shape, radius
        # Dividing by the window's variance makes the two energies equal on a smooth picture.
        self.planes, self.poisson = alpha / (radius * (radius + 1) / 3), 1 - alpha
        self.inside = np.ones(shape, np.float32) if domain is None else domain.astype(np.float32)
        self.filled = np.maximum(box_mean(self.inside, radius), 1e-6)
        self.links = tuple(self.inside * (step == 0) for step in gradient(self.inside))

    def apply(self, picture: np.ndarray) -> np.ndarray:
        spread = self.filled * picture - self._gather(self._gather(picture) / self.filled)
        return self.planes * self.inside * spread + self._pull(gradient(picture))

    def right_side(self, rise_x: np.ndarray, rise_y: np.ndarray, *field: np.ndarray) -> np.ndarray:
        total = np.zeros(self.shape)
        for rise, place in zip((rise_y, rise_x), np.indices(self.shape, float, sparse=True), strict=True):
            centre = self._gather(place) / self._gather(np.ones(1)).clip(1e-6)
            total += place * self._gather(rise.astype(float)) - self._gather(rise * centre)
        return self.planes * self.inside * total.astype(np.float32) + self._pull((field[0], field[1]))

    def invert(self, right: np.ndarray, screening: float = 0.0) -> np.ndarray:
        """Solve over the whole rectangle of `right`, for a mean of 0 unless screened."""
        from scipy.fft import dctn, idctn

        angles = [np.pi * np.arange(size) / size for size in right.shape]
        taps = np.arange(-self.radius, self.radius + 1)
        window = np.outer(*(np.cos(np.outer(angle, taps)).mean(axis=1) ** 2 for angle in angles))
        laplacian = np.add.outer(*(2 - 2 * np.cos(angle) for angle in angles))
        eigenvalues = self.planes * (1 - window) + self.poisson * laplacian + screening
        eigenvalues[0, 0] = screening or np.inf
        return idctn(dctn(right) / eigenvalues.astype(right.dtype), overwrite_x=True)

    def solve(self, right: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Conjugate gradients for a change that is 0 outside `free`."""
        from scipy.fft import next_fast_len
        from scipy.sparse.linalg import LinearOperator, cg

        height, width = self.shape
        roomy = np.zeros([next_fast_len(side, real=True) for side in self.shape], np.float32)
        # Screening over the region's mean thickness stands in for a fixed boundary.
        steps = zip(gradient(free.astype(np.float32)), self.links, strict=True)
        rim = sum(np.abs(step * link).sum() for step, link in steps)
        screening = float(rim / max(free.sum(), 1)) ** 2 + 1 / free.size

        def apply(x: np.ndarray) -> np.ndarray:
            return free * self.apply(x.reshape(self.shape))

        def precondition(residual: np.ndarray) -> np.ndarray:
            roomy[:height, :width] = residual.reshape(self.shape)
            return free * self.invert(roomy, screening)[:height, :width].astype(float)

        system, inverse = (LinearOperator((free.size,) * 2, f, dtype=float) for f in (apply, precondition))
        target = (free * right).astype(float).ravel()
        change, _ = cg(system, target, rtol=TOLERANCE, atol=1e-6, maxiter=4 * (height + width), M=inverse)
        return change.reshape(self.shape).astype(np.float32)

    def _gather(self, values: np.ndarray) -> np.ndarray:
        return box_mean(self.inside * values, self.radius)

    def _pull(self, field: Field) -> np.ndarray:
        return -self.poisson * divergence((field[0] * self.links[0], field[1] * self.links[1]))


def _slopes_of(field: Field, radius: int) -> Slopes:
    """A slope across depends only on differences across, so each row may be summed on its own."""
    across, down = (np.asarray(part, float) for part in field)
    return _slope(across.cumsum(1) - across, radius, axis=1), _slope(down.cumsum(0) - down, radius, axis=0)


def _slope(image: np.ndarray, radius: int, axis: int) -> np.ndarray:
    """Covariance with the coordinate over its variance (2.11), in doubles because coordinates are large."""
    place = np.arange(image.shape[axis], dtype=float)[:, None]
    centre = box_mean(place, radius)
    variance = np.maximum(box_mean(place * place, radius) - centre * centre, 1e-6)
    along = [-1 if n == axis else 1 for n in range(image.ndim)]
    place, centre, variance = (x.reshape(along) for x in (place, centre, variance))
    covariance = box_mean(image * place, radius) - centre * box_mean(image.astype(float), radius)
    return (covariance / variance).astype(np.float32)
