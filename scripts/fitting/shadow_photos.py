"""The collection of photos on which the shadow networks are fitted."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from scripts.fitting.data_sets import is_held_out, paired_files, picture_files, read_pairs, read_picture
from scripts.fitting.shadow_labels import labels_from_mask, labels_from_truth

LAYOUT = """\
DATA holds these folders. A tenth of each is held out for validation.

    outlined/input/  mask/     photos with a mask of their shadows, matched by stem
    paired/input/  truth/      views with and without a shadow, named SCENE_VIEW
    shadowless/                photos without cast shadows, such as those of fog, sky, water and night
    unlabelled/                any other photos
"""
FOLDERS = "outlined", "paired", "shadowless", "unlabelled"
SOURCE_SIZE = 320
Labelled = tuple[np.ndarray, np.ndarray]  # A picture; and its shadows' matte, followed by their gain in RGB.


@dataclass(frozen=True)
class ShadowPhotos:
    """All in 8 bits."""

    outlined: list[Labelled]  # From masks, so the gain is a guess.
    paired: list[Labelled]  # From a view without the shadow.
    ground: list[np.ndarray]  # Those views.
    shadowless: list[np.ndarray]
    unlabelled: list[np.ndarray]

    @classmethod
    def read(cls, data: Path, held_out: bool = False) -> Self:
        def pictures(name: str) -> list[np.ndarray]:
            paths = picture_files(data / name)
            # A folder of a few files may have none in this part.
            chosen = [path for path in paths if is_held_out(path) == held_out] or paths
            return [read_picture(path, SOURCE_SIZE) for path in chosen]

        masks = paired_files(data / "outlined/input", data / "outlined/mask")
        views = paired_files(data / "paired/input", data / "paired/truth")
        outlined = read_pairs([x for x in masks if is_held_out(x[0]) == held_out] or masks, SOURCE_SIZE)
        paired = read_pairs([x for x in views if is_scene_held_out(x[0]) == held_out] or views, SOURCE_SIZE)
        return cls(
            [(picture, labels_from_mask(picture, mask)) for picture, mask in outlined],
            [(picture, labels_from_truth(picture, truth)) for picture, truth in paired],
            [truth for _, truth in paired],
            pictures("shadowless"),
            pictures("unlabelled"),
        )


def is_scene_held_out(path: Path) -> bool:
    """The views of one scene show the same ground, so they stay together."""
    return hashlib.sha256(path.stem.partition("_")[0].encode()).digest()[0] % 10 == 0
