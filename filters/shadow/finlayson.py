"""Shadows found and removed through the invariant (Kamenický et al.; Zucchelli 2014, 4.3.1)."""

import cv2
import numpy as np

from filters.gradient.conjugate_gradient import solve_cg
from filters.gradient.dct import solve_dct
from filters.gradient.field import gradient
from filters.shadow.maps import PEDESTAL, blur, grey, grown, otsu_threshold, pixels_per_step, without_specks
from filters.shadow.outline import Outline

MATERIALS = 8  # Classes of the invariant, each taken for one surface.
LIT_PERCENTILE = 80
LEAST_LOSS = 0.25  # Of log brightness.
BAND, PAIR_REACH = 3, 6  # In pixels of the small copy.
ROUNDS = 4
NEIGHBOURS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.float32) / 4


def invariant_mask(image: np.ndarray, invariant: np.ndarray) -> np.ndarray:
    """Where float RGB is much darker than the lit pixels that share its grey invariant."""
    level, invariant = np.log(blur(grey(image), 1) + PEDESTAL), blur(invariant, 1.5)
    low, high = np.percentile(invariant, (2, 98))
    centres, reach = np.linspace(low, high, MATERIALS), max((high - low) / MATERIALS, 0.04)
    classes = [level[np.abs(invariant - centre) <= reach] for centre in centres]
    lit = [np.percentile(members if members.size else level, LIT_PERCENTILE) for members in classes]
    loss = np.interp(invariant, centres, lit) - level
    region = loss > max(otsu_threshold(loss), LEAST_LOSS)
    region = grown(grown(grown(region, 1), -2), 1)
    least = region.size // 200
    return ~without_specks(~without_specks(region, least), least)


def relight_by_ratio(image: np.ndarray, region: np.ndarray) -> np.ndarray:
    """Multiply each part of a boolean region by the ratio of the means on the two sides of its edge."""
    outline = Outline(region)
    if not len(outline.rows):
        return image
    step = pixels_per_step(image.shape)
    profiles = outline.profiles(image, round(PAIR_REACH * step))
    lit, shaded = (
        np.column_stack([outline.mean_per_part(channel) for channel in profiles[:, end].T]) for end in (0, -1)
    )
    ratios = np.maximum((lit + 1e-3) / (shaded + 1e-3), 1)
    return image / blur(1 / ratios[outline.labels], 0.6 * step)


def relight_by_reintegration(image: np.ndarray, region: np.ndarray) -> np.ndarray:
    """Drop the log gradients along a boolean region's edge, fill them from their neighbours, integrate."""
    reach = round(BAND * pixels_per_step(image.shape))
    free = grown(region, reach)
    band = free & ~grown(region, -reach)
    if free.all() or not band.any():
        return image
    logs = np.log(image + np.float32(PEDESTAL))
    original, on_edge = gradient(logs), band[..., None]
    across, down = (np.where(on_edge, 0, part) for part in original)
    for _ in range(ROUNDS):
        integrable = gradient(solve_dct((across, down), logs))
        across, down = (
            np.where(on_edge, cv2.filter2D(part, -1, NEIGHBOURS), kept)
            for part, kept in zip(integrable, original, strict=True)
        )
    return np.exp(solve_cg((across, down), logs, free)) - np.float32(PEDESTAL)
