"""Views of the labelled photos. The encoder is frozen, so each view is encoded once and used many times."""

from collections.abc import Iterator

import cv2
import numpy as np
import torch

from filters.learnt.dinov2 import WIDTH, standardised
from filters.planes.resize import resize
from filters.shadow.detector import CELL, decoder_features
from scripts.fitting.augmentation import Random, cropped, degraded, greyed, pick, regraded
from scripts.fitting.dinov2 import Encoder
from scripts.fitting.shadow_photos import Labelled, ShadowPhotos
from scripts.fitting.shadow_teacher.dark_things import blackened, cut_out_thing
from scripts.fitting.training import Sample, fast_precision

BATCH, SIDE = 16, 224


def encoded_views(photos: ShadowPhotos, encoder: Encoder, count: int, rng: Random) -> list[Sample]:
    """`count` views of each outlined photo, and fewer of the others."""
    chosen = photos.outlined * count + photos.paired * -(-count // 2)
    for pictures in (photos.ground, photos.shadowless):
        chosen += [without_shadows(pick(pictures, rng)) for _ in range(-(-len(photos.outlined) * count // 9))]
    for photo in photos.outlined:
        chosen += _with_black_things(photo, encoder, count, rng)
    samples = []
    for picture, labels in chosen:
        view, mask = cropped([picture, np.ascontiguousarray(labels[..., 0])], SIDE, rng, 0.6)
        view = relit(view, rng)
        samples.append(
            {
                "tokens": encoded(view, encoder),
                "features": decoder_features(view, encoder.grid).astype(np.float16),
                "mask": mask_label(mask, encoder.grid).astype(np.float16),
            }
        )
    return samples


def _with_black_things(photo: Labelled, encoder: Encoder, tries: int, rng: Random) -> Iterator[Labelled]:
    """Copies, in each of which one thing is black. Its own dark side then counts as no shadow."""
    image, shadow = (x * np.float32(1 / 255) for x in (photo[0], photo[1][..., 0]))
    tokens = encoded(image, encoder)[-2 * WIDTH :]
    for _ in range(tries):
        if (cover := cut_out_thing(photo[0], tokens, shadow, rng)) is not None:
            copy = blackened(image, cover, rng), (shadow * (1 - cover))[..., None]
            yield cv2.convertScaleAbs(copy[0], alpha=255), (255 * copy[1]).astype(np.uint8)


def batch(views: list[Sample], rng: Random) -> list[Sample]:
    return [{key: x.astype(np.float32) for key, x in pick(views, rng).items()} for _ in range(BATCH)]


def without_shadows(picture: np.ndarray) -> Labelled:
    return picture, np.zeros_like(picture[..., :1])


def relit(view: np.ndarray, rng: Random) -> np.ndarray:
    """As another camera would show it."""
    [view] = regraded([view], rng)
    return degraded(greyed(view) if rng.random() < 0.04 else view, rng)


def mask_label(matte: np.ndarray, grid: int) -> np.ndarray:
    """A penumbra counts as shadow, and so does an umbra that is a little uneven."""
    return resize((2 * matte - 0.3).clip(0, 1), (CELL * grid,) * 2)[None]


def encoded(image: np.ndarray, encoder: Encoder) -> np.ndarray:
    with torch.inference_mode(), fast_precision():
        return encoder(torch.from_numpy(standardised(image, encoder.grid)[None]))[0].half().numpy()
