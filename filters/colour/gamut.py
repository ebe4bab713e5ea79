"""Conversions between sets of primaries."""

from functools import cache

import numpy as np

D65 = 0.3127, 0.3290
# x and y of red, green, blue and white, from ITU-T H.273 under FFmpeg's names.
CHROMATICITIES = {
    "bt709": ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), D65),
    "bt2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), D65),
    "smpte432": ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), D65),
}
# Those of log footage, which no file's tags can name.
CAMERA_GAMUTS = {
    "S-Gamut3.Cine": ((0.766, 0.275), (0.225, 0.800), (0.089, -0.087), D65),
    "S-Gamut3": ((0.730, 0.280), (0.140, 0.855), (0.100, -0.050), D65),
    "V-Gamut": ((0.730, 0.280), (0.165, 0.840), (0.100, -0.030), D65),
    "D-Gamut": ((0.71, 0.31), (0.21, 0.88), (0.09, -0.08), D65),
    "Cinema Gamut": ((0.74, 0.27), (0.17, 1.14), (0.08, -0.10), D65),
    "ARRI Wide Gamut 3": ((0.684, 0.313), (0.221, 0.848), (0.0861, -0.102), D65),
    "Protune Native": ((0.69848, 0.19303), (0.32956, 1.02460), (0.10844, -0.03468), D65),
}


@cache
def to_xyz(primaries: str) -> np.ndarray:
    """The 3×3 matrix from linear RGB to CIE XYZ. Its middle row gives luminance."""
    xyz = np.array([(x / y, 1, (1 - x - y) / y) for x, y in (CHROMATICITIES | CAMERA_GAMUTS)[primaries]]).T
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3])


@cache
def to_bt709(primaries: str) -> np.ndarray:
    """The 3×3 matrix to linear BT.709, where colours outside that gamut have a negative channel."""
    return np.linalg.solve(to_xyz("bt709"), to_xyz(primaries))
