"""Drawn roads, vehicles and people. Few of the labelled photos show a small shadow beside what casts it."""

import cv2
import numpy as np

from filters.shadow.maps import blur, grey
from scripts.fitting.augmentation import Random, cropped, pick, tint, waves
from scripts.fitting.shadow_matte.drafts import SIDE, Draft
from scripts.fitting.shadow_photos import ShadowPhotos

CANVAS = 3 * SIDE  # Things are drawn larger and then averaged down.
Part = tuple[np.ndarray, np.ndarray]  # A polygon, in widths across and up from the thing's foot, and its RGB.


def add_road(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """Lanes that run to a vanishing point, with markings, stains and shoulders of another shade."""
    rows, columns = np.indices((SIDE, SIDE), np.float32) / SIDE
    horizon = rng.uniform(-1.5, 0.35)
    nearness = np.maximum(rows - horizon, 1e-3) / (1 - horizon)
    across = (columns - 0.5 - rng.normal(0, 0.4) * (1 - nearness)) / nearness

    def band(middle: float, half_width: float) -> np.ndarray:
        return ((half_width - np.abs(across - middle)) * nearness * SIDE + 0.5).clip(0, 1)

    half_width = rng.uniform(0.35, 1.2)
    ground = grey(cropped([pick(photos.ground, rng)], SIDE, rng, 0.6, 40)[0]) + 0.05
    level = (ground / blur(ground, 3)) ** rng.uniform(0, 0.5) * rng.uniform(0.3, 0.7)
    stains = np.interp(across, np.linspace(-2, 2, 60), rng.normal(0, rng.uniform(0, 0.08), 60))
    level *= 1 + stains + rng.uniform(0, 0.05) * waves(SIDE, 6, rng)
    level *= 1 + band(pick((-half_width, half_width), rng), rng.uniform(0, 0.25)) * rng.uniform(-0.35, 0.2)
    for line in rng.uniform(-half_width, half_width, rng.integers(0, 4)):
        dashes = np.sin(rng.uniform(15, 40) / nearness) > pick((-1, 0.3), rng)
        level += (0.9 - level) * band(line, rng.uniform(0.003, 0.012)) * dashes * rng.uniform(0.4, 1)
    road = np.float32(level[..., None] * tint(0.05, rng)).clip(0, 1)
    draft.paste(road, (band(0, half_width) * (rows > horizon)).astype(np.float32))


def add_traffic(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """Vehicles and people, each on its shadow under one sun."""
    sun = rng.normal(0, (2, 0.2))  # Where the shadow of a point at unit height falls.
    scale, length, ahead = rng.uniform((0.09, 0.1, -0.03), (0.36, 0.4, 0.12))
    things, shade = np.zeros((CANVAS, CANVAS, 4), np.uint8), np.zeros((CANVAS, CANVAS), np.uint8)
    for down in np.sort(rng.uniform(0.1, 1.05, rng.integers(1, 6))):
        is_vehicle = rng.random() < 0.75
        foot, size = CANVAS * np.array([rng.random(), down]), CANVAS * scale * (0.2 + down)
        view = size * (np.diag([1, -rng.uniform(0.9, 1.5)]) + rng.normal(0, 0.06, (2, 2)))
        for polygon, colour in (_vehicle if is_vehicle else _person)(rng):
            cv2.fillConvexPoly(things, np.int32(foot + polygon @ view), [*(255 * colour).tolist(), 255])
            fallen = polygon * (1, 0) + polygon[:, 1:] * sun - (0, ahead)
            behind = np.add(fallen, (0, length if is_vehicle else 0.05))
            cv2.fillConvexPoly(
                shade, cv2.convexHull(np.int32(foot + np.vstack([fallen, behind]) @ view)), 255
            )
    painted, shade = (cv2.resize(x, (SIDE, SIDE), interpolation=cv2.INTER_AREA) for x in (things, shade))
    if rng.random() < 0.9:
        draft.cast(blur(shade * np.float32(1 / 255), rng.uniform(0.3, 1.3)), rng, usual_depth=0.75)
    cover = painted[..., 3] * np.float32(1 / 255)
    [reflected] = cropped([pick(photos.unlabelled, rng)], SIDE, rng, 0.9)
    colours = painted[..., :3] / np.maximum(painted[..., 3:], np.float32(1))
    gloss = (grey(reflected) - blur(grey(reflected), 3))[..., None] * np.float32(rng.uniform(0.2, 1.2))
    draft.paste((colours + gloss * (0.3 + colours)).clip(0, 1), cover)


def _vehicle(rng: Random) -> list[Part]:
    paint, black = _paint(rng), np.full(3, rng.uniform(0.02, 0.12))
    half, waist = pick((0.45, 0.5, 0.55, 0.6, 1), rng), rng.uniform(0.35, 0.55)
    roof, narrowing = waist + rng.uniform(0.2, 0.5), rng.uniform(0.65, 0.95)
    glass, lamp = rng.uniform(0.05, 0.35) * tint(0.08, rng), np.full(3, rng.uniform(0.4, 1))
    front, top = (np.minimum(paint * rng.uniform(*light), 1) for light in ((0.4, 1), (0.9, 1.4)))
    parts = [(_box(side * (half - 0.1), 0.08, 0, 0.2), black) for side in (-1, 1)]
    parts += [
        (_box(0, half, 0.08, waist), front),
        (_box(0, half, waist - 0.14, waist), top),
        (_box(0, half - 0.03, waist, roof, narrowing), top),
        (_box(0, half - 0.09, waist + 0.02, roof - rng.uniform(0.05, 0.15), narrowing), glass),
        (_box(0, half * rng.uniform(0.4, 1), 0.08, rng.uniform(0.12, 0.3)), black * rng.uniform(1, 2)),
    ]
    return parts + [(_box(side * (half - 0.12), 0.07, 0.22, 0.29), lamp) for side in (-1, 1)]


def _person(rng: Random) -> list[Part]:
    trousers, stride = _paint(rng) * 0.6, rng.uniform(0.04, 0.14)
    return [
        *((_box(side * stride, 0.05, 0, 0.55, 1.3), trousers) for side in (-1, 1)),
        (_box(0, 0.14, 0.52, 0.95, 1.1), _paint(rng)),
        (_box(0, 0.06, 0.95, 1.1), np.array([0.8, 0.6, 0.5]) * rng.uniform(0.1, 1)),
    ]


def _paint(rng: Random) -> np.ndarray:
    return np.minimum(rng.uniform(0.05, 0.9) * tint(pick((0.04, 0.04, 0.5), rng), rng), 1)


def _box(middle: float, half: float, bottom: float, top: float, narrowing: float = 1) -> np.ndarray:
    corners = (-half, bottom), (half, bottom), (half * narrowing, top), (-half * narrowing, top)
    return np.add(corners, (middle, 0))
