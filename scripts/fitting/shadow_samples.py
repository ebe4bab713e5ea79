"""Samples to fit the shadow detector on: real shadows, synthetic ones, and dark things that are none."""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.planes.resize import resize
from filters.shadow.detector import features
from filters.shadow.maps import PEDESTAL, blur, grey, grown, ramp, spread, without_specks
from scripts.fitting.augmentation import (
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

SIDE = 128
KINDS = (*["outlined"] * 11, *["paired"] * 4, *["ground"] * 4, *["clear"] * 5)  # One batch.
MOST_GAIN = 2.55  # As a logarithm; it is stored in 8 bits.
SKYLIGHT = np.array([1, 0.1, -1.3], np.float32)  # How much more red than blue a shadow takes away.


@dataclass(frozen=True)
class Scenes:
    """8-bit pictures. A shadow's labels are a second picture, of its matte and then its gain in RGB."""

    outlined: list[tuple[np.ndarray, np.ndarray]]  # From masks, so the gain is a guess.
    paired: list[tuple[np.ndarray, np.ndarray]]  # From a view without the shadow.
    ground: list[np.ndarray]  # Those views.
    clear: list[np.ndarray]  # Any pictures. They may hold some shadows.


def labels_from_mask(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The gain is the step across the outline, averaged broadly."""
    logs, inside = np.log(picture / np.float32(255) + PEDESTAL), mask[..., 0] > 127
    within, beyond = inside & grown(~inside, 5) & grown(inside, -1), grown(inside, 6) & ~grown(inside, 2)
    gain = spread(logs, beyond, 4) - spread(logs, within if within.any() else inside, 4)
    level = grey(gain)[..., None]
    return _stored(mask[..., 0] / np.float32(255), np.maximum(level, 0.2) + 0.7 * (gain - level))


def labels_from_truth(picture: np.ndarray, truth: np.ndarray) -> np.ndarray:
    shaded, lit = (np.log(blur(x / np.float32(255), 0.6) + PEDESTAL) for x in (picture, truth))
    lift = lit - shaded
    lift -= np.median(lift[grey(lift) <= np.percentile(grey(lift), 50)], axis=0)  # Exposure drifts.
    level = grey(lift)
    smooth = blur(level, 1.5)
    deepest = cv2.dilate(smooth, np.ones((17, 17), np.uint8))
    umbra = (smooth > 0.8 * deepest) & (smooth > max(0.45 * np.percentile(smooth, 99.5), 0.1))
    gain = spread(lift, umbra, 1)
    return _stored(level / np.maximum(grey(gain), 0.1) * ramp(smooth, 0.03, 0.09), gain)


def _stored(matte: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return (255 * np.dstack([matte, gain / MOST_GAIN]).clip(0, 1) + 0.5).astype(np.uint8)


def batch(scenes: Scenes, rng: Random) -> list[dict[str, np.ndarray]]:
    return [_sample(kind, scenes, rng) for kind in KINDS]


@dataclass
class _Draft:
    picture: np.ndarray
    matte: np.ndarray
    gain: np.ndarray
    trust: np.ndarray  # In the matte.
    exact: np.ndarray  # 1 where the gain is known, and not guessed.


def _sample(kind: str, scenes: Scenes, rng: Random) -> dict[str, np.ndarray]:
    draft = _base(kind, scenes, rng)
    if kind == "ground" and rng.random() < 0.4:
        _add_material(draft, scenes, rng)
    if rng.random() < {"ground": 0.7, "clear": 0.35}.get(kind, 0.1):
        _cast_shadow(draft, _shape(scenes, rng), rng)
    if rng.random() < {"ground": 0.5, "clear": 0}.get(kind, 0.3):
        (_add_object if rng.random() < 0.6 else _add_lookalike)(draft, scenes, rng)
    if rng.random() < 0.04:
        draft.picture, draft.gain = greyed(draft.picture), greyed(draft.gain)
    hint = None
    if kind != "clear" and rng.random() < 0.15:  # As a user's mask would be: loose, or a little tight.
        hint = grown(draft.matte > 0.5, pick((-1, 0, 0, 0, 1, 2, 4, 8), rng)).astype(np.float32)
        if kind != "outlined" and rng.random() < 0.3:  # Or partly wrong.
            hint = np.maximum(hint, silhouette(SIDE, rng).round())
    half = (SIDE // 2,) * 2
    return {
        "features": features(degraded(draft.picture, rng), hint),
        "gain": resize(draft.gain, half).transpose(2, 0, 1),
        **{name: resize(getattr(draft, name), half)[None] for name in ("matte", "trust", "exact")},
    }


def _base(kind: str, scenes: Scenes, rng: Random) -> _Draft:
    ones = np.ones((SIDE, SIDE), np.float32)
    source = pick(getattr(scenes, kind), rng)
    if kind in ("ground", "clear"):
        [picture] = regraded(cropped([source], SIDE, rng, 0.45, 15), rng)
        return _Draft(picture, 0 * ones, 0 * picture, (0.7 if kind == "ground" else 0.45) * ones, ones)
    picture, labels = cropped(source, SIDE, rng, 0.45, 10)
    if kind == "paired" and rng.random() < 0.5:  # Ground looks alike any way up.
        turns = int(rng.integers(1, 4))
        picture, labels = (np.ascontiguousarray(np.rot90(x, turns)) for x in (picture, labels))
    matte, gain = labels[..., 0].copy(), labels[..., 1:] * np.float32(MOST_GAIN)
    lit = ((picture + PEDESTAL) * np.exp(matte[..., None] * gain) - PEDESTAL).clip(0, 1)
    if kind == "paired" and rng.random() < 0.6:  # The same shadow under another sky.
        gain = gain * np.float32(rng.uniform(0.5, 1.4)) * tint(0.05, rng)
        picture = ((lit + PEDESTAL) * np.exp(-matte[..., None] * gain) - PEDESTAL).clip(0, 1)
    # A new grade changes the gain too, so that is measured again.
    full = ((picture + PEDESTAL) * np.exp(gain) - PEDESTAL).clip(0, 1)
    picture, full = regraded([picture, full], rng)
    gain = np.log((full + PEDESTAL) / (picture + PEDESTAL))
    return _Draft(picture, matte, gain, ones, ones * (kind == "paired"))


def _shape(scenes: Scenes, rng: Random) -> np.ndarray:
    """The cover of a real shadow from another picture, of a building, of leaves, or of a few plain shapes."""
    chance = rng.random()
    if chance < 0.5:
        labels = pick(pick((scenes.outlined, scenes.paired), rng), rng)[1]
        return cropped([np.ascontiguousarray(labels[..., 0])], SIDE, rng, 0.5, 60)[0]
    if chance < 0.62:
        return _half_plane(0.15, rng)
    if chance < 0.82:
        leaves = waves(SIDE, int(rng.integers(12, 45)), rng) + rng.uniform(1, 2) * waves(SIDE, 3, rng)
        rows = int(SIDE / rng.uniform(1, 3.5))  # Foreshortened, as on a road.
        leaves = cv2.resize(leaves[:, :rows], (SIDE, SIDE))
        return ramp(leaves, 0.3, 0.3 + rng.uniform(0.2, 1))
    return np.maximum.reduce([silhouette(SIDE, rng) for _ in range(rng.integers(1, 4))])


def _cast_shadow(draft: _Draft, cover: np.ndarray, rng: Random) -> None:
    cover = blur(cover, 0.3 + rng.exponential(1.0)) * (1 - draft.matte)
    depth = np.exp(rng.normal(-0.45, 0.42) + rng.uniform(0, 0.1) * waves(SIDE, 3, rng))
    depth *= 1 + rng.uniform(0, 0.25) * (
        cv2.blur(cover, (25, 25)) - 0.5
    )  # Less of the sky reaches the middle.
    colour = 1 + rng.uniform(-0.02, 0.2) * SKYLIGHT + rng.normal(0, 0.015, 3)
    # Light adds, so a penumbra is a mixture of the lit picture and the shaded one.
    lit = draft.picture + np.float32(PEDESTAL)
    shaded = np.maximum(lit * np.exp(-np.float32(depth[..., None] * colour)), PEDESTAL + 0.04 * draft.picture)
    mixed = np.sqrt(blend(lit * lit, shaded * shaded, cover))
    gain = np.log(lit / shaded)
    matte = (grey(np.log(lit / mixed)) / (grey(gain) + 1e-3)).clip(0, 1)
    draft.picture = mixed - np.float32(PEDESTAL)
    draft.gain = blend(draft.gain, gain, (cover > 0.01) & (draft.matte < 0.3))
    draft.matte = np.minimum(draft.matte + matte, 1)
    draft.trust, draft.exact = (np.maximum(x, ramp(cover, 0, 0.1)) for x in (draft.trust, draft.exact))


def _add_object(draft: _Draft, scenes: Scenes, rng: Random) -> None:
    """Something dark, cut out of another picture, which hides what is behind it. It may cast a shadow."""
    if rng.random() < 0.6:  # What its mask says is no shadow: clothes, hair, tyres and windows.
        thing, labels = cropped(pick(scenes.outlined, rng), SIDE, rng, 0.6)
        allowed = ~grown(labels[..., 0] > 0.3, 2)
    else:
        [thing], allowed = cropped([pick(scenes.clear, rng)], SIDE, rng, 0.7), np.ones((SIDE, SIDE), bool)
    level = blur(grey(thing), 1)
    dark = without_specks(allowed & (level < np.percentile(level, rng.uniform(8, 30))), 60)
    cover = blur((grown(grown(dark, 3), -3) & allowed).astype(np.float32), 0.5)
    if rng.random() < 0.4:
        slant = np.array([[1, rng.normal(0, 0.1), rng.normal(0, 8)], [0, 1, rng.uniform(2, 10)]])
        _cast_shadow(draft, cv2.warpAffine(cover, slant, (SIDE, SIDE)), rng)
    _paste(draft, thing, cover)


def _add_lookalike(draft: _Draft, scenes: Scenes, rng: Random) -> None:
    """A dark thing in a shadow's shape, so that only its colour and the texture that it hides tell."""
    labels = pick(pick((scenes.outlined, scenes.paired), rng), rng)[1]
    [shape] = cropped([np.ascontiguousarray(labels[..., 0])], SIDE, rng, 0.6, 60)
    cover = blur(ramp(shape, 0.4, 0.6) if rng.random() < 0.6 else silhouette(SIDE, rng), 0.5)
    [thing] = cropped([pick(scenes.clear, rng)], SIDE, rng, 0.2, 40)
    if rng.random() < 0.5:  # Paint or cloth, which is black or plainly coloured.
        colour = rng.uniform(0.02, 0.12) * tint(0.1, rng) if rng.random() < 0.6 else 0.35 * rng.random(3) ** 2
        thing = colour.astype(np.float32) * (1 + np.float32(rng.random()) * (greyed(thing) - 0.5))
    else:
        thing = thing * np.float32(rng.uniform(0.2, 0.6))
    _paste(draft, thing, cover)


def _add_material(draft: _Draft, scenes: Scenes, rng: Random) -> None:
    """Other ground, often darker, as asphalt is beside paving."""
    [ground] = regraded(cropped([pick(scenes.ground, rng)], SIDE, rng, 0.4, 40), rng)
    _paste(draft, ground * np.float32(rng.uniform(0.4, 1)), _half_plane(0.02, rng))


def _paste(draft: _Draft, picture: np.ndarray, cover: np.ndarray) -> None:
    draft.picture = blend(draft.picture, picture, cover)
    draft.matte, draft.trust = draft.matte * (1 - cover), np.maximum(draft.trust, cover)


def _half_plane(waviness: float, rng: Random) -> np.ndarray:
    down, across = np.indices((SIDE, SIDE), np.float32) / SIDE - 0.5
    angle = rng.uniform(0, 2 * np.pi)
    beyond = np.cos(angle) * down + np.sin(angle) * across + rng.uniform(0, waviness) * waves(SIDE, 5, rng)
    return np.float32(SIDE * (beyond - rng.uniform(-0.15, 0.35))).clip(0, 1)
