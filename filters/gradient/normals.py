"""Depth from a normal map, on the local linear model (Zucchelli 2014, 2.3 and 4.1)."""

import cv2
import numpy as np

from filters.gradient.local_linear import integrate_planes

STEEPEST = 10.0  # A normal at right angles to the view would stand for an endless drop.


def depth_from_normals(
    normals: np.ndarray,
    mask: np.ndarray | None = None,
    camera: np.ndarray | None = None,
    *,
    radius: int = 1,
    alpha: float = 0.5,
) -> np.ndarray:
    """Integrate a normal map.

    Args:
        normals: (h, w, 3), with x to the right, y up and z towards the viewer, of any length.
        mask: True where there is a surface.
        camera: The 3×3 intrinsic matrix, for a perspective view.
        radius: Of the windows in which the surface is taken to be a plane, in pixels.
        alpha: The weight of those planes, from 0 to 1. The rest goes to the slopes between neighbours.

    Returns:
        Float32 distance along the view, (h, w), which is NaN outside the mask. Normals do not say how far a
        surface is, so each separate part gets a mean of 0, in pixels. With `camera`, its geometric mean is 1.

    Example:
        >>> slope = np.full((16, 16, 3), (1.0, 0.0, 2.0))
        >>> round(float(np.diff(airlight.depth_from_normals(slope)).mean()), 2)
        0.5
    """
    if normals.ndim != 3 or normals.shape[2] != 3:
        raise ValueError(f"normals of shape {normals.shape} are no normal map; give (h, w, 3)")
    if mask is not None and mask.shape != normals.shape[:2]:
        raise ValueError(f"the mask has shape {mask.shape}; give it the normals' {normals.shape[:2]}")
    known = np.isfinite(normals).all(axis=2) & normals.any(axis=2)
    if mask is not None:
        known &= mask.astype(bool)
    right, up, facing = np.moveaxis(np.where(known[..., None], normals, (0.0, 0.0, 1.0)), 2, 0)
    least = np.sqrt(right**2 + up**2 + facing**2) / STEEPEST
    focal = 1.0
    if camera is not None:
        # The logarithm of depth has slopes of the same form, with the normal measured against each ray.
        focal, focal_down = camera[0][0], camera[1][1]
        rows, columns = np.indices(known.shape)
        facing = facing - right * (columns - camera[0][2]) / focal + up * (rows - camera[1][2]) / focal_down
        up = up * focal / focal_down
    across, down = ((part / np.maximum(facing, least)).astype(np.float32) for part in (right, -up))
    field = (across + np.roll(across, -1, axis=1)) / 2, (down + np.roll(down, -1, axis=0)) / 2
    flat = np.zeros(known.shape, np.float32)
    domain = None if known.all() else known
    depth = integrate_planes((across, down), field, flat, radius=radius, alpha=alpha, domain=domain)
    _, parts = cv2.connectedComponents(known.astype(np.uint8), connectivity=4)
    depth -= (np.bincount(parts.ravel(), depth.ravel()) / np.bincount(parts.ravel()).clip(1))[parts]
    depth[~known] = np.nan
    return depth if camera is None else np.exp(depth / np.float32(focal))
