"""Random changes that make many samples of one picture. Pictures are float32 RGB in 0..1 unless said."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import cv2
import numpy as np

Random = np.random.Generator
Item = TypeVar("Item")
WARM = np.array([1, 0.1, -1.3])  # The way that light and haze are usually tinted, or its opposite.
LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def pick(items: Sequence[Item], rng: Random) -> Item:
    return items[int(rng.integers(len(items)))]


def weighted_pick(weights: Mapping[Item, float], rng: Random) -> Item:
    shares = np.array(list(weights.values()))
    return list(weights)[rng.choice(len(shares), p=shares / shares.sum())]


def cropped(
    pictures: Sequence[np.ndarray],
    side: int,
    rng: Random,
    least: float = 0.55,
    tilt: float = 5,
    stretch: float = 0.15,
) -> list[np.ndarray]:
    """The same random part of several 8-bit pictures, tilted by some degrees and perhaps mirrored."""
    height, width = pictures[0].shape[:2]
    shares = np.minimum(rng.uniform(least, 1.15) * np.exp(rng.normal(0, stretch, 2)), 1)
    size = shares * (width, height)
    centre = (size + rng.random(2) * 2 * ((width, height) - size)) / 2 - 0.5
    # Sampled at twice the size and then averaged, as the small copy of a frame is.
    angle = np.radians(rng.normal(0, tilt)) * (rng.random() < 0.5)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    steps = turn * size * (pick((1, -1), rng), 1) / (2 * side)
    matrix = np.column_stack([steps, centre - steps.sum(1) * (side - 0.5)])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    crops = (cv2.warpAffine(p, matrix, (2 * side,) * 2, None, flags, cv2.BORDER_REFLECT) for p in pictures)
    return [cv2.resize(crop, (side, side)) * np.float32(1 / 255) for crop in crops]


def tint(spread: float, rng: Random) -> np.ndarray:
    """Gains for red, green and blue."""
    return np.exp(rng.normal(0, spread) * WARM + rng.normal(0, spread / 3, 3)).astype(np.float32)


def regraded(pictures: Sequence[np.ndarray], rng: Random, cast: float = 0.05) -> list[np.ndarray]:
    """All with one new exposure, white balance, saturation and gamma."""
    gains, vividness = np.exp(rng.normal(-0.02, 0.1)) * tint(cast, rng), np.exp(rng.normal(-0.05, 0.2))
    mixing = gains[:, None] * (vividness * np.eye(3) + (1 - vividness) * LUMA)
    gamma = np.float32(np.exp(rng.normal(0, 0.12)))
    return [cv2.transform(picture**gamma, mixing).clip(0, 1) for picture in pictures]


def restyled(picture: np.ndarray, rng: Random) -> np.ndarray:
    """Sometimes bright and vivid, or in other colours, so that haze is not judged by what is usual."""
    if rng.random() < 0.08:
        picture = np.ascontiguousarray(picture[..., rng.permutation(3)])
    if rng.random() < 0.35:
        picture = picture ** np.float32(rng.uniform(0.4, 0.9))
        picture = (picture + np.float32(rng.uniform(0, 1)) * (picture - greyed(picture))) * tint(0.08, rng)
    return picture.clip(0, 1)


def greyed(picture: np.ndarray) -> np.ndarray:
    return cv2.transform(picture, np.tile(LUMA, (3, 1)))


def degraded(picture: np.ndarray, rng: Random) -> np.ndarray:
    """Perhaps soft, noisy and compressed."""
    if rng.random() < 0.25:
        picture = cv2.GaussianBlur(picture, (5, 5), rng.uniform(0.3, 0.9))
    if rng.random() < 0.3:
        noise = rng.standard_normal((*picture.shape[:2], pick((1, 3), rng)), np.float32)
        picture = picture + noise * np.float32(rng.exponential(0.003))
    if rng.random() < 0.15:
        quality = cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(75, 98))
        _, data = cv2.imencode(".jpg", cv2.convertScaleAbs(picture.clip(0, 1), alpha=255), quality)
        picture = cv2.imdecode(data, cv2.IMREAD_COLOR) * np.float32(1 / 255)
    return picture.clip(0, 1)


def waves(side: int, cells: int, rng: Random) -> np.ndarray:
    """A smooth random map of about unit variance."""
    coarse = rng.standard_normal((cells, cells), np.float32)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)


def silhouette(side: int, rng: Random) -> np.ndarray:
    """The cover, from 0 to 1, of something that may pass a lens: a box, a blob, a bar or a figure."""
    canvas = np.zeros((2 * side, 2 * side), np.uint8)
    centre, size = rng.random(2) * 2 * side, rng.uniform(0.08, 0.42, 2) * 2 * side
    kind = rng.integers(4)
    if kind == 0:
        cv2.rectangle(canvas, np.int32(centre - size / 2), np.int32(centre + size / 2), 255, -1)
    elif kind == 1:
        cv2.ellipse(canvas, (centre, size, rng.uniform(0, 180)), 255, -1)
    elif kind == 2:
        length = rng.uniform(0.3, 1.2) * 2 * side, rng.uniform(0.015, 0.09) * 2 * side
        cv2.fillConvexPoly(canvas, np.int32(cv2.boxPoints((centre, length, rng.uniform(0, 180)))), 255)
    else:
        for _ in range(4):
            part = centre + rng.normal(0, 0.2, 2) * size, size * rng.uniform(0.2, 0.8, 2)
            cv2.ellipse(canvas, (*part, rng.normal(0, 25)), 255, -1)
    return cv2.resize(canvas, (side, side)) * np.float32(1 / 255)


def foreground(side: int, rng: Random) -> np.ndarray:
    """The cover of something large and near: a wall or a person at one side, a dashboard or a meadow."""
    down, across = np.indices((side, side), np.float32) / side
    inwards = pick((across, 1 - across, 1 - down, 1 - down, np.abs(2 * across - 1)), rng)
    edge = rng.uniform(0.15, 0.55) + pick((0, 0.03, 0.07), rng) * waves(side, 5, rng)
    return (60 * (edge - inwards)).clip(0, 1)


def passing_thing(picture: np.ndarray, side: int, rng: Random) -> np.ndarray:
    """A texture from an 8-bit picture, for a `silhouette`: coloured, dark or white."""
    thing = cv2.resize(np.tile(cropped([picture], side, rng, 0.8)[0], (2, 2, 1)), (side, side))
    gain, offset = pick(((1, 0), (1, 0), (0.2, 0), (0.2, 0), (0.02, 0.04), (0.02, 0.97), (0.2, 0.8)), rng)
    return gain * thing + np.float32(offset)


def blend(below: np.ndarray, above: np.ndarray, cover: np.ndarray) -> np.ndarray:
    return below + cv2.merge([cover.astype(np.float32)] * 3) * (above - below)
