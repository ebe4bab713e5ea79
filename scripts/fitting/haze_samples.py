"""Samples to fit the haze estimator on: clear pictures, real fog, and haze that is added here."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from filters.haze.estimator import CLEAR, DEEP, EVEN
from filters.haze.even_haze import even_features
from filters.haze.features import CELLS, SIDE, features
from filters.planes.resize import resize
from scripts.fitting.augmentation import (
    LUMA,
    Random,
    blend,
    cropped,
    degraded,
    greyed,
    pick,
    regraded,
    silhouette,
    tint,
    waves,
)
from scripts.fitting.haze_look import wanted_look

# How many of each kind make a batch. The first `TWINS` come again at its end, behind something.
FOG_KINDS = {"fog": 9, "deep": 2, "even": 4, "smoke": 3, "pair": 2, "clear": 13, "doubtful": 2}
EVEN_KINDS = {"even": 11, "layered": 6, "pair": 12, "smoke": 5, "clear": 1}
TWINS = 5
VERDICTS = {"fog": DEEP, "deep": DEEP, "even": EVEN, "layered": EVEN, "smoke": EVEN, "pair": EVEN}
Sample = dict[str, np.ndarray]
DOWN, ACROSS = np.indices((SIDE, SIDE), np.float32) / SIDE


@dataclass(frozen=True)
class Scenes:
    """8-bit RGB pictures."""

    clear: list[np.ndarray]
    outdoors: list[np.ndarray]  # Clear too.
    doubtful: list[np.ndarray]  # Pale pictures, most of which are snow, sea or cloud and not haze.
    fog: list[np.ndarray]
    pairs: list[list[tuple[np.ndarray, np.ndarray]]]  # Hazy and clear, in a list for each data set.


def has_true_blacks(picture: np.ndarray) -> bool:
    """Whether a good part of an 8-bit picture has a dark channel that haze would have lifted."""
    dark = cv2.erode(picture.min(2), np.ones((5, 5), np.uint8))
    return bool(np.percentile(dark, 25) < 0.17 * np.percentile(picture, 95))


def fog_batch(scenes: Scenes, rng: Random) -> list[Sample]:
    samples = []
    for kind, shown, cover, unhidden, _ in _views(FOG_KINDS, scenes, rng):
        # The look is that of the picture with nothing in the way, so that what passes changes nothing.
        airlight, gain = wanted_look(unhidden)
        own = {
            "features": features(shown),
            "cells": resize(shown, (CELLS, CELLS)).transpose(2, 0, 1),
            "airlight": airlight.transpose(2, 0, 1),
            "gain": gain[None],
            "verdict": np.array(VERDICTS.get(kind, CLEAR)),
            "trust": np.array({"doubtful": 0.35, "deep": 0.6}.get(kind, 1), np.float32),
        }
        samples.append(own | _points(shown, cover))
    return samples


def even_batch(scenes: Scenes, rng: Random) -> list[Sample]:
    samples = []
    for _, shown, cover, unhidden, truth in _views(EVEN_KINDS, scenes, rng):
        inputs, floors = even_features(shown, features(shown))
        own = {"features": inputs, "floors": floors, "truth": truth[::2, ::2].transpose(2, 0, 1)}
        samples.append(own | _points(shown, cover) | _fitted_haze(unhidden, truth))
    return samples


def _fitted_haze(hazy: np.ndarray, truth: np.ndarray) -> Sample:
    """The one veil and airlight that explain a pair best, by least squares."""
    (hazy_mean, _), (truth_mean, spread) = (cv2.meanStdDev(x) for x in (hazy, truth))
    covariance = np.vdot(hazy, truth) / (SIDE * SIDE) - np.vdot(hazy_mean, truth_mean)
    kept = np.clip(covariance / (np.vdot(spread, spread) + 1e-6), 0, 0.98)
    airlight = ((hazy_mean - kept * truth_mean) / (1 - kept)).clip(0.2, 1.2)
    return {"veil": np.array(1 - kept, np.float32), "airlight": airlight.ravel().astype(np.float32)}


def _views(
    kinds: dict[str, int], scenes: Scenes, rng: Random
) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Each kind, its picture as shown, what of it is covered, the picture uncovered, and its truth."""
    made = [(kind, *_scene(kind, scenes, rng)) for kind, count in kinds.items() for _ in range(count)]
    for n, (kind, picture, truth) in enumerate(made + made[:TWINS]):
        # Every kind has things in front of it sometimes, or those would be a sign of one kind.
        if n >= len(made) or (n >= TWINS and rng.random() < 0.2):
            yield kind, *_crossed(picture, scenes, rng), picture, truth
        else:
            yield kind, picture, np.zeros((SIDE, SIDE), np.float32), picture, truth


def _points(shown: np.ndarray, cover: np.ndarray) -> Sample:
    """The pixels on which the result is judged."""
    planes = {"points": shown.transpose(2, 0, 1), "cover": cover[None], "detail": _detail(shown)[None]}
    return {name: plane[:, ::2, ::2] for name, plane in planes.items()}


def _detail(picture: np.ndarray) -> np.ndarray:
    luma = picture @ LUMA
    return cv2.magnitude(*(cv2.Sobel(luma, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1))))


def _scene(kind: str, scenes: Scenes, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """A picture and its truth, which is itself where none is known."""
    if kind == "pair":
        sizes = np.array([len(pairs) for pairs in scenes.pairs]) ** 0.7
        pair = pick(scenes.pairs[rng.choice(len(sizes), p=sizes / sizes.sum())], rng)
        picture, truth = cropped(pair, SIDE, rng, 0.45)
        picture = truth + np.float32(pick((1, rng.uniform(0.6, 1.2)), rng)) * (picture - truth)
        gains = np.minimum(np.float32(np.exp(rng.normal(0, 0.05))) * tint(0.015, rng), 1.03)
        picture, truth = (gains * picture).clip(0, 1), (gains * truth).clip(0, 1)
    elif kind in ("even", "layered", "smoke"):
        source = pick(pick((scenes.clear, scenes.outdoors), rng), rng)
        [truth] = regraded([_restyled(cropped([source], SIDE, rng, 0.4)[0], rng)], rng)
        picture, truth = _smoke(truth, rng) if kind == "smoke" else _even_haze(truth, kind == "layered", rng)
    else:
        picture = truth = _relit(_untreated(kind, scenes, rng), scenes, rng)
    if rng.random() < 0.04:
        picture, truth = greyed(picture), greyed(truth)
    picture = degraded(picture, rng)
    return picture, truth if VERDICTS.get(kind) == EVEN else picture


def _untreated(kind: str, scenes: Scenes, rng: Random) -> np.ndarray:
    if kind == "fog":
        return cropped([pick(scenes.fog, rng)], SIDE, rng)[0]
    if kind == "deep":
        return _deep_fog(cropped([pick(scenes.outdoors, rng)], SIDE, rng, 0.7)[0], rng)
    if kind == "doubtful":
        return cropped([pick(scenes.doubtful, rng)], SIDE, rng, 0.7)[0]
    if rng.random() < 0.3:
        return cropped([pick(scenes.outdoors, rng)], SIDE, rng, 0.7)[0]
    [picture] = cropped([pick(scenes.clear, rng)], SIDE, rng, 0.35)
    if rng.random() < 0.02:  # A title card or a bare wall.
        return np.float32(0.01 * rng.random()) * picture + np.float32(rng.random()) * tint(0.1, rng)
    return _restyled(picture, rng)


def _restyled(clear: np.ndarray, rng: Random) -> np.ndarray:
    """Sometimes bright and vivid, or in other colours, so that haze is not judged by what is usual."""
    if rng.random() < 0.08:
        clear = np.ascontiguousarray(clear[..., rng.permutation(3)])
    if rng.random() < 0.35:
        clear = clear ** np.float32(rng.uniform(0.4, 0.9))
        clear = (clear + np.float32(rng.uniform(0, 1)) * (clear - greyed(clear))) * tint(0.08, rng)
    return clear.clip(0, 1)


def _relit(picture: np.ndarray, scenes: Scenes, rng: Random) -> np.ndarray:
    """Perhaps at dusk, in coloured light, or seen over a dashboard."""
    [picture] = regraded([picture.clip(0, 1)], rng, 0.25 if rng.random() < 0.12 else 0.04)
    if rng.random() < 0.15:
        picture = picture * np.float32(rng.uniform(0.25, 0.8))
    if rng.random() < 0.12:
        edge = DOWN + 0.07 * waves(SIDE, 4, rng) - rng.uniform(0.6, 0.92)
        [near] = cropped([pick(scenes.clear, rng)], SIDE, rng)
        picture = blend(picture, near * np.float32(rng.uniform(0.05, 0.6)), (60 * edge).clip(0, 1))
    return picture


def _even_haze(clear: np.ndarray, layered: bool, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """Smog over everything. It thickens with distance, which changes smoothly or at outlines."""
    distance = (1 - rng.uniform(0, 0.6) * DOWN) * np.exp(rng.uniform(0, 0.15) * waves(SIDE, 3, rng))
    if layered or rng.random() < 0.4:  # Things in front of a background, parted by colour.
        shade = cv2.GaussianBlur(clear @ rng.normal(size=3).astype(np.float32), (0, 0), 2.5)
        shade = (shade - shade.mean()) / (shade.std() + 1e-3) + waves(SIDE, 4, rng)
        distance *= 1 - (rng.uniform(0.1, 0.5) + 0.25 * layered) * (4 * shade).clip(0, 1)
    density = rng.uniform(0.3, 1.6)
    colour = rng.uniform(0.68, 0.92) * tint(0.02, rng) + rng.normal(0, 0.025, 3)
    if rng.random() < 0.4:  # Thin and white.
        density, colour = rng.uniform(0.12, 0.9), np.full(3, rng.uniform(0.78, 1))
    return blend(clear, colour.clip(0, 1).astype(np.float32), 1 - np.exp(-density * distance)), clear


def _smoke(clear: np.ndarray, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """Patchy and dense, lit from above, and near enough to blur what shows through it."""
    billows = 0.2 * waves(SIDE, 3, rng) + rng.uniform(0, 0.15) * waves(SIDE, 7, rng)
    thickness = rng.uniform(0.6, 4) * np.exp(billows + rng.uniform(0, 0.8) * (0.5 - DOWN))
    blue = rng.uniform(-0.03, 0.2) if rng.random() < 0.8 else rng.uniform(-0.3, 0)
    colour = rng.uniform(0.45, 0.85) * np.exp(blue * np.array([-0.8, -0.2, 1.2])) * tint(0.015, rng)
    light = rng.uniform(0.02, 0.08) * waves(SIDE, 2, rng) + rng.uniform(0, 0.025) * waves(SIDE, 5, rng)
    light += rng.uniform(0, 0.3) * (0.5 - DOWN - (ACROSS - 0.5) ** 2)
    clear = clear * np.float32(rng.uniform(0.6, 1))
    scattered = cv2.GaussianBlur(clear, (0, 0), rng.uniform(1.5, 6))
    smoke = blend(
        (colour * np.exp(light)[..., None]).astype(np.float32),
        scattered,
        rng.uniform(0, 0.35) * np.exp(-thickness / 3),
    )
    return blend(clear, smoke.clip(0, 1), 1 - np.exp(-thickness)), clear


def _deep_fog(clear: np.ndarray, rng: Random) -> np.ndarray:
    """Ground that runs to a horizon in fog, by day or under lamps."""
    horizon = rng.uniform(0.1, 0.65)
    nearness = (DOWN + 0.05 * waves(SIDE, 5, rng) - horizon) / (1 - horizon)
    if rng.random() < 0.5:  # Trees or houses line the way.
        aside = np.abs(2 * ACROSS - rng.uniform(0.4, 1.6) + 0.1 * waves(SIDE, 6, rng))
        nearness = np.maximum(nearness, rng.uniform(0.2, 0.9) * aside)
    thickness = np.minimum(rng.uniform(0.1, 0.6) / np.maximum(nearness, 0.02), rng.uniform(2, 5))
    light = np.exp(0.05 * waves(SIDE, 3, rng))[..., None] * rng.uniform(0.45, 0.92) * tint(0.03, rng)
    if rng.random() < 0.3:
        light = light * rng.uniform(0.15, 0.5) * tint(0.2, rng)
        lamp = tint(0.25, rng)
        for y, x, size in rng.uniform((0, 0, 0.02), (0.7, 1, 0.2), (rng.integers(1, 5), 3)):
            glow = rng.uniform(0.2, 0.8) / (1 + ((DOWN - y) ** 2 + (ACROSS - x) ** 2) / size**2)
            light = light + glow[..., None] * lamp
    light = light.astype(np.float32)
    return blend(clear * light * np.float32(rng.uniform(0.6, 1.1)), light, 1 - np.exp(-thickness))


def _crossed(picture: np.ndarray, scenes: Scenes, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """The picture behind something near, which is dark, white, coloured or a lamp; and what that covers."""
    cover = silhouette(SIDE, rng)
    [thing] = cropped([pick(scenes.clear, rng)], SIDE, rng, 0.8)
    thing = cv2.resize(np.tile(thing, (2, 2, 1)), (SIDE, SIDE))
    gain, offset = pick(((1, 0), (1, 0), (0.2, 0), (0.2, 0), (0.02, 0.04), (0.02, 0.97), (0.2, 0.8)), rng)
    if offset > 0.5 and rng.random() < 0.3:
        cover = np.maximum(cover, cv2.GaussianBlur(cover, (0, 0), 3))
    return blend(picture, gain * thing + np.float32(offset), cover), cover
