"""Labelled samples for the scene classifier.

Casts, darkness and near objects are given to every medium alike, so that none of them is a sign of one.
"""

from typing import NamedTuple

import cv2
import numpy as np

from filters.scene.classifier import SIDE, features
from filters.scene.odds import CLEAR, DEEP, EVEN, WATER
from scripts.fitting import weather
from scripts.fitting.augmentation import (
    LUMA,
    Random,
    blend,
    cropped,
    degraded,
    foreground,
    greyed,
    passing_thing,
    pick,
    regraded,
    restyled,
    silhouette,
    tint,
    waves,
    weighted_pick,
)
from scripts.fitting.photos import Photos

BATCH = 32
DIM, LIT = 0.14, 0.26  # Lumas at the 40th percentile. Between them, a picture has no label for darkness.


class Kind(NamedTuple):
    medium: int
    share: float  # Of the samples.
    label_noise: float  # About how often the label is wrong.


KINDS = {
    "clear": Kind(CLEAR, 26, 0.01),
    "outdoor": Kind(CLEAR, 7, 0.02),
    "aerial": Kind(CLEAR, 1.5, 0.02),
    "pale": Kind(CLEAR, 2.5, 0.3),
    "sky": Kind(CLEAR, 2.5, 0.1),
    "dark": Kind(CLEAR, 0.5, 0.01),
    "fog": Kind(DEEP, 24, 0.01),
    "deep fog": Kind(DEEP, 3, 0.02),
    "aerial perspective": Kind(DEEP, 5, 0.05),
    "even haze": Kind(EVEN, 12, 0.01),
    "smoke": Kind(EVEN, 5, 0.01),
    "thin cloud": Kind(EVEN, 2, 0.02),
    "pair": Kind(EVEN, 5, 0.01),
    "water": Kind(WATER, 5, 0.01),
    "balanced water": Kind(WATER, 4, 0.02),
    "synthetic water": Kind(WATER, 2, 0.1),
}


def batch(photos: Photos, rng: Random) -> list[dict[str, np.ndarray]]:
    shares = {name: kind.share for name, kind in KINDS.items()}
    return [sample(weighted_pick(shares, rng), photos, rng) for _ in range(BATCH)]


def sample(name: str, photos: Photos, rng: Random) -> dict[str, np.ndarray]:
    kind, picture = KINDS[name], _scene(name, photos, rng).clip(0, 1)
    if kind.medium != WATER:
        picture = _with_foreground(picture if kind.medium == EVEN else _recoloured(picture, rng), photos, rng)
    is_dimmed = name == "dark" or rng.random() < {CLEAR: 0.18, DEEP: 0.12}.get(kind.medium, 0.06)
    if is_dimmed and name != "dark":
        is_backlit = kind.medium == CLEAR and rng.random() < 0.5
        picture = (weather.backlit if is_backlit else weather.underexposed)(picture, rng)
    level = np.quantile(picture[::4, ::4] @ LUMA, 0.4)
    # A photographer's low-key picture is dark on purpose.
    is_low_key = name == "clear" and not is_dimmed
    is_dark = not is_low_key and level < (LIT if is_dimmed else DIM)
    return {
        "features": features(degraded(picture, rng)),
        "medium": np.array(kind.medium),
        "label_noise": np.array(kind.label_noise, np.float32),
        "dark": np.array(is_dark, np.float32),
        "dark_weight": np.array(1 if is_dark or level > LIT else 0.3 * is_low_key, np.float32),
    }


def _scene(name: str, photos: Photos, rng: Random) -> np.ndarray:
    def crop(pictures: list[np.ndarray], least: float) -> np.ndarray:
        return cropped([pick(pictures, rng)], SIDE, rng, least, stretch=0.25)[0]

    match name:
        case "clear" if rng.random() < 0.02:  # A title card or a bare wall.
            return 0.01 * crop(photos.clear, 0.3) + np.float32(rng.random()) * tint(0.1, rng)
        case "clear":
            return restyled(crop(photos.clear, 0.35), rng)
        case "fog" | "dark":
            return crop(getattr(photos, name), 0.5)
        case "outdoor" | "aerial" | "pale" | "sky":
            return crop(getattr(photos, name), 0.7)
        case "deep fog":
            return weather.deep_fog(crop(photos.outdoor, 0.7), rng)
        case "aerial perspective":
            return weather.aerial_perspective(crop(pick((photos.outdoor, photos.aerial), rng), 0.7), rng)
        case "thin cloud":
            return weather.thin_cloud(crop(photos.aerial, 0.6), rng)
        case "smoke" if rng.random() < 0.4:  # So dense that only outlines show.
            return weather.smoke(
                weather.even_haze(crop(pick((photos.clear, photos.outdoor), rng), 0.6), rng), rng
            )
        case "even haze" | "smoke":
            sources = photos.clear, photos.clear, photos.clear, photos.outdoor, photos.outdoor, photos.aerial
            [clear] = regraded([restyled(crop(pick(sources, rng), 0.45), rng)], rng)
            return (weather.smoke if name == "smoke" else weather.even_haze)(clear, rng)
        case "pair":
            return weather.hazy_pair(photos.pairs, SIDE, rng)[0]
        case "water":
            return _other_water(crop(photos.water, 0.45), rng)
        case "balanced water":
            return _balanced_water(crop(photos.water, 0.45), rng)
    return weather.under_water(crop(photos.clear, 0.35), rng)


def _recoloured(picture: np.ndarray, rng: Random) -> np.ndarray:
    """Perhaps graded for mood, in a sandstorm, or as a security camera sees by night."""
    [picture] = regraded([picture], rng, 0.18 if rng.random() < 0.12 else 0.04)
    if rng.random() < 0.15:
        vignette = np.exp(rng.uniform(0, 0.4) * (waves(SIDE, 3, rng) - 1)).clip(None, 1)
        picture = picture ** np.float32(rng.uniform(1, 2.2)) * vignette[..., None]
    if rng.random() < 0.14:
        return picture * weather.sand_light(rng)
    return greyed(picture) if rng.random() < 0.12 else picture


def _with_foreground(picture: np.ndarray, photos: Photos, rng: Random) -> np.ndarray:
    if rng.random() < 0.22:
        [near] = cropped([pick(pick((photos.clear, photos.clear, photos.outdoor), rng), rng)], SIDE, rng)
        cover = foreground(SIDE, rng)
        cover = cover[::-1] if rng.random() < 0.2 else cover  # A roof or a bridge.
        picture = blend(picture, near * np.float32(pick((1, 1, rng.random(), 0.1), rng)), cover)
    if rng.random() < 0.15:
        picture = blend(picture, passing_thing(pick(photos.clear, rng), SIDE, rng), silhouette(SIDE, rng))
    return picture


def _other_water(picture: np.ndarray, rng: Random) -> np.ndarray:
    """Most of the photos are green. Make some blue, some paler, and some as a torch would show them."""
    swapped = rng.random() * (rng.random() < 0.5)
    mixing = np.array([[1, 0, 0], [0, 1 - swapped, swapped], [0, swapped, 1 - swapped]])
    [picture] = regraded([cv2.transform(picture, mixing)], rng, 0.08)
    means = np.array(cv2.mean(picture)[:3], np.float32)
    neutral = (picture + means.mean() - means).clip(0, 1)
    if rng.random() < 0.35:
        return picture + np.float32(rng.uniform(0.2, 0.8)) * (neutral - picture)
    if rng.random() < 0.15:
        beam = cv2.GaussianBlur(silhouette(SIDE, rng), (0, 0), SIDE / 10)
        return blend(picture * np.float32(rng.uniform(0.3, 0.8)), neutral, (3 * beam).clip(0, 1))
    return picture


def _balanced_water(picture: np.ndarray, rng: Random) -> np.ndarray:
    """Veiled but with little cast, as through a red filter or after a camera's white balance."""
    picture = picture + np.float32(rng.uniform(0.2, 1)) * picture[..., 1:2]
    mean, spread = (x.ravel().astype(np.float32) for x in cv2.meanStdDev(picture))
    balanced = 0.48 + (picture - mean) * rng.uniform(0.12, 0.22) / (spread + 0.01)
    [restored] = regraded([balanced.clip(0, 1)], rng, 0.06)
    veil = np.float32(rng.uniform(0.4, 0.7)) * tint(0.08, rng)
    distance = np.linspace(1, rng.uniform(0.3, 1), SIDE)[:, None] * np.exp(0.15 * waves(SIDE, 3, rng))
    return blend(restored, veil, 1 - np.exp(-rng.uniform(0.1, 1.3) * distance))
