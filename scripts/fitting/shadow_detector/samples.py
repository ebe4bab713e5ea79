"""Every photo with its teacher's mask and tokens, and random views of them for the student."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from filters.learnt.dinov2 import PATCH, standardised
from filters.learnt.network import Network, interleaved, sigmoid
from filters.planes.resize import resize
from filters.shadow.detector import CELL, GRID, decoder_features
from scripts.fitting.augmentation import Random, pick
from scripts.fitting.dinov2 import Encoder
from scripts.fitting.shadow_detector.network import MATCHED
from scripts.fitting.shadow_photos import ShadowPhotos
from scripts.fitting.shadow_teacher.samples import encoded, mask_label, relit, without_shadows
from scripts.fitting.training import Sample

# One batch. The teacher finds shadows in the "shaded" photos, and hardly any in the "plain" ones.
KINDS = (*["outlined"] * 4, "paired", "shadowless", *["shaded"] * 4, *["plain"] * 2)
SHADED = 0.015  # The share of a photo.


class Lesson(NamedTuple):
    picture: np.ndarray  # (h, w, 3) in 8 bits.
    mask: np.ndarray  # Planes from here on.
    tokens: np.ndarray


def lessons(photos: ShadowPhotos, encoder: Encoder, decoder: Path) -> dict[str, list[Lesson]]:
    """By kind. A photo's own mask, where it has one, counts for more than the teacher's."""
    network = Network(decoder)

    def lesson(picture: np.ndarray, labels: np.ndarray | None = None) -> Lesson:
        image = picture * np.float32(1 / 255)
        tokens = encoded(image, encoder)
        maps = network.maps(decoder_features(image, encoder.grid), tokens=tokens.astype(np.float32))
        mask = sigmoid(interleaved(maps))[None]
        if labels is not None:
            mask += 0.75 * (mask_label(labels[..., 0] * np.float32(1 / 255), encoder.grid) - mask)
        return Lesson(picture, mask, tokens[-MATCHED:].copy())

    found = {kind: [lesson(*photo) for photo in getattr(photos, kind)] for kind in ("outlined", "paired")}
    found["shadowless"] = [lesson(*without_shadows(x)) for x in photos.ground + photos.shadowless]
    others = [lesson(picture) for picture in photos.unlabelled]
    found["shaded"] = [x for x in others if np.mean(x.mask > 0.5) >= SHADED] or others
    found["plain"] = [x for x in others if np.mean(x.mask > 0.5) < SHADED] or others
    return found


def batch(by_kind: dict[str, list[Lesson]], rng: Random) -> list[Sample]:
    return [_sample(pick(by_kind[kind], rng), rng) for kind in KINDS]


def _sample(lesson: Lesson, rng: Random) -> Sample:
    """A random part, perhaps mirrored."""
    size = np.minimum(rng.uniform(0.55, 1.15) * np.exp(rng.normal(0, 0.15, 2)), 1)
    window = np.column_stack([np.diag(size * (pick((1, -1), rng), 1)), rng.uniform(size - 1, 1 - size)])

    def part(planes: np.ndarray, side: int) -> np.ndarray:
        points = functional.affine_grid(torch.tensor(window[None]).float(), [1, 1, side, side], False)
        source = torch.from_numpy(planes[None]).float()
        return functional.grid_sample(source, points, padding_mode="border", align_corners=False)[0].numpy()

    # Shrunk first, since sampling alone would alias.
    across, down = np.ceil(PATCH * GRID / size).astype(int)
    view = part(resize(lesson.picture, (down, across)).transpose(2, 0, 1), PATCH * GRID)
    view = relit(np.ascontiguousarray(view.transpose(1, 2, 0)) * np.float32(1 / 255), rng)
    return {
        "picture": standardised(view, GRID),
        "features": decoder_features(view, GRID),
        "mask": part(lesson.mask, CELL * GRID),
        "teacher": part(lesson.tokens, GRID),
    }
