"""A still with a rough outline of its shadows, and their true matte and gain."""

import numpy as np

from filters.planes.ramp import ramp
from filters.planes.resize import resize
from filters.shadow.maps import blur, grey, grown
from filters.shadow.matte_network import MARGIN, features
from scripts.fitting.augmentation import Random, degraded, greyed, pick, silhouette, waves
from scripts.fitting.shadow_matte import drafts
from scripts.fitting.shadow_matte.drafts import SIDE, Draft
from scripts.fitting.shadow_matte.streets import add_road, add_traffic
from scripts.fitting.shadow_photos import ShadowPhotos
from scripts.fitting.training import Sample


def outlined_sample(kind: str, photos: ShadowPhotos, rng: Random) -> Sample:
    draft = _scene(kind, photos, rng)
    region = (_as_detected if rng.random() < 0.7 else _as_painted)(draft, rng)
    planes = features(degraded(draft.picture, rng), region=region.astype(np.float32))
    matte, reach = draft.matte, grown(region, MARGIN + 2)  # Nothing further out is used.
    area = matte.mean() + 0.03  # Each picture's shadow counts alike, or small ones would be neglected.
    # To relight a dark thing is a worse fault than to miss some shadow.
    weight = reach * draft.trust * (1 + 0.06 * matte / area + 1.5 * (matte < 0.02) * (-planes[0]).clip(0, 1))
    halved = {"gain_weight": reach * matte * (0.25 + 0.75 * draft.exact) / area, "exact": draft.exact}
    return {
        "features": planes,
        "matte": matte[None],
        "weight": weight[None].astype(np.float32),
        "gain": resize(draft.gain, (SIDE // 2,) * 2).transpose(2, 0, 1),
        **{name: resize(x.astype(np.float32), (SIDE // 2,) * 2)[None] for name, x in halved.items()},
    }


def _scene(kind: str, photos: ShadowPhotos, rng: Random) -> Draft:
    def sometimes(otherwise: float = 0, **chances: float) -> bool:
        return rng.random() < chances.get(kind, otherwise)

    draft = drafts.first_draft(kind, photos, rng)
    if kind == "street":
        add_road(draft, photos, rng)
    if sometimes(ground=0.4, paired=0.1):
        drafts.add_material(draft, photos, rng)
    if sometimes(0.08, ground=0.9, unlabelled=1, street=0.2):
        drafts.add_shadow(draft, photos, rng)
    if sometimes(street=0.4):
        draft.cast(blur(drafts.leaves(rng), 0.5), rng, usual_depth=0.75)
    if sometimes(outlined=0.05, paired=0.25, ground=0.25):
        drafts.repaint(draft, rng)
    if sometimes(ground=0.2, paired=0.1):
        drafts.add_prop(draft, photos, rng)
    if sometimes(0.04, street=0.9, ground=0.1):
        add_traffic(draft, photos, rng)
    if sometimes(0.2, ground=0.45, outlined=0.1):
        pick((*[drafts.add_object] * 3, drafts.add_passer, drafts.add_walker), rng)(draft, photos, rng)
    if sometimes(0.04):
        draft.picture, draft.gain = greyed(draft.picture), greyed(draft.gain)
    return draft


def _as_detected(draft: Draft, rng: Random) -> np.ndarray:
    """The detector's outline is coarse, misses thin parts, and spills onto what is dark and near."""
    shadow, luma = ramp(draft.matte, 0.15, 0.6), grey(draft.picture)
    shade = (shadow * luma).sum() / (shadow.sum() + 1e-3)
    dark = ramp(luma, 1.6 * shade + 0.05, shade)
    spill = dark * blur(shadow, rng.uniform(2, 6)) * (rng.exponential(0.7) + waves(SIDE, 5, rng)).clip(0)
    chance = blur(np.minimum(shadow + spill, 1), rng.uniform(0.7, 2))
    return chance * (1 + 0.2 * waves(SIDE, 14, rng)) > rng.uniform(0.25, 0.55)


def _as_painted(draft: Draft, rng: Random) -> np.ndarray:
    """A user's mask is loose or a little tight, and may be partly wrong."""
    region = grown(draft.matte > 0.5, pick((-2, -1, 0, 0, 0, 1, 2, 4, 8, 10), rng))
    return region | (silhouette(SIDE, rng) > 0.5) if rng.random() < 0.3 else region
