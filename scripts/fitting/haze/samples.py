"""Samples for the two heads of the haze network."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from filters.haze.features import SIDE, features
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
)
from scripts.fitting.haze.look import wanted_look
from scripts.fitting.photos import Photos

# How many of each kind a head gets in a batch. Its first `TWINS` come again at the end, behind something.
# The deep-fog head sees other pictures too, since `force=true` gives it any.
DEEP_KINDS = {"fog": 13, "deep fog": 1, "aerial perspective": 2, "smoke": 1, "clear": 2}
EVEN_KINDS = {"even haze": 11, "pair": 8, "smoke": 3, "thin cloud": 1, "clear": 1}
TWINS = 4
SYNTHETIC = {
    "deep fog": weather.deep_fog,
    "aerial perspective": weather.aerial_perspective,
    "even haze": weather.even_haze,
    "smoke": weather.smoke,
    "thin cloud": weather.thin_cloud,
}
Sample = dict[str, np.ndarray]


class View(NamedTuple):
    shown: np.ndarray
    truth: np.ndarray  # The picture itself, where none is known.
    behind: np.ndarray  # The hazy scene, with nothing in front.
    near: np.ndarray  # The cover of a clear foreground, which is to stay as it is.
    passing: np.ndarray  # The cover of something small, which is to change nothing around it.


def batch(photos: Photos, rng: Random) -> list[Sample]:
    heads = (False, DEEP_KINDS), (True, EVEN_KINDS)
    return [
        _sample(view, is_even) for is_even, kinds in heads for view in _views(kinds, is_even, photos, rng)
    ]


def _sample(view: View, is_even: bool) -> Sample:
    """Every sample has every key, so that they can be stacked. The other head's targets are left blank."""
    planes, cells, floors = features(view.shown)
    half = SIDE // 2
    look, gain = (np.zeros_like(cells.T), np.ones((half, half))) if is_even else wanted_look(view.behind)
    gain = 1 + (gain - 1) * (1 - view.near[::2, ::2])
    pixels = {
        "points": view.shown.transpose(2, 0, 1),
        "truth": view.truth.transpose(2, 0, 1),
        "cover": view.passing[None],
        "detail": _detail(view.shown)[None],
    }
    return {
        "features": planes,
        "cells": cells,
        "floors": floors,
        "is_even": np.array(is_even),
        "wanted_airlight": look.transpose(2, 0, 1).astype(np.float32),
        "gain": gain[None].astype(np.float32),
        **{name: plane[:, ::2, ::2] for name, plane in pixels.items()},
        **_fitted_haze(view.behind, view.truth, is_known=is_even and not view.near.any()),
    }


def _fitted_haze(hazy: np.ndarray, truth: np.ndarray, is_known: bool) -> Sample:
    """The one veil and airlight that explain a pair best, by least squares."""
    if not is_known:
        return {"veil": np.array(0, np.float32), "airlight": np.ones(3, np.float32)}
    (hazy_mean, _), (truth_mean, spread) = (cv2.meanStdDev(x) for x in (hazy, truth))
    covariance = np.vdot(hazy, truth) / (SIDE * SIDE) - np.vdot(hazy_mean, truth_mean)
    kept = np.clip(covariance / (np.vdot(spread, spread) + 1e-6), 0, 0.98)
    airlight = ((hazy_mean - kept * truth_mean) / (1 - kept)).clip(0.2, 1.2)
    return {"veil": np.array(1 - kept, np.float32), "airlight": airlight.ravel().astype(np.float32)}


def _views(kinds: dict[str, int], is_even: bool, photos: Photos, rng: Random) -> Iterator[View]:
    made = [_view(kind, is_even, photos, rng) for kind, count in kinds.items() for _ in range(count)]
    for n, view in enumerate(made + made[:TWINS]):
        if n >= len(made) or (n >= TWINS and rng.random() < 0.12):
            cover, thing = silhouette(SIDE, rng), passing_thing(pick(photos.clear, rng), SIDE, rng)
            view = view._replace(shown=blend(view.shown, thing, cover), passing=cover)
        yield view


def _view(kind: str, is_even: bool, photos: Photos, rng: Random) -> View:
    picture, truth = _scene(kind, photos, rng)
    if not is_even:
        picture = _relit(picture, rng)
    if rng.random() < 0.04:
        picture, truth = greyed(picture), greyed(truth)
    picture, nothing = degraded(picture, rng), np.zeros((SIDE, SIDE), np.float32)
    if rng.random() > (0.04 if is_even else 0.15):
        return View(picture, truth, picture, nothing, nothing)
    thing = cropped([pick(photos.clear, rng)], SIDE, rng)[0] * np.float32(pick((1, rng.random()), rng))
    near = foreground(SIDE, rng)
    return View(blend(picture, thing, near), blend(truth, thing, near), picture, near, nothing)


def _scene(kind: str, photos: Photos, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """A picture and its truth."""
    if kind == "pair":
        return weather.hazy_pair(photos.pairs, SIDE, rng)
    sources = {
        "fog": [photos.fog],
        "deep fog": [photos.outdoor],
        "aerial perspective": [photos.outdoor, photos.aerial],
        "thin cloud": [photos.aerial],
    }.get(kind, [photos.clear, photos.outdoor])
    [truth] = cropped([pick(pick(sources, rng), rng)], SIDE, rng, 0.45, stretch=0.25)
    if kind in ("even haze", "smoke"):
        [truth] = regraded([restyled(truth, rng)], rng)
    return SYNTHETIC[kind](truth, rng) if kind in SYNTHETIC else truth, truth


def _relit(picture: np.ndarray, rng: Random) -> np.ndarray:
    """Perhaps at dusk, in coloured light, or in a sandstorm."""
    [picture] = regraded([picture.clip(0, 1)], rng, 0.25 if rng.random() < 0.12 else 0.04)
    if rng.random() < 0.1:
        picture = picture * weather.sand_light(rng)
    return picture * np.float32(rng.uniform(0.25, 0.8)) if rng.random() < 0.15 else picture


def _detail(picture: np.ndarray) -> np.ndarray:
    """Not by `cv2.magnitude`, whose rounding differs from run to run on some processors."""
    luma = picture @ LUMA
    return np.hypot(*(cv2.Sobel(luma, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1))))
