"""Seamless cloning (Pérez, Gangnet and Blake 2003, 3.1)."""

import numpy as np

from filters.cloning import Paste
from filters.gradient.conjugate_gradient import solve_cg
from filters.gradient.field import gradient


def poisson(source: np.ndarray, mask: np.ndarray, mixed: bool = False) -> Paste:
    """Keep the source's gradients and meet the target all round. `mixed` keeps the stronger of the two's."""
    field, inside = gradient(source), mask > 0.5

    def paste(target: np.ndarray) -> np.ndarray:
        if not mixed:
            return solve_cg(field, target, inside)
        pairs = zip(field, gradient(target), strict=True)
        across, down = (np.where(np.abs(theirs) > np.abs(ours), theirs, ours) for ours, theirs in pairs)
        return solve_cg((across, down), target, inside)

    return paste
