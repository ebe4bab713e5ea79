"""The mix of samples that the shadow detector is fitted on."""

import numpy as np

from filters.planes.resize import resize
from filters.shadow.detector import features
from filters.shadow.maps import PEDESTAL, blur, grown
from scripts.fitting.augmentation import Random, cropped, degraded, greyed, pick, regraded, silhouette, tint
from scripts.fitting.shadows.drafts import (
    SIDE,
    Draft,
    add_lookalike,
    add_material,
    add_object,
    add_prop,
    add_shadow,
    leaves,
    repaint,
)
from scripts.fitting.shadows.labels import MOST_GAIN, Scenes
from scripts.fitting.shadows.streets import add_road, add_traffic

KINDS = (*["outlined"] * 10, *["paired"] * 4, *["ground"] * 3, *["clear"] * 4, *["street"] * 3)  # One batch.
TRUST = {"ground": 0.7, "clear": 0.4, "street": 0.3}  # That a picture without labels has no shadow.


def batch(scenes: Scenes, rng: Random) -> list[dict[str, np.ndarray]]:
    return [_sample(kind, scenes, rng) for kind in KINDS]


def _sample(kind: str, scenes: Scenes, rng: Random) -> dict[str, np.ndarray]:
    def sometimes(otherwise: float = 0, **chances: float) -> bool:
        return rng.random() < chances.get(kind, otherwise)

    draft = unlabelled(kind, scenes, rng) if kind in TRUST else labelled(kind, scenes, rng)
    if kind == "street":
        add_road(draft, scenes, rng)
    if sometimes(ground=0.5, paired=0.12):
        add_material(draft, scenes, rng)
    if sometimes(0.1, ground=0.75, clear=0.4, street=0.15):
        add_shadow(draft, scenes, rng)
    if sometimes(street=0.4):
        draft.cast(blur(leaves(rng), 0.5), rng, usual_depth=0.75)
    if sometimes(outlined=0.1, paired=0.3, ground=0.25):
        repaint(draft, rng)
    if sometimes(ground=0.3, paired=0.15, outlined=0.04):
        add_prop(draft, scenes, rng)
    if sometimes(0.05, street=0.9, ground=0.15):
        add_traffic(draft, scenes, rng)
    if sometimes(0.25, ground=0.4, clear=0, street=0.1):
        (add_object if rng.random() < 0.65 else add_lookalike)(draft, scenes, rng)
    if sometimes(0.04):
        draft.picture, draft.gain = greyed(draft.picture), greyed(draft.gain)
    hint = None
    if sometimes(0.15, clear=0, ground=0.3):  # As a user's mask would be: loose, or a little tight.
        hint = grown(draft.matte > 0.5, pick((-1, 0, 0, 0, 1, 2, 4, 8), rng)).astype(np.float32)
        if sometimes(0.3, outlined=0):  # Or partly wrong.
            hint = np.maximum(hint, silhouette(SIDE, rng).round())
    half = (SIDE // 2,) * 2
    return {
        "features": features(degraded(draft.picture, rng), hint),
        "matte": draft.matte[None],
        "gain": resize(draft.gain, half).transpose(2, 0, 1),
        **{name: resize(getattr(draft, name), half)[None] for name in ("trust", "exact")},
    }


def unlabelled(kind: str, scenes: Scenes, rng: Random) -> Draft:
    source = pick(scenes.ground if kind == "ground" else scenes.clear, rng)
    [picture], ones = regraded(cropped([source], SIDE, rng, 0.45, 15), rng), np.ones((SIDE, SIDE), np.float32)
    return Draft(picture, 0 * ones, 0 * picture, TRUST[kind] * ones, ones)


def labelled(kind: str, scenes: Scenes, rng: Random) -> Draft:
    ones = np.ones((SIDE, SIDE), np.float32)
    picture, labels = cropped(pick(getattr(scenes, kind), rng), SIDE, rng, 0.45, 10)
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
    return Draft(picture, matte, gain, ones, ones * (kind == "paired"))
