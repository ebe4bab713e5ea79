"""Made-up pairs of an ambient picture, perhaps behind glass, and a flash picture of the same scene.

Most of the work is in making the two differ as real lighting does, so that not every difference is a ghost.
"""

import cv2
import numpy as np

from filters.planes.resize import resize
from filters.reflection.detector import features
from filters.smoothing.guided import guided_filter
from scripts.fitting.augmentation import (
    LUMA,
    Random,
    cropped,
    degraded,
    pick,
    regraded,
    silhouette,
    tint,
    waves,
)

Sample = dict[str, np.ndarray]
SIDE, GAMMA = 96, 2.2
BATCH, FRESH, POOL = 16, 5, 1000
HAUNTED = 0.6  # The share of samples that have a reflection.


def batch(pictures: list[np.ndarray], pool: list[Sample], rng: Random) -> list[Sample]:
    """A sample costs more to make than to learn from, so each is kept in `pool` and turned for use again."""
    pool.extend(_sample(pictures, rng) for _ in range(FRESH))
    del pool[:-POOL]
    chosen = [(pick(pool, rng), int(rng.integers(4))) for _ in range(BATCH)]
    return [{key: np.rot90(x, turns, (1, 2)) for key, x in sample.items()} for sample, turns in chosen]


def _sample(pictures: list[np.ndarray], rng: Random) -> Sample:
    scene, other = (cropped([pick(pictures, rng)], SIDE, rng, least)[0] for least in (0.3, 0.4))
    ambient, flash = two_lightings(scene, rng)
    ghost = _ghost(other, float(ambient.mean()), rng) if rng.random() < HAUNTED else 0 * other
    if rng.random() < 0.35:  # A flash only outshines the room's light, and so the reflection.
        left = np.float32(rng.uniform(0.05, 0.4))
        flash += left * (flash.mean() / ambient.mean() * (ambient + ghost) - flash)
    truth, seen, flash = (cv2.pow(x.clip(0, 1), 1 / GAMMA) for x in (ambient, ambient + ghost, flash))
    if rng.random() < 0.5:
        shift = np.column_stack([np.eye(2), rng.normal(0, 0.25, 2)])
        flash = cv2.warpAffine(flash, shift, (SIDE, SIDE), None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
    [flash] = regraded([flash.clip(0, 1)], rng, 0.12)
    return {
        "features": features(degraded(seen, rng), degraded(flash, rng)),
        "seen": resize(seen, (SIDE // 2,) * 2).transpose(2, 0, 1),
        "truth": resize(truth, (SIDE // 2,) * 2).transpose(2, 0, 1),
    }


def two_lightings(scene: np.ndarray, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """A float picture of SIDE by SIDE under a room's light and under a flash, both in linear light."""
    light = cv2.pow(scene, GAMMA) + np.float32(1e-4)
    level = cv2.log(light @ LUMA + np.float32(0.005))
    base = guided_filter(level, level, pick((1, 2, 4, 8), rng), pick((0.01, 0.1, 0.5), rng))
    surfaces = guided_filter(scene, level, 2, 0.05)

    def patches() -> np.ndarray:
        """A random map, from −1 to 1, that changes at the scene's edges, as slant and depth do."""
        phase = surfaces @ rng.normal(0, 2.5, 3).astype(np.float32) + waves(SIDE, pick((2, 3, 5), rng), rng)
        return np.sin(phase + np.float32(rng.uniform(0, 7)))

    depth = np.float32(pick((0.2, 0.6, 1, 1.4, 1.8), rng))  # How far from flat the scene is.
    # Part of the photo's own light and shade is taken to be the ambient light's, which a flash fills.
    filled = (rng.uniform(0, 0.7) + 0.45 * waves(SIDE, 4, rng)).clip(-0.4, 1.1) * (base - base.mean())
    flash = depth * (0.5 * patches() + 0.25 * patches() - filled) + _beam(rng)
    if rng.random() < 0.4:  # What is far away gets none.
        flash -= rng.uniform(2, 7) * (patches() - rng.uniform(0, 0.5)).clip(0, 0.4)
    ambient = depth * rng.uniform(0, 0.55) * patches()
    for _ in range(pick((0, 0, 1, 2, 3), rng)):
        ambient -= rng.uniform(0.2, 1.1) * _shadow(patches(), pick((0.6, 1.2, 2.5), rng), 4, rng)
    for _ in range(pick((0, 1, 1, 2), rng)):
        flash -= rng.uniform(0.3, 1.8) * _shadow(patches(), 0.5, pick((1, 1, 3), rng), rng)
    # Lamps, daylight and what walls throw back all differ in colour.
    mixed = pick((ambient, flash - flash.mean(), patches(), waves(SIDE, 3, rng)), rng)
    ambient = np.exp(ambient[..., None] + mixed[..., None] * np.log(tint(0.16, rng)), dtype=np.float32)
    flash = np.exp(flash, dtype=np.float32)[..., None] * light + _glare(level, rng)[..., None]
    return _exposed(ambient * light * tint(0.3, rng), (-3.7, -0.9), rng), _exposed(flash, (-2.7, -0.9), rng)


def _beam(rng: Random) -> np.ndarray:
    """The log of a flash's fall-off from its middle."""
    down, across = (np.linspace(-1, 1, SIDE, dtype=np.float32) + rng.normal(0, 0.3) for _ in range(2))
    return -rng.uniform(0, 0.8) * (down[:, None] ** 2 + across**2)


def _shadow(patches: np.ndarray, softness: float, reach: float, rng: Random) -> np.ndarray:
    """The cover of a shadow beside some of the scene's things, or of one from outside the picture."""
    if reach > 1 and rng.random() < 0.3:
        return cv2.GaussianBlur(silhouette(SIDE, rng), (0, 0), softness)
    things = (patches > 0.3).astype(np.float32)
    cast = np.roll(things, np.rint(rng.normal(0, reach, 2)).astype(int), (0, 1))
    return cv2.GaussianBlur(cast, (0, 0), softness) * (1 - things)


def _glare(level: np.ndarray, rng: Random) -> np.ndarray:
    """The flash's own highlights."""
    glare = np.zeros_like(level)
    for _ in range(pick((0, 0, 1, 3), rng)):
        down, across = (np.arange(SIDE, dtype=np.float32) - rng.uniform(0, SIDE) for _ in range(2))
        glare += rng.uniform(0.3, 2) / (1 + (down[:, None] ** 2 + across**2) / rng.uniform(1, 9) ** 2) ** 2
    return glare


def _exposed(light: np.ndarray, log_means: tuple[float, float], rng: Random) -> np.ndarray:
    """With a camera's own curve, which rolls highlights off."""
    light = light * np.float32(np.exp(rng.uniform(*log_means)) / light.mean())
    shoulder = np.float32(rng.uniform(0, 1))
    return cv2.pow(light * (1 + shoulder / 2) / (1 + shoulder * light), np.exp(rng.normal(0, 0.1)))


def _ghost(picture: np.ndarray, scene_mean: float, rng: Random) -> np.ndarray:
    """In linear light. Glass throws back a few percent, so often only a room's bright parts show."""
    picture = cv2.GaussianBlur(picture, (0, 0), pick((0.3, 0.3, 0.6, 1.2), rng))
    floor = np.quantile(picture[::4, ::4], rng.uniform(0, 0.85)) * (rng.random() < 0.75)
    light = cv2.pow((picture - np.float32(floor)).clip(0), GAMMA) * tint(0.1, rng)
    if rng.random() < 0.15:  # Lamps and window frames show as lines.
        light = np.abs(light - cv2.GaussianBlur(light, (0, 0), 1.5))
    if rng.random() < 0.25:  # The pane is smaller than the view.
        light *= np.maximum(silhouette(SIDE, rng), silhouette(SIDE, rng))[..., None]
    brightest = np.sqrt(scene_mean) * np.exp(rng.uniform(np.log(0.08), np.log(1.6)))
    return light * np.float32(brightest / (np.quantile(light[::2, ::2], 0.98) + 0.01))
