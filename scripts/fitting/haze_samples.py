"""Pictures in haze and how each should come out, made from a few by cropping, tinting and adding haze."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

import airlight
from filters.planes.shrink import fit_within
from stream.media.locations import media_files
from stream.system.errors import AirlightError

Random = np.random.Generator
SOURCE_SIZE, SAMPLE_SIZE = 300, 120
WARM = np.array([1, 0.1, -1.3])  # The way that light and haze are usually tinted, or its opposite.
CLIP_STEP, CLIP_FRAMES = 12, 30


@dataclass(frozen=True)
class Scene:
    """One picture or clip. `other` is its truth or its disparity, where it has one."""

    name: str
    pictures: list[np.ndarray]
    other: np.ndarray | None = None


def paired(folder: Path, others: Path) -> list[tuple[Path, Path]]:
    """The files of one folder, each with the file of the same stem in the other."""
    partners = {path.stem: path for path in media_files(others)}
    pairs = [(path, partners[path.stem]) for path in media_files(folder) if path.stem in partners]
    if not pairs:
        raise AirlightError(f"no file in {folder} has a namesake in {others}; give each pair one stem")
    return pairs


def read_scenes(folder: Path, others: Path | None = None) -> list[Scene]:
    if others:
        return [Scene(path.stem, _read(path), _read(other)[0]) for path, other in paired(folder, others)]
    if not (paths := media_files(folder)):
        raise AirlightError(f"{folder} holds no pictures or clips; name another folder")
    return [Scene(path.stem, _read(path)) for path in paths]


def _read(path: Path) -> list[np.ndarray]:
    frames = islice(airlight.frames(path, []), 0, CLIP_STEP * CLIP_FRAMES, CLIP_STEP)
    return [frame.picture.shrunk(SOURCE_SIZE) for frame in frames]


def sample(kind: str, scene: Scene, rng: Random) -> tuple[np.ndarray, np.ndarray | None]:
    """An input and its truth. None for a truth asks for the full treatment of deep haze."""
    picture = scene.pictures[rng.integers(len(scene.pictures))]
    picture, other = _crop([picture, picture if scene.other is None else scene.other], rng)
    truth: np.ndarray | None = None
    if kind == "pairs":
        picture, truth = other + rng.choice([1, rng.uniform(0.6, 1.15)]) * (picture - other), other
        gain = min(np.exp(rng.normal(0, 0.06)), 1)
        picture, truth = gain * picture, np.float32(gain) * truth
    elif kind == "hazy":
        picture = _regraded(picture, rng, 0.08)
    elif kind == "deep":
        picture = _deep_haze(_regraded(picture, rng, 0.04), rng)
    else:
        if kind == "rgbd" and rng.random() < 0.3:  # So few scenes have depth that they need new colours.
            picture = np.ascontiguousarray(picture[..., rng.permutation(3)])
        picture = truth = _regraded(picture, rng, 0.06)
        if kind == "clear" and rng.random() < 0.03:  # A title card or a bare wall.
            picture = truth = 0.02 * rng.random() * picture + rng.random() * _regraded(
                0 * picture + 1, rng, 0.1
            )
        if kind != "clear":
            distance = _distance(other) if kind == "rgbd" else _rough_distance(picture, rng)
            density = rng.uniform(0.4, 1.7) if kind == "rgbd" else rng.uniform(0.1, 1.3)
            picture = _in_haze(picture, density * distance, rng.uniform(0.65, 0.95) + rng.normal(0, 0.035, 3))
    if rng.random() < 0.05:
        picture, truth = _grey(picture), None if truth is None else _grey(truth)
    return np.clip(picture, 0, 1).astype(np.float32), truth


def cluttered(picture: np.ndarray, rng: Random) -> np.ndarray:
    """Sometimes with a white object or a timestamp in it, neither of which says anything about haze."""
    picture = picture.copy()
    height, width = picture.shape[:2]
    if rng.random() < 0.25:
        y, x = rng.integers(height), rng.integers(width)
        rows, columns = (rng.uniform(0.1, 0.3, 2) * (height, width)).astype(int)
        picture[y : y + rows, x : x + columns] = rng.uniform(0.9, 1)
    if rng.random() < 0.15:
        y, x, length = rng.choice([2, height - 6]), rng.integers(width // 2), rng.integers(20, 45)
        label = picture[y : y + 4, x : x + length]
        label[:] = rng.random((*label.shape[:2], 1)) ** 2
    return picture


def _crop(pictures: list[np.ndarray], rng: Random) -> list[np.ndarray]:
    height, width = pictures[0].shape[:2]
    rows, columns = (np.minimum(rng.uniform(0.5, 1.2, 2), 1) * (height, width)).astype(int)
    y, x, step = rng.integers(height - rows + 1), rng.integers(width - columns + 1), rng.choice([1, -1])
    size = fit_within(rows, columns, SAMPLE_SIZE)[::-1]
    crops = (picture[y : y + rows, x : x + columns] for picture in pictures)
    return [cv2.resize(crop, size, interpolation=cv2.INTER_AREA)[:, ::step].copy() for crop in crops]


def _regraded(picture: np.ndarray, rng: Random, tint: float) -> np.ndarray:
    gains = np.exp(rng.normal(-0.02, 0.12) + rng.normal(0, tint) * WARM + rng.normal(0, tint / 3, 3))
    vividness = np.exp(rng.normal(0, 0.15))
    mixing = gains[:, None] * (vividness * np.eye(3) + (1 - vividness) / 3)
    graded = cv2.transform(picture ** np.float32(np.exp(rng.normal(0, 0.12))), mixing)
    return np.clip(graded, 0, 1)


def _grey(picture: np.ndarray) -> np.ndarray:
    return cv2.transform(picture, np.tile([0.3, 0.59, 0.11], (3, 1)))


def _in_haze(picture: np.ndarray, thickness: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return colour + (picture - colour) * np.exp(-thickness)[..., None]


def _distance(disparity: np.ndarray) -> np.ndarray:
    """From 0 to 1. Unknown disparity, which is 0, is filled from its neighbours."""
    known = cv2.morphologyEx(disparity[..., 0], cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
    farthest = max(np.percentile(known, 4), 0.3 * np.median(known), 1e-3)
    return farthest / np.maximum(known, farthest)


def _waves(picture: np.ndarray, rng: Random, cells: int) -> np.ndarray:
    coarse = rng.standard_normal((cells, cells), np.float32)
    return cv2.resize(coarse, picture.shape[1::-1], interpolation=cv2.INTER_CUBIC)


def _rough_distance(picture: np.ndarray, rng: Random) -> np.ndarray:
    down = np.linspace(0, rng.uniform(0, 0.6), len(picture))[:, None]
    return (1 - down) * np.exp(rng.uniform(0, 0.15) * _waves(picture, rng, 3))


def _deep_haze(picture: np.ndarray, rng: Random) -> np.ndarray:
    """Ground that runs to a horizon in fog, sometimes behind a dark foreground such as a dashboard."""
    down = np.linspace(0, 1, len(picture))[:, None] + 0.06 * _waves(picture, rng, 5)
    horizon = rng.uniform(0, 0.6)
    nearness = (down - horizon) / (1 - horizon)
    if rng.random() < 0.35:  # Trees or houses line the way.
        across = np.linspace(-1, 1, picture.shape[1]) + rng.uniform(-0.6, 0.6)
        nearness = np.maximum(nearness, rng.uniform(0.4, 1) * np.abs(across + 0.1 * _waves(picture, rng, 6)))
    distance = 1 / np.maximum(nearness, 0.02)
    thickness = np.minimum(rng.uniform(0.1, 0.5) * distance, rng.uniform(1.6, 4))
    warmth = rng.normal(0, rng.choice([0.03, 0.15]))
    colour = np.minimum(rng.uniform(0.4, 0.95) * np.exp(warmth * WARM), 1)
    lit = picture * min(1, 1.15 * colour.mean())
    if rng.random() < 0.3:  # A plain road.
        road = lit + 0.85 * (rng.uniform(0.2, 0.45) * colour - lit)
        lit = np.where((_waves(picture, rng, 6) < 0.8)[..., None], road, lit)
    hazy = _in_haze(lit, thickness, colour) * np.exp(0.04 * _waves(picture, rng, 2))[..., None]
    if rng.random() < 0.5:
        below = down + 0.15 * _waves(picture, rng, 4) > rng.uniform(0.65, 1)
        near = below if rng.random() < 0.6 else (_waves(picture, rng, 12) > 1.7) & (down > horizon - 0.1)
        hazy[near] = lit[near] * rng.uniform(0.2, 0.9)
    return hazy
