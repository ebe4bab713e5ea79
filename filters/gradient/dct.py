"""Poisson's equation over a whole picture, by the cosine transform (Chu 2005, 2.2)."""

import numpy as np

from filters.gradient.field import Field, divergence, gradient


def solve_dct(field: Field, anchor: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
    """A direct `Solver`. Outside a mask it follows the anchor's gradients and mean, not its every value."""
    anchor = np.asarray(anchor, np.float32)
    across, down = np.subtract(field, gradient(anchor), dtype=np.float32)
    if mask is None or mask.all():
        return anchor + invert_laplacian(divergence((across, down)))
    across[:, :-1][~(mask[:, :-1] | mask[:, 1:])] = 0
    down[:-1][~(mask[:-1] | mask[1:])] = 0
    change = invert_laplacian(divergence((across, down)))
    return anchor + (change - change[~mask].mean(axis=0))


def invert_laplacian(laplacian: np.ndarray, screening: float = 0.0) -> np.ndarray:
    """The u for which ∇²u − screening·u = `laplacian`, with a mirrored border. Unscreened, its mean is 0."""
    from scipy.fft import dctn, idctn

    down, across = (
        (4 * np.sin(np.pi / 2 * np.arange(size) / size) ** 2).astype(laplacian.dtype)
        for size in laplacian.shape[:2]
    )
    eigenvalues = -(down[:, None] + across + screening)
    if not screening:
        eigenvalues[0, 0] = np.inf
    spectrum = dctn(laplacian, axes=(0, 1))
    spectrum /= eigenvalues if laplacian.ndim == 2 else eigenvalues[..., None]
    return idctn(spectrum, axes=(0, 1), overwrite_x=True)
