"""The pictures of a bracket: read, checked and aligned."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from filters.tone.alignment import find_homography, warp
from stream.frames.photo_metadata import PhotoMetadata
from stream.media.locations import RADIANCE_EXTENSIONS, STILL_EXTENSIONS, extension, media_files
from stream.media.stills.reading import read_still
from stream.system.errors import AirlightError, log
from stream.tools.merging.times import Times, exposures

PICTURE_EXTENSIONS = STILL_EXTENSIONS - RADIANCE_EXTENSIONS


def list_pictures(names: Sequence[str | Path]) -> list[Path]:
    """The files in the order given, with a folder standing for its own pictures in order of name."""
    paths = []
    for path in map(Path, names):
        if path.is_dir():
            paths += [p for p in media_files(path) if p.parent == path and extension(p) in PICTURE_EXTENSIONS]
        elif path.exists() and extension(path) not in PICTURE_EXTENSIONS:
            raise AirlightError(f"{path} is not a camera's picture; give JPEG, PNG or TIFF files")
        else:
            paths.append(path)
    return paths


@dataclass
class Bracket:
    """Shortest exposure first. The middle one sets the viewpoint and the unit of exposure."""

    paths: list[Path]
    images: list[np.ndarray]
    times: list[float]
    icc_profile: bytes | None

    @classmethod
    def read(cls, paths: Sequence[Path], times: Times) -> "Bracket":
        stills = [read_still(path) for path in paths]
        if len(paths) < 2:
            raise AirlightError(
                f"a bracket needs two or more pictures, not {len(paths)}; name them or their folder"
            )
        sizes = [f"{still.width}×{still.height}" for still in stills]
        for path, size in zip(paths, sizes, strict=True):
            if size != sizes[0]:
                raise AirlightError(
                    f"{path} is {size} but {paths[0]} is {sizes[0]}; give pictures of one size"
                )
        held = [still.metadata or PhotoMetadata() for still in stills]
        seconds = exposures(paths, times, [metadata.exif for metadata in held])
        order, profile = np.argsort(seconds, kind="stable"), held[0].icc_profile
        depth = 16 if any(still.colour.depth > 8 for still in stills) else 8
        images = [stills.pop(0).picture.as_rgb(depth) for _ in paths]
        unit = seconds[order[len(order) // 2]]
        bracket = cls(
            [paths[n] for n in order], [images[n] for n in order], [seconds[n] / unit for n in order], profile
        )
        bracket._check_times()
        return bracket

    def align(self) -> None:
        """Match each picture to its neighbour in exposure, which shares the most with it."""
        middle, matrices = len(self.images) // 2, {len(self.images) // 2: np.eye(3)}
        for n in (*range(middle - 1, -1, -1), *range(middle + 1, len(self.images))):
            inner = n + 1 if n < middle else n - 1
            step = find_homography(self.images[n], self.images[inner])
            if step is None:
                log.warning("%s shows too little to align; it is taken not to have moved", self.paths[n])
            matrices[n] = matrices[inner] if step is None else matrices[inner] @ step
        for n, matrix in matrices.items():
            self.images[n] = warp(self.images[n], matrix)

    def _check_times(self) -> None:
        if self.times[0] == self.times[-1]:
            raise AirlightError(
                "every picture has the same exposure; give a bracket, or its times with --times"
            )
        if self.images[0].mean() > self.images[-1].mean():
            raise AirlightError(
                f"{self.paths[0]} is brighter than {self.paths[-1]} but has the shorter time; "
                "give --times in seconds, in the order of the pictures"
            )
