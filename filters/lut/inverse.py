"""A look-up table's inverse, as far as it has one."""

import numpy as np

from filters.lut.cube import Cube
from filters.lut.tetrahedral import nodes

SIZE, ROUNDS = 17, 8
STEP, LONGEST_MOVE = 1 / 64, 0.1
DAMPING = 0.1  # Where the table's slope is below this, as where it clips, the first guess stands.
GREYS = np.linspace(0, 1, 256)


def grey_response(cube: Cube) -> np.ndarray:
    return cube(np.repeat(GREYS[None, :, None], 3, 2))[0].mean(1)


def inverse(cube: Cube) -> Cube:
    """By Gauss-Newton steps, from the inverse of its response to grey, which must rise."""
    response = np.maximum.accumulate(grey_response(cube))
    margin = 0.005 * np.ptp(response)
    first, last = np.searchsorted(response, [response[0] + margin, response[-1] - margin])
    rising = slice(max(first - 1, 0), last + 1)
    wanted = nodes(SIZE)
    found = guess = np.interp(wanted, response[rising], GREYS[rising])
    for _ in range(ROUNDS):
        slopes = np.stack([cube(found + step) - cube(found - step) for step in STEP * np.eye(3)], -2) / (
            2 * STEP
        )
        normal = slopes @ slopes.mT + DAMPING**2 * np.eye(3)
        pull = slopes @ (wanted - cube(found))[..., None] + DAMPING**2 * (guess - found)[..., None]
        found = np.clip(found + np.linalg.solve(normal, pull)[..., 0].clip(-LONGEST_MOVE, LONGEST_MOVE), 0, 1)
    return Cube(found.reshape(SIZE, SIZE, SIZE, 3), np.array([[0.0] * 3, [1.0] * 3]))
