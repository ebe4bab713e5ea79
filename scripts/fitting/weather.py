"""Synthetic haze, fog, smoke, water and darkness, added to square float pictures."""

import cv2
import numpy as np

from scripts.fitting.augmentation import LUMA, Random, blend, cropped, pick, tint, waves, weighted_pick

GAMMA = 2.2


def hazy_pair(
    sets: list[list[tuple[np.ndarray, np.ndarray]]], side: int, rng: Random
) -> tuple[np.ndarray, np.ndarray]:
    """A crop of a pair from a data set, with its haze perhaps thinned or thickened."""
    chosen = weighted_pick({n: len(pairs) ** 0.8 for n, pairs in enumerate(sets)}, rng)
    hazy, truth = cropped(pick(sets[chosen], rng), side, rng, 0.45)
    hazy = truth + np.float32(pick((1, rng.uniform(0.6, 1.2)), rng)) * (hazy - truth)
    gains = np.minimum(np.float32(np.exp(rng.normal(0, 0.05))) * tint(0.015, rng), 1.03)
    return (gains * hazy).clip(0, 1), (gains * truth).clip(0, 1)


def even_haze(clear: np.ndarray, rng: Random) -> np.ndarray:
    """Smog over everything. It thickens with distance, which changes smoothly or at outlines."""
    side, (down, _) = len(clear), _places(clear)
    distance = (1 - rng.uniform(0, 0.6) * down) * np.exp(rng.uniform(0, 0.15) * waves(side, 3, rng))
    if rng.random() < 0.6:  # Things in front of a background, parted by colour.
        shade = cv2.GaussianBlur(clear @ rng.normal(size=3).astype(np.float32), (0, 0), side / 40)
        shade = (shade - shade.mean()) / (shade.std() + 1e-3) + waves(side, 4, rng)
        distance *= 1 - rng.uniform(0.1, 0.7) * (4 * shade).clip(0, 1)
    density = rng.uniform(0.3, 1.6)
    colour = rng.uniform(0.68, 0.92) * tint(0.02, rng) + rng.normal(0, 0.025, 3)
    if rng.random() < 0.4:  # Thin and white.
        density, colour = rng.uniform(0.18, 0.9), np.full(3, rng.uniform(0.78, 1))
    return blend(clear, colour.clip(0, 1).astype(np.float32), 1 - np.exp(-density * distance))


def smoke(clear: np.ndarray, rng: Random) -> np.ndarray:
    """Patchy and dense, lit from above, and near enough to blur what shows through it."""
    side, (down, across) = len(clear), _places(clear)
    billows = 0.2 * waves(side, 3, rng) + rng.uniform(0, 0.15) * waves(side, 7, rng)
    thickness = rng.uniform(0.6, 4) * np.exp(billows + rng.uniform(0, 0.8) * (0.5 - down))
    blue = rng.uniform(-0.03, 0.2) if rng.random() < 0.8 else rng.uniform(-0.3, 0)
    colour = rng.uniform(0.45, 0.85) * np.exp(blue * np.array([-0.8, -0.2, 1.2])) * tint(0.015, rng)
    light = rng.uniform(0.02, 0.08) * waves(side, 2, rng) + rng.uniform(0, 0.025) * waves(side, 5, rng)
    light += rng.uniform(0, 0.3) * (0.5 - down - (across - 0.5) ** 2)
    clear = clear * np.float32(rng.uniform(0.6, 1))
    scattered = cv2.GaussianBlur(clear, (0, 0), side * rng.uniform(0.015, 0.06))
    lit = (colour * np.exp(light)[..., None]).astype(np.float32)
    veil = blend(lit, scattered, rng.uniform(0, 0.35) * np.exp(-thickness / 3))
    return blend(clear, veil.clip(0, 1), 1 - np.exp(-thickness))


def thin_cloud(clear: np.ndarray, rng: Random) -> np.ndarray:
    """Wisps below an aircraft, with a bluish haze between them."""
    wisps = sum(waves(len(clear), cells, rng) / cells**0.7 for cells in (3, 6, 12))
    thickness = rng.uniform(0.3, 0.9) * np.exp(rng.uniform(0.2, 1.2) * wisps)
    colour = rng.uniform(0.6, 0.95) * _sky_blue(rng.uniform(0, 0.2), rng)
    return blend(clear * np.float32(rng.uniform(0.6, 1)), colour, 1 - np.exp(-thickness))


def aerial_perspective(clear: np.ndarray, rng: Random) -> np.ndarray:
    """Land seen from a height, under a blue veil that thickens towards the horizon."""
    down = _places(clear)[0] + 0.04 * waves(len(clear), 6, rng)
    nearness = np.maximum(down + rng.uniform(-0.2, 0.4), 0.06)
    thickness = rng.uniform(0.12, 0.45) / nearness
    colour = rng.uniform(0.5, 0.92) * _sky_blue(rng.uniform(0.05, 0.45), rng)
    return blend(clear * np.float32(rng.uniform(0.3, 0.9)), colour, 1 - np.exp(-thickness))


def deep_fog(clear: np.ndarray, rng: Random) -> np.ndarray:
    """Ground that runs to a horizon in fog, by day or under lamps."""
    side, (down, across), horizon = len(clear), _places(clear), rng.uniform(0.1, 0.65)
    nearness = (down + 0.05 * waves(side, 5, rng) - horizon) / (1 - horizon)
    if rng.random() < 0.5:  # Trees or houses line the way.
        aside = np.abs(2 * across - rng.uniform(0.4, 1.6) + 0.1 * waves(side, 6, rng))
        nearness = np.maximum(nearness, rng.uniform(0.2, 0.9) * aside)
    thickness = np.minimum(rng.uniform(0.1, 0.6) / np.maximum(nearness, 0.02), rng.uniform(2, 5))
    light = np.exp(0.05 * waves(side, 3, rng))[..., None] * rng.uniform(0.45, 0.92) * tint(0.03, rng)
    if rng.random() < 0.3:
        light = light * rng.uniform(0.15, 0.5) * tint(0.2, rng)
        lamp = tint(0.25, rng)
        for y, x, size in rng.uniform((0, 0, 0.02), (0.7, 1, 0.2), (rng.integers(1, 5), 3)):
            glow = rng.uniform(0.2, 0.8) / (1 + ((down - y) ** 2 + (across - x) ** 2) / size**2)
            light = light + glow[..., None] * lamp
    light = light.astype(np.float32)
    return blend(clear * light * np.float32(rng.uniform(0.6, 1.1)), light, 1 - np.exp(-thickness))


def sand_light(rng: Random) -> np.ndarray:
    """Gains for red, green and blue, from pale dust to an orange sandstorm. Tungsten light is much alike."""
    return np.exp(-rng.uniform(0.2, 1.4) * np.array([0, rng.uniform(0.15, 0.55), 1])).astype(np.float32)


def under_water(clear: np.ndarray, rng: Random) -> np.ndarray:
    """Red is absorbed on the way down and on the way to the lens, and backscatter veils the distance."""
    down = _places(clear)[0] + 0.15 * waves(len(clear), 5, rng)
    distance = (rng.uniform(0.15, 0.7) / np.maximum(down + rng.uniform(-0.3, 0.8), 0.08))[..., None]
    blueness = rng.uniform(-0.6, 0.7)
    water = np.array([rng.uniform(0, 0.3), 1 - 0.7 * max(blueness, 0), 1 + min(blueness, 0)])
    water = water * rng.uniform(0.45, 0.9) * np.exp(rng.uniform(0, 0.6) * (0.3 - down))[..., None]
    light = np.array([rng.uniform(0.1, 0.7), 1 - 0.2 * max(blueness, 0), 1 + 0.6 * min(blueness, 0)])
    direct = clear * light * np.exp(-distance * (2, 1, 1))
    return (direct + water * (1 - np.exp(-distance))).astype(np.float32).clip(0, 1)


def underexposed(picture: np.ndarray, rng: Random) -> np.ndarray:
    return picture * np.float32(2 ** (-rng.uniform(2, 6) / GAMMA))


def backlit(picture: np.ndarray, rng: Random) -> np.ndarray:
    """The brightest parts stay, as a window, a sky or lamps do, and the rest is underexposed."""
    level = cv2.GaussianBlur(picture @ LUMA, (0, 0), 0.8) + 0.04 * waves(len(picture), 4, rng)
    threshold = np.quantile(level, pick((rng.uniform(0.55, 0.9), rng.uniform(0.93, 0.995)), rng))
    lit = ((level - threshold) / rng.uniform(0.05, 0.3) + 0.5).clip(0, 1)
    return blend(underexposed(picture, rng), (picture * np.float32(rng.uniform(1, 1.4))).clip(0, 1), lit)


def _sky_blue(depth: float, rng: Random) -> np.ndarray:
    return np.exp(-depth * np.array([1, rng.uniform(0.3, 0.7), 0])).astype(np.float32)


def _places(picture: np.ndarray) -> np.ndarray:
    """Each pixel's place down and across, from 0 to 1."""
    return np.indices(picture.shape[:2], np.float32) / len(picture)
