"""A sample in the making, and what may be added to it: shadows, and dark things that are none."""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.shadow.maps import PEDESTAL, blur, disc, grey, grown, without_specks
from scripts.fitting.augmentation import (
    Random,
    blend,
    cropped,
    greyed,
    pick,
    regraded,
    silhouette,
    tint,
    waves,
)
from scripts.fitting.shadow_labels import MOST_GAIN
from scripts.fitting.shadow_photos import Labelled, ShadowPhotos

SIDE = 128
SKYLIGHT = np.array([1, 0.1, -1.3], np.float32)  # How much more red than blue a shadow takes away.
NAVY = np.array([0.6, 0.75, 1.3])


@dataclass
class Draft:
    picture: np.ndarray
    matte: np.ndarray
    gain: np.ndarray
    trust: np.ndarray  # In the matte.
    exact: np.ndarray  # 1 where the gain is known, and not guessed.

    def paste(self, picture: np.ndarray, cover: np.ndarray) -> None:
        self.picture = blend(self.picture, picture, cover)
        self.matte, self.trust = self.matte * (1 - cover), np.maximum(self.trust, cover)

    def cast(self, cover: np.ndarray, rng: Random, usual_depth: float = 0.7) -> None:
        """Add a shadow. Its depth is a logarithm."""
        cover = cover * (1 - self.matte)
        depth = usual_depth * np.exp(rng.normal(0, 0.45) + rng.uniform(0, 0.1) * waves(SIDE, 3, rng))
        # Less of the sky reaches the middle.
        depth *= 1 + rng.uniform(0, 0.25) * (cv2.blur(cover, (25, 25)) - 0.5)
        colour = 1 + (rng.exponential(0.11) - 0.02) * SKYLIGHT + rng.normal(0, 0.02, 3)
        # Light adds, so a penumbra is a mixture of the lit picture and the shaded one.
        lit = self.picture + np.float32(PEDESTAL)
        shaded = lit * np.exp(-depth[..., None] * np.maximum(colour, 0.1), dtype=np.float32)
        shaded = np.maximum(shaded, PEDESTAL + 0.04 * self.picture)
        mixed = np.sqrt(blend(lit * lit, shaded * shaded, cover))
        gain = np.log(lit / shaded)
        matte = (grey(np.log(lit / mixed)) / (grey(gain) + 1e-3)).clip(0, 1)
        self.picture = mixed - np.float32(PEDESTAL)
        self.gain = blend(self.gain, gain, (cover > 0.01) & (self.matte < 0.3))
        self.matte = np.minimum(self.matte + matte, 1)
        self.trust, self.exact = (np.maximum(x, ramp(cover, 0, 0.1)) for x in (self.trust, self.exact))


def unlabelled(picture: np.ndarray, trust: float, rng: Random) -> Draft:
    """From an 8-bit picture that is taken to have no shadow."""
    [view], ones = regraded(cropped([picture], SIDE, rng, 0.45, 15), rng), np.ones((SIDE, SIDE), np.float32)
    return Draft(view, 0 * ones, 0 * view, trust * ones, ones)


def labelled(photo: Labelled, is_paired: bool, rng: Random) -> Draft:
    ones = np.ones((SIDE, SIDE), np.float32)
    picture, labels = cropped(photo, SIDE, rng, 0.35, 10)
    if is_paired and rng.random() < 0.5:  # Ground looks alike any way up.
        turns = int(rng.integers(1, 4))
        picture, labels = (np.ascontiguousarray(np.rot90(x, turns)) for x in (picture, labels))
    matte, gain = labels[..., 0].copy(), labels[..., 1:] * np.float32(MOST_GAIN)
    if is_paired and rng.random() < 0.5:  # The same shadow under another sky.
        lit = ((picture + PEDESTAL) * np.exp(matte[..., None] * gain) - PEDESTAL).clip(0, 1)
        gain = gain * np.float32(rng.uniform(0.5, 1.5)) * tint(0.07, rng)
        picture = ((lit + PEDESTAL) * np.exp(-matte[..., None] * gain) - PEDESTAL).clip(0, 1)
    # A new grade changes the gain too, so that is measured again.
    full = ((picture + PEDESTAL) * np.exp(gain) - PEDESTAL).clip(0, 1)
    picture, full = regraded([picture, full], rng)
    gain = np.log((full + PEDESTAL) / (picture + PEDESTAL))
    if is_paired:
        return Draft(picture, matte, gain, ones, ones)
    # A drawn outline is a pixel or two out, and knows no penumbra.
    return Draft(
        picture, matte, gain, 1 - 0.9 * cv2.morphologyEx(matte, cv2.MORPH_GRADIENT, disc(2)), 0 * ones
    )


def first_draft(kind: str, photos: ShadowPhotos, rng: Random) -> Draft:
    """From the photos of that kind. A "street" starts as any other unlabelled photo."""
    if kind in ("outlined", "paired"):
        return labelled(pick(getattr(photos, kind), rng), kind == "paired", rng)
    if kind == "ground":
        return unlabelled(pick(photos.ground, rng), 1, rng)
    return unlabelled(pick(photos.unlabelled, rng), 0.7, rng)


def add_shadow(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """In the shape of a real one from another picture, of a building, of leaves, or of a few plain things."""
    chance = rng.random()
    if chance < 0.5:
        cover = _real_shape(photos, rng)
    elif chance < 0.62:
        cover = _half_plane(0.15, rng)
    elif chance < 0.82:
        cover = leaves(rng)
    else:
        cover = np.maximum.reduce([silhouette(SIDE, rng) for _ in range(rng.integers(1, 4))])
    softness = rng.uniform(2, 7) if rng.random() < 0.2 else 0.3 + rng.exponential(0.8)
    draft.cast(blur(cover, softness), rng)


def leaves(rng: Random) -> np.ndarray:
    """The cover of dappled shade, foreshortened as on a road."""
    foliage = waves(SIDE, int(rng.integers(14, 70)), rng) + rng.uniform(1, 2) * waves(SIDE, 4, rng)
    foliage = cv2.resize(foliage[:, : int(SIDE / rng.uniform(1, 3.5))], (SIDE, SIDE))
    least = rng.uniform(0.2, 1.8)
    return ramp(foliage, least, least + rng.uniform(0.2, 1))


def add_object(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """Something dark, cut out of another picture, which hides what is behind it. It may cast a shadow."""
    if rng.random() < 0.6:  # What its mask says is no shadow: clothes, hair, tyres and windows.
        thing, labels = cropped(pick(photos.outlined, rng), SIDE, rng, 0.6)
        allowed = ~grown(labels[..., 0] > 0.3, 2)
    else:
        [thing], allowed = (
            cropped([pick(photos.unlabelled, rng)], SIDE, rng, 0.7),
            np.ones((SIDE, SIDE), bool),
        )
    level = blur(grey(thing), 1)
    dark = without_specks(allowed & (level < np.percentile(level, rng.uniform(8, 30))), 60)
    cover = blur((grown(grown(dark, 3), -3) & allowed).astype(np.float32), 0.5)
    if rng.random() < 0.7:
        slant = np.array([[1, rng.normal(0, 0.1), rng.normal(0, 8)], [0, 1, rng.uniform(2, 10)]])
        draft.cast(blur(cv2.warpAffine(cover, slant, (SIDE, SIDE)), 0.3 + rng.exponential(0.8)), rng)
    draft.paste(thing, cover)


def add_walker(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """Someone in plain clothes, which may be just the colour of the ground in shade, and their shadow."""
    shape, ground = silhouette(SIDE, rng), draft.picture.mean((0, 1))
    if rng.random() < 0.8:
        draft.cast(blur(_fallen(shape, _sun(rng), rng), 0.3 + rng.exponential(0.6)), rng, 0.55)
    for part in (shape, shape * _half_plane(0.03, rng)):
        like_shade, navy = ground * rng.uniform(0.2, 0.95), rng.uniform(0.05, 0.35) * NAVY
        colour = pick((like_shade, like_shade.mean(), navy), rng) * tint(0.08, rng)
        folds = rng.uniform(0, 0.12) * waves(SIDE, int(rng.integers(4, 40)), rng)
        draft.paste(np.float32(colour * np.exp(folds)[..., None]).clip(0, 1), blur(part, 0.4))


def add_lookalike(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """A dark thing in a shadow's shape, so that only its colour and the texture that it hides tell."""
    shape = ramp(_real_shape(photos, rng), 0.4, 0.6) if rng.random() < 0.5 else silhouette(SIDE, rng)
    [thing] = cropped([pick(photos.unlabelled, rng)], SIDE, rng, 0.5, 40)
    if rng.random() < 0.5:  # Paint or cloth, which is black or plainly coloured, and has folds.
        colour = rng.uniform(0.02, 0.1) * tint(0.1, rng) if rng.random() < 0.5 else 0.4 * rng.random(3) ** 2
        thing = colour.astype(np.float32) * (1 + np.float32(rng.uniform(0, 1.8)) * (greyed(thing) - 0.5))
    else:
        thing = thing * np.float32(rng.uniform(0.25, 0.7))
    draft.paste(thing, blur(shape, 0.5))


def add_passer(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """Things with the look of some photograph, often dull and dark, standing on their shadows."""
    shapes = [silhouette(SIDE, rng) for _ in range(rng.integers(1, 4))]
    sun = _sun(rng)
    shade = np.maximum.reduce([_fallen(shape, sun, rng) for shape in shapes])
    if rng.random() < 0.85:
        draft.cast(blur(shade, 0.3 + rng.exponential(0.6)), rng, 0.6)
    for shape in shapes:
        [thing] = cropped([pick(photos.unlabelled, rng)], SIDE, rng, 0.5)
        mean = draft.picture.mean((0, 1)) * tint(0.07, rng) if rng.random() < 0.6 else thing.mean((0, 1))
        pattern = blend(greyed(thing), thing, np.full_like(shape, rng.random() ** 2)) + 0.05
        pattern = (pattern / pattern.mean((0, 1))) ** rng.uniform(0.1, 1.2)
        draft.paste(np.float32(pattern * mean * rng.uniform(0.15, 1.1)).clip(0, 1), blur(shape, 0.4))


def add_prop(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """Something large and vivid, which sways the picture's mean colour, with its shadow beside it."""
    shape = np.maximum.reduce([silhouette(SIDE, rng) for _ in range(rng.integers(1, 4))])
    [thing] = cropped([pick(photos.unlabelled, rng)], SIDE, rng, 0.4, 40)
    colour = rng.random(3, np.float32) ** 2
    thing = colour / colour.max() * np.float32(rng.uniform(0.35, 1)) * (0.75 + 0.5 * greyed(thing))
    offset = np.column_stack([np.eye(2), rng.normal(0, 12, 2)])
    draft.cast(blur(cv2.warpAffine(shape, offset, (SIDE, SIDE)), 0.3 + rng.exponential(0.6)), rng, 0.8)
    draft.paste(thing.clip(0, 1), blur(shape, 0.5))


def add_material(draft: Draft, photos: ShadowPhotos, rng: Random) -> None:
    """Other ground, often darker, as asphalt is beside paving."""
    [ground] = regraded(cropped([pick(photos.ground, rng)], SIDE, rng, 0.4, 40), rng)
    if rng.random() < 0.4:  # Dark, with pale grit that catches the sun.
        grit = np.maximum(waves(SIDE, int(rng.integers(60, 128)), rng) - 0.8, 0) * rng.uniform(0, 0.25)
        ground = greyed(ground) * np.float32(rng.uniform(0.2, 0.6)) + grit[..., None]
    draft.paste(ground.clip(0, 1) * np.float32(rng.uniform(0.6, 1)), _half_plane(0.02, rng))


def repaint(draft: Draft, rng: Random) -> None:
    """Give a part another colour, often a strong one. Shadows go on across it."""
    part = _half_plane(0.1, rng) if rng.random() < 0.6 else np.ones_like(draft.matte)
    # A plain darkening would be a shadow, so one channel stays.
    albedo = np.exp(-rng.exponential(0.45, 3))
    albedo = (albedo / albedo.max() * rng.uniform(0.95, 1.3)).astype(np.float32)
    lit = ((draft.picture + PEDESTAL) * np.exp(draft.gain) - PEDESTAL).clip(0, 1)
    draft.picture, lit = (blend(x, (x * albedo).clip(0, 1), part) for x in (draft.picture, lit))
    draft.gain = np.log((lit + PEDESTAL) / (draft.picture + PEDESTAL))


def _sun(rng: Random) -> tuple[float, float]:
    """How far shadows are sheared, and their length as a share of a thing's height."""
    return rng.normal(0, 1.3), pick((1, -1), rng) * rng.uniform(0.15, 0.7)


def _fallen(shape: np.ndarray, sun: tuple[float, float], rng: Random) -> np.ndarray:
    """The shadow of a standing shape, which starts at its foot."""
    (shear, length), foot = sun, np.flatnonzero(shape.any(1)).max(initial=0)
    projection = np.array([[1, shear, -shear * foot], [0, length, (1 - length) * foot + rng.uniform(-3, 2)]])
    return cv2.warpAffine(shape, projection, (SIDE, SIDE))


def _real_shape(photos: ShadowPhotos, rng: Random) -> np.ndarray:
    labels = pick(pick((photos.outlined, photos.paired), rng), rng)[1]
    return cropped([np.ascontiguousarray(labels[..., 0])], SIDE, rng, 0.5, 60)[0]


def _half_plane(waviness: float, rng: Random) -> np.ndarray:
    down, across = np.indices((SIDE, SIDE), np.float32) / SIDE - 0.5
    angle = rng.uniform(0, 2 * np.pi)
    beyond = np.cos(angle) * down + np.sin(angle) * across + rng.uniform(0, waviness) * waves(SIDE, 5, rng)
    return np.float32(SIDE * (beyond - rng.uniform(-0.15, 0.35))).clip(0, 1)
