"""A fixed camera's background and one of its frames, with the share of the darkening that is shadow."""

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.shadow.maps import PEDESTAL, blur, grey
from filters.shadow.matte_network import features
from scripts.fitting.augmentation import Random, blend, degraded, greyed, pick, tint, waves, weighted_pick
from scripts.fitting.shadow_matte.drafts import (
    SIDE,
    Draft,
    add_lookalike,
    add_object,
    add_passer,
    add_shadow,
    add_walker,
    first_draft,
)
from scripts.fitting.shadow_matte.streets import add_road, add_traffic
from scripts.fitting.shadow_photos import ShadowPhotos
from scripts.fitting.training import Sample

ARRIVALS = {add_traffic: 6, add_passer: 5, add_walker: 5, add_shadow: 3, add_object: 2, add_lookalike: 2}


def passing_sample(kind: str, photos: ShadowPhotos, rng: Random) -> Sample:
    draft = first_draft(kind, photos, rng)
    if kind == "street":
        add_road(draft, photos, rng)
    if kind != "paired" and rng.random() < 0.4:  # A shadow that stands hides in one that passes.
        add_shadow(draft, photos, rng)
    background, standing = draft.picture, _lift(draft)
    if kind == "paired":  # Its real shadow is the one that passes.
        background = (background + PEDESTAL) * np.exp(draft.matte[..., None] * draft.gain) - PEDESTAL
        standing = 0 * standing
    if rng.random() < 0.15:  # Something stood long enough to become background, and has left.
        background = _visited(background, photos, rng)
    for _ in range(rng.integers(kind != "paired", 3)):
        weighted_pick(ARRIVALS, rng)(draft, photos, rng)
    shade = np.maximum(_lift(draft) - standing, 0)
    picture, shade = _under_the_sky(draft.picture, background, shade, rng)
    picture = _drifted(picture, rng)
    if rng.random() < 0.15:  # Smoke, spray or glare that thins is a darkening too.
        veil = ramp(waves(SIDE, int(rng.integers(3, 8)), rng), -1.5, 2) * np.float32(rng.uniform(0.2, 0.8))
        light, left = rng.uniform(0.45, 0.9) * tint(0.08, rng), veil * np.float32(rng.uniform(0, 0.7))
        picture, background = blend(picture, light, left), blend(background, light, veil)
        shade = shade * (1 - left)
    if rng.random() < 0.08:
        picture, background = greyed(picture), greyed(background)
    if rng.random() < 0.6:  # Many such cameras are soft, and some then sharpen.
        sigma, sharpening = rng.uniform(0.3, 1), pick((0, 0, 0.5, 1), rng)
        picture, background, shade = (blur(x, sigma) for x in (picture, background, shade))
        picture, background = (x + sharpening * (x - blur(x, 1.2)) for x in (picture, background))
    if rng.random() < 0.5:  # Video smears colour.
        picture, background = (greyed(x) + blur(x - greyed(x), 1) for x in (picture, background))
    picture = degraded(picture, rng)
    darkening = np.log((background.clip(0, 1) + np.float32(PEDESTAL)) / (picture + np.float32(PEDESTAL)))
    depth, nothing = grey(darkening), np.zeros((3, SIDE // 2, SIDE // 2), np.float32)
    share = (1.15 * shade / np.maximum(depth, 0.03)).clip(0, 1)
    return {
        "features": features(picture, darkening=darkening),
        "matte": share[None],
        # A fault shows by as much as the place has darkened. To fade a thing is worse than to leave a shadow.
        "weight": (5 * (depth.clip(0, 1) + 0.005) * (2 - share))[None],
        "gain": nothing,
        "gain_weight": nothing[:1],
        "exact": nothing[:1],
    }


def _lift(draft: Draft) -> np.ndarray:
    return draft.matte * grey(draft.gain)


def _under_the_sky(
    picture: np.ndarray, background: np.ndarray, shade: np.ndarray, rng: Random
) -> tuple[np.ndarray, np.ndarray]:
    """Real shade shows less relief, takes on what colours are near, and deepens beside what hides the sky."""
    inside = ramp(shade, 0, 0.4)
    things = ramp(grey(cv2.absdiff(picture, np.float32(background))), 0.02, 0.06) * (shade < 0.02)
    deeper = inside * blur(things, rng.uniform(2, 5)) * np.float32(rng.uniform(0, 1.5))
    # A codec spends few bits on the dark, so that even broad stains can go.
    reach, core = rng.uniform(0.7, 7), np.where(shade > 0.3, 1, 1e-6).astype(np.float32)
    plain = blur(picture * core[..., None], reach) / blur(core, reach)[..., None]
    plain += np.dstack([waves(SIDE, int(rng.integers(8, 50)), rng) for _ in "rgb"]) * np.float32(
        rng.exponential(0.004)
    )
    plain = blend(picture, plain, ramp(cv2.erode(shade, None), 0.2, 0.45) * rng.random() ** 1.2)
    picture = blend(picture, plain * tint(0.03, rng), inside)
    return ((picture + PEDESTAL) * np.exp(-deeper)[..., None] - PEDESTAL).clip(0), shade + deeper


def _visited(background: np.ndarray, photos: ShadowPhotos, rng: Random) -> np.ndarray:
    ones = np.ones((SIDE, SIDE), np.float32)
    draft = Draft(background, 0 * ones, 0 * background, ones, ones)
    pick((add_traffic, add_passer), rng)(draft, photos, rng)
    return blend(background, draft.picture, (1 + waves(SIDE, 8, rng)).clip(0, 1))


def _drifted(picture: np.ndarray, rng: Random) -> np.ndarray:
    """The camera trembles, leaves stir, and the exposure wanders."""
    shift = rng.normal(0, rng.exponential(0.15), 2)
    stirring = (waves(SIDE, 4, rng) - 0.7).clip(0, 1) * rng.exponential(0.7)
    rows, columns = np.indices((SIDE, SIDE), np.float32)
    across, down = (
        np.float32(x + by + stirring * waves(SIDE, 40, rng))
        for x, by in zip((columns, rows), shift, strict=True)
    )
    moved = cv2.remap(picture, across, down, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    return moved * np.exp(0.012 * waves(SIDE, 3, rng))[..., None] * tint(0.006, rng)
