"""Score `fuse`, `denoise` and `dereflect` on flash pairs, as Markdown tables of PSNR.

    python scripts/evaluation/fusion.py AMBIENT GUIDE [--ghosts FOLDER]

The first two folders hold clean, aligned pictures under the same stems; the noise and the motion are made
here. The bright parts of each picture in --ghosts are reflected in one scene.
"""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np

from filters.fusion import classifier
from filters.planes.resize import resize
from filters.reflection import detector
from filters.smoothing.box import box_mean
from scripts.evaluation.candidates import add_candidates
from scripts.fitting.data_sets import paired_files, read_pairs, read_pictures
from scripts.fitting.guide_motion.classifier import displaced, smooth_field
from stream.frames.frame import Frame
from stream.pipeline.chain import Chain

NOISE, MOTION = 0.06, 5.0  # Standard deviations: of white, and in pixels.
METHODS = "guided", "weighted", "covariance", "blend"
ALONE = "restore=false,analysis_size=320,eps=0.001,align=off"
DENOISERS = "wiener", "bilateral", "fast-bilateral", "guided"
Pair = tuple[np.ndarray, np.ndarray]
Filter = Callable[[np.ndarray, np.ndarray], np.ndarray]


def spoiled(truth: np.ndarray, guide: np.ndarray, rng: np.random.Generator) -> Pair:
    """The picture with noise, and the guide swayed."""
    noisy = np.clip(truth + rng.normal(0, NOISE, truth.shape), 0, 1).astype(np.float32)
    return noisy, displaced(guide, MOTION * smooth_field(guide.shape, 10, rng))


def haunted(truth: np.ndarray, room: np.ndarray) -> np.ndarray:
    ghost = resize(room, truth.shape)
    ghost = np.maximum(ghost - np.float32(np.quantile(ghost, 0.6)), 0)
    return np.minimum(truth**2.2 + ghost**2.2, 1) ** (1 / 2.2)


def through(stage: str, picture: np.ndarray, guide: np.ndarray) -> np.ndarray:
    frame = replace(Frame.from_array(picture), guide=Frame.from_array(guide))
    return Chain([stage]).process(frame).rgb.clip(0, 1)


def lamp_and_flash(sample: np.ndarray) -> Pair:
    """An 8-bit picture under a made-up warm lamp, and under a made-up flash."""
    scene = sample / np.float32(255)
    down, across = np.indices((*scene.shape[:2], 1), np.float32)[:2] / max(scene.shape)
    lamp = np.array([0.95, 0.75, 0.5], np.float32) * (1 - 0.4 * across)
    return scene * lamp, np.clip(scene**0.9 * (1.15 - (across - 0.5) ** 2 - (down - 0.4) ** 2), 0, 1)


def gains_only(options: str, picture: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """`fuse` with its colour model cut down to one local gain for each channel."""

    def model(image: np.ndarray, guide: np.ndarray, *_: object) -> np.ndarray:
        gains = (box_mean(image * guide, 2) / (box_mean(guide * guide, 2) + 1e-5)).transpose(2, 0, 1)
        return np.eye(3, 4, dtype=np.float32)[..., None, None] * gains[:, None]

    with patch("stream.stages.fuse.fuse.fit_model", model):
        return through(f"fuse:{options}", picture, guide)


def opencv_means(picture: np.ndarray, _: np.ndarray) -> np.ndarray:
    codes = cv2.convertScaleAbs(picture, alpha=255)
    return cv2.fastNlMeansDenoisingColored(codes, None, 180 * NOISE, 230 * NOISE, 5, 15) / np.float32(255)


def score(method: Filter, cases: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> str:
    """Each case is a picture, its guide and its truth. A score is capped at 50 dB."""
    return f"{np.mean([min(cv2.PSNR(method(x, guide), truth, 1), 50) for x, guide, truth in cases]):.1f}"


def print_table(headings: list[str], rows: Iterable[list[str]]) -> None:
    for row in headings, ["---"] * len(headings), *rows:
        print(f"| {' | '.join(row)} |")
    print()


def score_noise(pairs: list[Pair]) -> None:
    rng, still, moved = np.random.default_rng(0), [], []
    for truth, guide in pairs:
        noisy, swayed = spoiled(truth, guide, rng)
        still.append((noisy, guide, truth))
        moved.append((noisy, swayed, truth))
    columns = (ALONE, still), (ALONE, moved), ("", still), ("align=off", moved), ("", moved)
    rows = [
        [method, *(score(partial(through, f"fuse:method={method},{more}"), cases) for more, cases in columns)]
        for method in METHODS
    ]
    rows.append(
        ["One gain per channel", *(score(partial(gains_only, more), cases) for more, cases in columns)]
    )
    print_table(["Model", "Still, alone", "Moved, alone", "Still", "Moved, align=off", "Moved"], rows)
    rows = [[name, score(partial(through, f"denoise:method={name}"), still)] for name in DENOISERS]
    print_table(["denoise", "dB"], [*rows, ["OpenCV's non-local means", score(opencv_means, still)]])


def score_reflections(pairs: list[Pair], rooms: list[np.ndarray]) -> None:
    plain = [(truth, guide, truth) for truth, guide in pairs]
    ghosts = [
        (haunted(truth, room), guide, truth) for (truth, guide), room in zip(pairs, rooms, strict=False)
    ]
    rows = [
        [options, *(score(partial(through, f"dereflect:{options}"), cases) for cases in (ghosts, plain))]
        for options in ("strength=0", "method=auto", "method=projection")
    ]
    print_table(["dereflect", "With a ghost", "With none"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pairs", nargs=2, type=Path, metavar="FOLDER")
    parser.add_argument("--ghosts", type=Path, help="score dereflect instead")
    add_candidates(parser, detector=detector, classifier=classifier)
    args = parser.parse_args()
    pairs = [(a / np.float32(255), b / np.float32(255)) for a, b in read_pairs(paired_files(*args.pairs))]
    if args.ghosts:
        score_reflections(pairs, [room / np.float32(255) for room in read_pictures([args.ghosts], 640)])
    else:
        score_noise(pairs)


if __name__ == "__main__":
    main()
