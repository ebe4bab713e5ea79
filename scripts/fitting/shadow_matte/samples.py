"""The mix of samples that the matte network is fitted on."""

from scripts.fitting.augmentation import Random, pick
from scripts.fitting.shadow_matte.outlined import outlined_sample
from scripts.fitting.shadow_matte.passing import passing_sample
from scripts.fitting.shadow_photos import ShadowPhotos
from scripts.fitting.training import Sample

# The photos from which the samples of one batch start.
STILLS = (*["outlined"] * 4, *["paired"] * 3, *["ground"] * 2, "unlabelled", "street")
BACKGROUNDS = "street", "street", "ground", "unlabelled"


def batch(photos: ShadowPhotos, rng: Random) -> list[Sample]:
    backgrounds = *BACKGROUNDS, pick(("outlined", "paired"), rng)
    stills = [outlined_sample(kind, photos, rng) for kind in STILLS]
    return stills + [passing_sample(kind, photos, rng) for kind in backgrounds]
