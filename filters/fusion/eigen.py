"""Eigenvectors of many symmetric 3×3 matrices at once, in closed form.

The cubic's trigonometric solution gives the eigenvalue that lies furthest from the other two, and a cross
product its vector. What remains is a 2×2 problem, so equal eigenvalues need no special case.
"""

import numpy as np

from filters.compiled import kernel

LANES = 64  # Matrices to a block. With entries a fixed distance apart, the loop over them vectorises.
UPPER = (0, 0, 0, 1, 1, 2), (0, 1, 2, 1, 2, 2)
# 2·cos(⅔·acos(s)) for s from √½ to 1, to single precision. The library's functions do not vectorise.
ROOT = tuple(np.array([1.00195988, 1.14177382, -0.18610197, 0.05015642, -0.00778817], np.float32))
ONE, HALF, THIRD, TINY = np.array([1, 1 / 2, 1 / 3, 1e-12], np.float32)


def symmetric_eigen(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (3, 3, ...) matrices: eigenvalues (3, ...), largest first, and unit vectors [axis, rank, ...]."""
    shape, count = matrices.shape[2:], matrices[0, 0].size
    blocks = -(-count // LANES)
    entries = np.zeros((6, blocks * LANES), np.float32)
    entries[:, :count] = matrices[UPPER].reshape(6, count)
    out = np.empty((blocks, 12 * LANES), np.float32)
    _solve(entries, out)
    solved = out.reshape(blocks, 12, LANES).transpose(1, 0, 2).reshape(12, -1)[:, :count]
    return solved[:3].reshape(3, *shape), solved[3:].reshape(3, 3, *shape)


@kernel
def _solve(entries: np.ndarray, out: np.ndarray) -> None:
    for block in range(out.shape[0]):
        row = out[block]
        for i in range(LANES):
            n = block * LANES + i
            xx, xy, xz = entries[0, n], entries[1, n], entries[2, n]
            yy, yz, zz = entries[3, n], entries[4, n], entries[5, n]
            # Shift and scale to a matrix whose eigenvalues are 2·cos of three angles a third of a turn apart.
            mean = THIRD * (xx + yy + zz)
            xx, yy, zz = xx - mean, yy - mean, zz - mean
            spread = np.sqrt(THIRD * (HALF * (xx * xx + yy * yy + zz * zz) + xy * xy + xz * xz + yz * yz))
            scale = ONE / (spread + TINY)
            xx, xy, xz, yy, yz, zz = xx * scale, xy * scale, xz * scale, yy * scale, yz * scale, zz * scale
            cosine = HALF * (xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz))
            s = np.sqrt(HALF + HALF * min(abs(cosine), ONE))
            lone = np.copysign(ROOT[0] + s * (ROOT[1] + s * (ROOT[2] + s * (ROOT[3] + s * ROOT[4]))), cosine)

            # Every column of the adjugate lies along that eigenvalue's vector; the largest is the surest.
            a, b, c = xx - lone, yy - lone, zz - lone
            aa, bb, cc = b * c - yz * yz, a * c - xz * xz, a * b - xy * xy
            ab, ac, bc = xz * yz - xy * c, xy * yz - xz * b, xy * xz - a * yz
            x, y, z = (aa, ab, ac) if aa > bb else (ab, bb, bc)
            x, y, z = (ac, bc, cc) if cc > max(aa, bb) else (x, y, z)
            scale = ONE / np.sqrt(x * x + y * y + z * z)
            x, y, z = x * scale, y * scale, z * scale

            # Two unit vectors across it, by reflection, and the matrix in their plane.
            sign = np.copysign(ONE, z)
            scale = ONE / (sign + z)
            ux, uy, uz = ONE - sign * x * x * scale, -sign * x * y * scale, -sign * x
            vx, vy, vz = -x * y * scale, sign - y * y * scale, -y
            a, b, c = xx * ux + xy * uy + xz * uz, xy * ux + yy * uy + yz * uz, xz * ux + yz * uy + zz * uz
            lean, shear = a * ux + b * uy + c * uz + HALF * lone, a * vx + b * vy + c * vz
            gap = np.sqrt(lean * lean + shear * shear)
            a, b = (gap + lean + TINY, shear) if lean > 0 else (shear, gap - lean + TINY)
            scale = ONE / np.sqrt(a * a + b * b)
            a, b = a * scale, b * scale

            single = lone, x, y, z
            upper = gap - HALF * lone, a * ux + b * vx, a * uy + b * vy, a * uz + b * vz
            lower = -gap - HALF * lone, a * vx - b * ux, a * vy - b * uy, a * vz - b * uz
            first, second, third = (single, upper, lower) if lone > 0 else (upper, lower, single)
            row[i] = mean + spread * first[0]
            row[LANES + i] = mean + spread * second[0]
            row[2 * LANES + i] = mean + spread * third[0]
            row[3 * LANES + i], row[4 * LANES + i], row[5 * LANES + i] = first[1], second[1], third[1]
            row[6 * LANES + i], row[7 * LANES + i], row[8 * LANES + i] = first[2], second[2], third[2]
            row[9 * LANES + i], row[10 * LANES + i], row[11 * LANES + i] = first[3], second[3], third[3]
