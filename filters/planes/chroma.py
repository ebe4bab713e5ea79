"""Between rows of luma's width and of chroma's. The wide rows need one spare sample, for odd widths."""

import numpy as np

from filters.compiled import inlined


@inlined
def stretch(samples: np.ndarray, across: int, out: np.ndarray) -> None:
    if across == 2:
        for x in range(samples.size):
            out[2 * x] = out[2 * x + 1] = samples[x]
    else:
        for x in range(samples.size):
            out[x] = samples[x]


@inlined
def pool(first: np.ndarray, second: np.ndarray, across: int, scale: np.float32, out: np.ndarray) -> None:
    """`scale` times the mean of two rows over each chroma sample."""
    if across == 2:
        for x in range(out.size):
            total = first[2 * x] + first[2 * x + 1] + second[2 * x] + second[2 * x + 1]
            out[x] = np.float32(0.25) * scale * total
    else:
        for x in range(out.size):
            out[x] = np.float32(0.5) * scale * (first[x] + second[x])
