"""log2 and exp2 for kernels, good to five digits. Unlike the library's, they vectorise."""

import numpy as np

from filters.compiled import kernel

# Least-squares series on 0..1, for log2(1 + t) / t and (2^t − 1) / t.
L0, L1, L2, L3, L4 = np.array([1.4418793, -0.7088586, 0.4152228, -0.1934861, 0.0452545], np.float32)
E0, E1, E2, E3 = np.array([0.6930174, 0.2414497, 0.0519459, 0.0135829], np.float32)
MANTISSA_BITS, BIAS = 23, 127


@kernel
def log2(x: np.float32) -> np.float32:
    """For a positive, normal number."""
    bits = np.float32(x).view(np.int32)
    t = np.float32(np.int32(bits & (1 << MANTISSA_BITS) - 1)) * np.float32(1 / (1 << MANTISSA_BITS))
    whole = np.float32(np.int32((bits >> MANTISSA_BITS) - BIAS))
    return whole + t * (L0 + t * (L1 + t * (L2 + t * (L3 + t * L4))))


@kernel
def exp2(x: np.float32) -> np.float32:
    x = min(max(x, np.float32(1 - BIAS)), np.float32(BIAS - 1))
    whole = np.floor(x)
    t, scale = x - whole, np.int32((np.int32(whole) + BIAS) << MANTISSA_BITS).view(np.float32)
    return scale * (np.float32(1) + t * (E0 + t * (E1 + t * (E2 + t * E3))))
