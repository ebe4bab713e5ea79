"""Reading folders of pictures to fit and score on."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np

from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from stream.media.locations import media_files
from stream.system.errors import AirlightError


def picture_files(folder: Path) -> list[Path]:
    if not (paths := media_files(folder)):
        raise AirlightError(f"{folder} holds no pictures; name another folder")
    return paths


def paired_files(folder: Path, others: Path) -> list[tuple[Path, Path]]:
    """The files of one folder, each with the file of the same stem in the other."""
    partners, paths = {path.stem: path for path in picture_files(others)}, picture_files(folder)
    if lone := next((path for path in paths if path.stem not in partners), None):
        raise AirlightError(f"{others} has no picture named {lone.stem}.*; add one")
    return [(path, partners[path.stem]) for path in paths]


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def is_held_out(path: Path) -> bool:
    """True for a tenth of all files, chosen by content, so that a file's part never depends on the others."""
    return int(sha256(path), 16) % 10 == 0


def read_picture(path: Path, long_side: int | None = None) -> np.ndarray:
    """8-bit RGB."""
    data = np.fromfile(path, np.uint8)
    picture = cv2.imdecode(data, cv2.IMREAD_COLOR_RGB) if data.size else None
    if picture is None:
        raise AirlightError(f"{path} is not a picture; take it out of the folder")
    return resize(picture, fit_within(len(picture), picture.shape[1], long_side)) if long_side else picture


def read_pictures(folders: Iterable[Path], long_side: int) -> list[np.ndarray]:
    """Less those that are all but black, which teach nothing."""
    pictures = (read_picture(path, long_side) for folder in folders for path in picture_files(folder))
    return [picture for picture in pictures if np.percentile(picture[::4, ::4], 99) > 25]


def read_pairs(
    files: Iterable[tuple[Path, Path]], long_side: int | None = None
) -> list[tuple[np.ndarray, np.ndarray]]:
    pairs = ((read_picture(first, long_side), read_picture(second, long_side)) for first, second in files)
    return [(first, resize(second, first.shape)) for first, second in pairs]
