"""Conversions between sets of primaries."""

from functools import cache

import numpy as np

# x and y of red, green, blue and white, from ITU-T H.273 under FFmpeg's names.
CHROMATICITIES = {
    "bt709": ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), (0.3127, 0.3290)),
    "bt2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), (0.3127, 0.3290)),
    "smpte432": ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), (0.3127, 0.3290)),
}


@cache
def to_xyz(primaries: str) -> np.ndarray:
    """The 3×3 matrix from linear RGB to CIE XYZ. Its middle row gives luminance."""
    xyz = np.array([(x / y, 1, (1 - x - y) / y) for x, y in CHROMATICITIES[primaries]]).T
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3])


@cache
def to_bt709(primaries: str) -> np.ndarray:
    """The 3×3 matrix to linear BT.709, where colours outside that gamut have a negative channel."""
    return np.linalg.solve(to_xyz("bt709"), to_xyz(primaries))
