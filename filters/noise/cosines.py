"""The orthonormal cosine transform of eight numbers, for kernels that do many side by side."""

import numpy as np

from filters.compiled import kernel

Eight = tuple[float, float, float, float, float, float, float, float]
C1, C2, C3, C4, C5, C6, C7 = (np.cos(np.arange(1, 8) * np.pi / 16) / 2).astype(np.float32)


@kernel
def forward(a: float, b: float, c: float, d: float, e: float, f: float, g: float, h: float) -> Eight:
    outer, inner, wide, narrow = (a + h) + (d + e), (b + g) + (c + f), (a + h) - (d + e), (b + g) - (c + f)
    p, q, r, s = _odd(a - h, b - g, c - f, d - e)
    return (
        C4 * (outer + inner),
        p,
        C2 * wide + C6 * narrow,
        q,
        C4 * (outer - inner),
        r,
        C6 * wide - C2 * narrow,
        s,
    )


@kernel
def inverse(a: float, b: float, c: float, d: float, e: float, f: float, g: float, h: float) -> Eight:
    outer, inner, wide, narrow = C4 * (a + e), C4 * (a - e), C2 * c + C6 * g, C6 * c - C2 * g
    a, c, e, g = outer + wide, inner + narrow, inner - narrow, outer - wide
    p, q, r, s = _odd(b, d, f, h)
    return a + p, c + q, e + r, g + s, g - s, e - r, c - q, a - p


@kernel
def _odd(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    """The odd frequencies' matrix is symmetric, so it serves both ways."""
    return (
        C1 * a + C3 * b + C5 * c + C7 * d,
        C3 * a - C7 * b - C1 * c - C5 * d,
        C5 * a - C1 * b + C7 * c + C3 * d,
        C7 * a - C5 * b + C3 * c - C1 * d,
    )
