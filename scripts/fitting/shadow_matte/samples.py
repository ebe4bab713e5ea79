"""The mix of samples that the matte network is fitted on."""

from collections import deque

from scripts.fitting.augmentation import Random, pick
from scripts.fitting.shadow_matte.outlined import outlined_sample
from scripts.fitting.shadow_matte.passing import passing_sample
from scripts.fitting.shadow_photos import ShadowPhotos
from scripts.fitting.training import Sample

# The photos from which the samples of one batch start.
STILLS = (*["outlined"] * 4, *["paired"] * 3, *["ground"] * 2, "unlabelled", "street")
BACKGROUNDS = "street", "street", "ground", "ground", "unlabelled"
ECHO_DELAY = 40  # Batches.


def batch(photos: ShadowPhotos, rng: Random) -> list[Sample]:
    backgrounds = *BACKGROUNDS, pick(("outlined", "paired"), rng)
    stills = [outlined_sample(kind, photos, rng) for kind in STILLS]
    return stills + [passing_sample(kind, photos, rng) for kind in backgrounds]


class EchoedBatches:
    """Drawing costs as much as learning, so each batch comes again, mirrored (Choi et al. 2019)."""

    def __init__(self, photos: ShadowPhotos) -> None:
        self._photos = photos
        self._waiting: deque[list[Sample]] = deque()

    def __call__(self, rng: Random) -> list[Sample]:
        if len(self._waiting) == ECHO_DELAY:
            return [{key: x[..., ::-1] for key, x in sample.items()} for sample in self._waiting.popleft()]
        self._waiting.append(batch(self._photos, rng))
        return self._waiting[-1]
