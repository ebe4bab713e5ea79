"""A made-up foggy landscape, so that there is something to try without footage."""

from collections.abc import Iterator

import cv2
import numpy as np

WIDTH, HEIGHT, RATE = 960, 540, 30
FOG = np.array([0.80, 0.83, 0.86], np.float32)
# From far to near: distance, height of the skyline, and the colour of the land.
RIDGES = (
    (9.0, 0.30, (0.30, 0.34, 0.36)),
    (6.0, 0.42, (0.22, 0.36, 0.20)),
    (3.8, 0.56, (0.36, 0.44, 0.14)),
    (2.2, 0.71, (0.55, 0.50, 0.16)),
    (1.2, 0.88, (0.30, 0.46, 0.10)),
)
DENSITY = 0.24
PAN = 5.0  # Pixels a frame at distance 1.


def foggy_landscape(frames: int) -> Iterator[np.ndarray]:
    """Float RGB frames of a sideways drive past wooded ridges."""
    rng = np.random.default_rng(7)
    span = WIDTH + round(PAN * frames) + 2
    layers = [(distance, _ridge(rng, span, distance, skyline, land)) for distance, skyline, land in RIDGES]
    sky = FOG + np.linspace(-0.03, 0.02, HEIGHT, dtype=np.float32)[:, None, None]
    for n in range(frames):
        picture = np.broadcast_to(sky, (HEIGHT, WIDTH, 3))
        for distance, layer in layers:
            moved = cv2.warpAffine(layer, np.array([[1, 0, -PAN * n / distance], [0, 1, 0]]), (WIDTH, HEIGHT))
            picture = moved[..., :3] + (1 - moved[..., 3:]) * picture
        yield picture


def _ridge(
    rng: np.random.Generator, span: int, distance: float, skyline: float, land: tuple[float, ...]
) -> np.ndarray:
    """One layer as premultiplied RGBA, with its fog."""
    crest = HEIGHT * (skyline + 0.07 * _noise(rng, 1, span, 260, octaves=4)[0])
    texture = 1 + 0.3 * _noise(rng, HEIGHT, span, 90 / distance, octaves=4)
    colour = np.clip(255 * texture[..., None] * land, 0, 255)
    inside = np.clip(np.arange(HEIGHT)[:, None] - crest, 0, 1)[..., None]
    layer = (np.dstack([colour, np.full_like(texture, 255)]) * inside).astype(np.uint8)
    size = 110 / distance
    for drop in np.sort(rng.uniform(0, 0.2 * HEIGHT, int(28 * distance**1.6))):
        x = int(rng.integers(span))
        _fir(layer, x, crest[x] + drop + 4, size * rng.uniform(0.6, 1.2), rng.uniform(0.6, 1.5))
    rgba = layer.astype(np.float32) / 255
    transmission = np.exp(-DENSITY * distance)
    rgba[..., :3] = rgba[..., :3] * transmission + rgba[..., 3:] * FOG * (1 - transmission)
    return rgba


def _fir(layer: np.ndarray, x: float, y: float, size: float, light: float) -> None:
    for tier in range(4):
        top, half = y - size * (0.45 + 0.18 * tier), size * (0.3 - 0.055 * tier)
        for side, shade in ((-1, light), (1, 0.45 * light)):
            corners = np.array([(x, top), (x + side * half, top + 0.45 * size), (x, top + 0.42 * size)])
            paint = (22 * shade, 74 * shade, 30 * shade, 255)
            cv2.fillConvexPoly(layer, np.int32(corners * 16), paint, cv2.LINE_AA, shift=4)


def _noise(rng: np.random.Generator, height: int, width: int, cell: float, octaves: int) -> np.ndarray:
    total = np.zeros((height, width), np.float32)
    for octave in range(octaves):
        grid = [round(side * 2**octave / cell) + 2 for side in (height, width)]
        coarse = rng.standard_normal(grid, np.float32)
        total += 0.55**octave * cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC)
    return 0.6 * total
