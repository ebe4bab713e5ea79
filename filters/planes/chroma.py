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


@inlined
def mean_luma(upper: np.ndarray, lower: np.ndarray, width: int, across: int, out: np.ndarray) -> None:
    """Of two rows of codes over each chroma sample. These rows need no spare sample."""
    pairs = width // 2 if across == 2 else 0
    for x in range(pairs):
        left = np.float32(upper[2 * x]) + np.float32(lower[2 * x])
        out[x] = np.float32(0.25) * (left + np.float32(upper[2 * x + 1]) + np.float32(lower[2 * x + 1]))
    for x in range(pairs, out.size):  # An odd width's last sample, or all if chroma has the full width.
        out[x] = np.float32(0.5) * (np.float32(upper[x + pairs]) + np.float32(lower[x + pairs]))
