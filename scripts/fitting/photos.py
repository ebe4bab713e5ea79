"""The collection of photos on which the scene classifier and the haze network are fitted."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import cv2
import numpy as np

from scripts.fitting.data_sets import is_held_out, paired_files, picture_files, read_pairs, read_picture

LAYOUT = """\
DATA holds these folders. A tenth of each is held out for validation.

    clear/                     pictures without haze, indoors and out
    outdoor/  aerial/  sky/    some of which may be hazy; they are sifted here
    fog/  water/  dark/        real fog, underwater photos, and dark or backlit ones
    pairs/*/input/  truth/     haze with its truth, matched by stem
"""
FOLDERS = "clear", "outdoor", "aerial", "sky", "fog", "water", "dark", "pairs"
SOURCE_SIZE = 280


@dataclass(frozen=True)
class Photos:
    """8-bit RGB."""

    clear: list[np.ndarray]
    outdoor: list[np.ndarray]  # These two have true blacks, and so no haze.
    aerial: list[np.ndarray]
    pale: list[np.ndarray]  # The rest of them. Most are snow, sea or fields, and some are hazy.
    sky: list[np.ndarray]
    fog: list[np.ndarray]
    water: list[np.ndarray]
    dark: list[np.ndarray]
    pairs: list[list[tuple[np.ndarray, np.ndarray]]]  # Hazy and clear, in a list for each data set.

    @classmethod
    def read(cls, data: Path, held_out: bool = False) -> Self:
        def pictures(name: str) -> list[np.ndarray]:
            paths = picture_files(data / name)
            chosen = [path for path in paths if is_held_out(path) == held_out]
            # A folder of a few files may have none in this part.
            return [read_picture(path, SOURCE_SIZE) for path in chosen or paths]

        def pairs(folder: Path) -> list[tuple[np.ndarray, np.ndarray]]:
            files = paired_files(folder / "input", folder / "truth")
            return read_pairs([x for x in files if is_held_out(x[1]) == held_out] or files, SOURCE_SIZE)

        found = {name: pictures(name) for name in FOLDERS[:-1]}
        pale = [x for x in found["outdoor"] + found["aerial"] if not has_true_blacks(x)]
        for name in ("outdoor", "aerial"):
            found[name] = [x for x in found[name] if has_true_blacks(x)] or found["clear"]
        sets = [pairs(folder) for folder in sorted((data / "pairs").iterdir()) if folder.is_dir()]
        return cls(**found, pale=pale or found["clear"], pairs=sets)


def has_true_blacks(picture: np.ndarray) -> bool:
    """Whether a good part of an 8-bit picture has a dark channel that haze would have lifted."""
    dark = cv2.erode(picture.min(2), np.ones((5, 5), np.uint8))
    return bool(np.percentile(dark, 25) < 0.17 * np.percentile(picture, 95))
