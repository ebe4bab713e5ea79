"""Pictures to fit and score the shadow detector on: read from folders, varied, and given false shadows."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from filters.shadow.maps import blur, grey
from stream.frames.picture import ANALYSIS_SIZE

PICTURES = {".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp"}


@dataclass(frozen=True)
class Example:
    name: str
    image: np.ndarray
    mask: np.ndarray  # Float, 1 in shadow.
    truth: np.ndarray | None = None  # The same view without the shadow.

    @property
    def scene(self) -> str:
        """Files whose names agree up to a hyphen show one scene."""
        return self.name.partition("-")[0]


def read_pictures(folder: Path, long_side: int = 10_000) -> dict[str, np.ndarray]:
    pictures = {}
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() in PICTURES):
        image = cv2.imread(str(path), cv2.IMREAD_COLOR_RGB)
        if image is None:
            raise SystemExit(f"{path} is not a picture that OpenCV reads; move it out of the folder")
        shape = fit_within(image.shape[0], image.shape[1], long_side)
        pictures[path.stem] = resize(image, shape) / np.float32(255)
    return pictures


def read_examples(folder: Path, long_side: int = 10_000) -> list[Example]:
    """From `input/`, `mask/` and, if it is there, `truth/`, matched by stem."""
    if not ((folder / "input").is_dir() and (folder / "mask").is_dir()):
        raise SystemExit(f"{folder} must hold the folders input and mask")
    images, masks = (read_pictures(folder / part, long_side) for part in ("input", "mask"))
    truths = read_pictures(folder / "truth", long_side) if (folder / "truth").is_dir() else {}
    return [
        Example(name, images[name], grey(masks[name]), truths.get(name)) for name in images if name in masks
    ]


def held_out(examples: list[Example], fold: str) -> list[Example]:
    """The examples of fold `K/N`: every Nth scene, from the Kth."""
    first, step = map(int, fold.split("/"))
    scenes = sorted({example.scene for example in examples})[first - 1 :: step]
    return [example for example in examples if example.scene in scenes]


def cropped(rng: np.random.Generator, *maps: np.ndarray, closest: float = 0.55) -> list[np.ndarray]:
    """The same random view of each map, at the small copy's size."""
    height, width = maps[0].shape[:2]
    columns = round(width * closest ** rng.random())
    rows = min(height, round(columns * rng.uniform(0.42, 0.75)))
    top, left = rng.integers(height - rows + 1), rng.integers(width - columns + 1)
    down, across = rng.choice([1, 1, 1, -1]), rng.choice([1, -1])
    shape = round(ANALYSIS_SIZE * rows / columns), ANALYSIS_SIZE
    return [resize(each[top : top + rows, left : left + columns][::down, ::across], shape) for each in maps]


def regraded(rng: np.random.Generator, image: np.ndarray) -> np.ndarray:
    """As another camera might have shown it: exposure, contrast, white balance and saturation."""
    luma = grey(image)[..., None]
    image = np.maximum(luma + (image - luma) * rng.uniform(0.5, 1.3), 1e-4)
    mean = float(luma.mean()) + 1e-3
    gains = np.float32(mean * np.exp(rng.normal(0, 0.18) + rng.normal(0, 0.04, 3)))
    return np.minimum((image / mean) ** float(np.exp(rng.normal(0.12, 0.25))) * gains, 1)


def recoloured(rng: np.random.Generator, image: np.ndarray) -> np.ndarray:
    """Other materials in the same layout."""
    return np.ascontiguousarray(image[..., rng.permutation(3)]) if rng.random() < 0.3 else image


def silhouette(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Blobs, limbs and slabs, as float 0..1."""
    canvas = np.zeros(shape[:2], np.uint8)
    at = rng.uniform(0, 1, 2) * shape[1::-1]
    if rng.random() < 0.25:
        coarse = rng.integers(3, 14)
        noise = cv2.resize(rng.normal(size=(coarse, coarse)), shape[1::-1], interpolation=cv2.INTER_CUBIC)
        canvas[noise > rng.uniform(0.2, 1.2)] = 255
    else:
        size = np.exp(rng.uniform(np.log(12), np.log(80)))
        for _ in range(rng.integers(1, 7)):
            end, kind = at + rng.normal(0, size, 2), rng.integers(3)
            if kind == 0:
                axes = np.int32(rng.uniform(0.2, 0.9, 2) * size)
                cv2.ellipse(canvas, np.int32(at), axes, rng.uniform(0, 180), 0, 360, 255, -1, cv2.LINE_AA)
            elif kind == 1:
                cv2.line(
                    canvas, np.int32(at), np.int32(end), 255, int(3 + size * rng.uniform(0, 0.4)), cv2.LINE_AA
                )
            else:
                corners = cv2.convexHull(np.int32(at + rng.normal(0, size * 0.8, (5, 2))))
                cv2.fillConvexPoly(canvas, corners, 255, cv2.LINE_AA)
            at = end if kind == 1 else (at + end) / 2
    return canvas / np.float32(255)


def with_shadow(rng: np.random.Generator, image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The picture under a made-up shadow, and its mask. Most are blue, as under a sky."""
    indoors = rng.random() < 0.25
    cover = blur(
        silhouette(rng, image.shape), np.exp(rng.uniform(-0.2, 1.6) if indoors else rng.uniform(-0.7, 0.9))
    )
    depth = rng.uniform(0.25, 0.75) if indoors else rng.triangular(0.3, 0.6, 1.6)
    blue = rng.normal(-0.02, 0.06) if indoors else rng.uniform(0.04, 0.22)
    loss = depth * (1 + blue * np.array([0.9, 0.1, -1]) + rng.normal(0, 0.012, 3))
    uneven = 1 + 0.08 * resize(rng.normal(size=(3, 4)), image.shape) + 0.15 * (blur(cover, 9) - 0.7)
    kept = 1 + cover[..., None] * np.expm1(np.float32(-loss * uneven[..., None]))
    pedestal = rng.uniform(0, 0.1)
    # Skylight comes from all sides, so it shows less relief than the sun.
    image = image + (blur(image, 1.5) - image) * cover[..., None] * rng.uniform(0, 0.4)
    return np.clip((image + pedestal) * kept - pedestal, 0, 1), cover


def with_object(
    rng: np.random.Generator, image: np.ndarray, material: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The picture behind a dark or pale thing of a shadow's shape, cut from `material`, and where it is."""
    cover = blur(silhouette(rng, image.shape), rng.uniform(0.3, 1.1))
    material = resize(material, image.shape)
    if rng.random() < 0.4:  # Cloth and paint: nearly plain and nearly grey.
        plain = material.mean() * np.exp(rng.normal(0, 0.06, 3)).astype(np.float32)
        material = plain + (blur(material, 1.5) - plain) * rng.uniform(0.05, 0.5)
    tone = rng.uniform(0.08, 0.7) if rng.random() < 0.7 else rng.uniform(1.3, 2.2)
    material = material * float(tone * image.mean() / (material.mean() + 1e-3))
    return np.minimum(image + cover[..., None] * (material - image), 1), cover
