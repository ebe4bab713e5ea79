"""Painting the things in a photo black. Few photos have black things, and those pass for shadows."""

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from filters.shadow.maps import NEIGHBOURS, blur, grey, grown, without_specks
from scripts.fitting.augmentation import Random, blend, tint

SIDE = 144  # Things are cut out at this size.
AREA = 0.01, 0.35  # The shares of a photo that one may cover.
LEAST_STEP = 22  # Levels across its outline.


def cut_out_thing(
    picture: np.ndarray, tokens: np.ndarray, shadow: np.ndarray, rng: Random
) -> np.ndarray | None:
    """The cover of some lit thing in an 8-bit picture, or None if this try finds none.

    Patches whose tokens are like a random seed's are one thing. GrabCut (Rother et al. 2004) finds its edge.
    """
    grid, patches = tokens.shape[1:], tokens.reshape(len(tokens), -1).T.astype(np.float32)
    patches -= patches.mean(0)
    patches /= np.linalg.norm(patches, axis=1, keepdims=True) + 1e-6
    likeness, is_border = (
        patches @ patches.T,
        np.pad(np.zeros(np.subtract(grid, 2), bool), 1, constant_values=1),
    )
    # Ground and sky reach the border, and things seldom do.
    chances = np.exp(-25 * likeness[is_border.ravel()].clip(0).mean(0)) * (resize(shadow, grid).ravel() < 0.2)
    if not chances.any():
        return None
    small = resize(picture, fit_within(len(picture), picture.shape[1], SIDE))
    near = resize(likeness[rng.choice(len(chances), p=chances / chances.sum())].reshape(grid), small.shape)
    kinds = np.array([cv2.GC_BGD, cv2.GC_PR_BGD, cv2.GC_PR_FGD, cv2.GC_FGD], np.uint8)
    labels = kinds[np.digitize(near, np.array([0.0, 0.25, 0.6]) + rng.uniform(0, 0.1))]
    labels[(resize(shadow, small.shape) > 0.5) & (near < 0.4)] = cv2.GC_BGD
    if not AREA[0] < np.mean(labels & 1) < AREA[1]:
        return None
    cv2.grabCut(small, labels, None, None, None, 1, cv2.GC_INIT_WITH_MASK)
    thing = without_specks((labels & 1) > 0, int(AREA[0] * labels.size))
    if not (AREA[0] < thing.mean() < AREA[1] and _has_own_outline(small, thing)):
        return None
    return ramp(resize(blur(thing.astype(np.float32), 0.8), picture.shape), 0.25, 0.6)


def _has_own_outline(picture: np.ndarray, thing: np.ndarray) -> bool:
    """A patch of plain ground has none, and would look just like a shadow."""
    steps = cv2.morphologyEx(blur(picture, 1), cv2.MORPH_GRADIENT, NEIGHBOURS).max(2)
    return bool(np.percentile(steps[thing & grown(~thing, 1)], 25) > LEAST_STEP)


def blackened(view: np.ndarray, cover: np.ndarray, rng: Random) -> np.ndarray:
    """The covered part in black, charcoal or navy, with as much or as little of its shading."""
    luma = blur(grey(view), 0.5) + 0.05
    shading = (luma * (cover.sum() + 1e-3) / ((luma * cover).sum() + 1e-3)) ** rng.uniform(0.3, 1.3)
    colour = np.float32(np.exp(rng.uniform(np.log(0.05), np.log(0.28)))) * tint(0.12, rng)
    return blend(view, np.minimum(shading[..., None] * colour, view + 0.05, dtype=np.float32), cover)
